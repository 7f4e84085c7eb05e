// Package httpserver serves pages to browsers safely: on loopback by default,
// anywhere else only with a token and TLS, with Host and Origin checked and a
// strict content security policy.
//
// A page behind it loads scripts, styles and pictures from its own origin
// alone, and has no inline script, no <style> and no style attribute.
package httpserver

import (
	"errors"
	"io/fs"
	"net/netip"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Config says where a server listens and who may use it. Embed it inline in a struct whose
// SetDefaults sets Listen. web.Server has the same fields, and documents them.
type Config struct {
	Listen    string   `yaml:"listen"`
	Token     string   `yaml:"token"`
	TokenFile string   `yaml:"token_file" path:""`
	TLS       TLS      `yaml:"tls"`
	Hosts     []string `yaml:"hosts"`
}

// TLS names the PEM files of the server's certificate chain and private key. It
// is an alias so that a web.Server converts to a Config.
type TLS = struct {
	Cert string `yaml:"cert" path:""`
	Key  string `yaml:"key" path:""`
}

// Validate checks the keys. Any address but loopback needs a token and TLS.
func (c *Config) Validate() error { return c.validate(true) }

// ValidatePort is Validate for a server that has tokens of its own.
func (c *Config) ValidatePort() error { return c.validate(false) }

func (c *Config) validate(needsToken bool) error {
	address, err := c.address()
	if err != nil {
		return err
	}
	var faults []error
	fault := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	if c.Token != "" && c.TokenFile != "" {
		fault("token", "token_file is given too; keep one of the two")
	}
	if (c.TLS.Cert == "") != (c.TLS.Key == "") {
		fault("tls", "it needs both cert and key; name the two PEM files")
	}
	if !address.Addr().IsLoopback() && (needsToken && !c.hasToken() || c.TLS == TLS{}) {
		needs := "TLS; add"
		if needsToken {
			needs = "a token and TLS; add token_file and"
		}
		fault("listen", "%s is open to the network, which needs %s tls: {cert: FILE, key: FILE}, or listen on 127.0.0.1:%d",
			sanitize.Short(c.Listen), needs, address.Port())
	}
	for i, host := range c.Hosts {
		if _, err := netip.ParseAddr(host); err != nil && (host == "" || strings.ContainsAny(host, "/:*@ ")) {
			fault("hosts."+strconv.Itoa(i), "%q is not a host name; write it with no scheme, port or wildcard, such as gate-a12.example.org", sanitize.Short(host))
		}
	}
	if len(faults) > 0 {
		return errors.Join(faults...)
	}
	// Commands that only talk to the daemon load this configuration too, and their user may not be
	// allowed to read the secrets.
	_, err = c.secrets()
	if bad, ok := errors.AsType[*secretError](err); ok && !errors.Is(err, fs.ErrPermission) {
		return yamlconf.Invalid(bad.key, "%v", bad.cause)
	}
	return nil
}

func (c *Config) hasToken() bool { return c.Token != "" || c.TokenFile != "" }

func (c *Config) address() (netip.AddrPort, error) {
	address, ok := yamlconf.ListenAddress(c.Listen, "localhost")
	if !ok {
		return address, yamlconf.Invalid("listen", `%q is not an IP address and a port; write it like "127.0.0.1:8480"`, sanitize.Short(c.Listen))
	}
	return address, nil
}

// URL returns the server's root URL for a browser on this machine.
func (c *Config) URL() string {
	address, _ := c.address()
	return c.url(address)
}

func (c *Config) url(address netip.AddrPort) string {
	if address.Addr().IsUnspecified() {
		address = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), address.Port())
	}
	if c.TLS.Cert != "" {
		return "https://" + address.String() + "/"
	}
	return "http://" + address.String() + "/"
}
