package source

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const (
	// parallel is how many requests a source has in flight.
	parallel = 4
	// ExpiryWarning is how long before a certificate expires the operator is warned.
	ExpiryWarning = 30 * 24 * time.Hour
)

// Network holds the settings of a type that can download.
type Network struct {
	CA         string        `yaml:"ca" path:""`
	ClientCert string        `yaml:"client_cert" path:""`
	ClientKey  string        `yaml:"client_key" path:""`
	Timeout    time.Duration `yaml:"timeout"`

	public bool // CA adds to the system's
}

func (n *Network) validate() error {
	if n.ClientKey != "" && n.ClientCert == "" {
		return yamlconf.Invalid("client_key", `it needs its certificate; add "client_cert"`)
	}
	if _, err := n.roots(); err != nil {
		return yamlconf.Invalid("ca", "%v", err)
	}
	return nil
}

// roots returns the CAs that replace the system's, or nil.
func (n *Network) roots() (*x509.CertPool, error) {
	if n.CA == "" {
		return nil, nil
	}
	anchors, err := readAnchors(n.CA)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if n.public {
		if system, err := x509.SystemCertPool(); err == nil {
			pool = system
		}
	}
	for _, anchor := range anchors {
		if anchor.Certificate == nil {
			return nil, fmt.Errorf("%s: TLS needs a certificate, not a bare key", n.CA)
		}
		c, err := x509.ParseCertificate(anchor.Certificate.Raw)
		if err != nil {
			return nil, fmt.Errorf("%s: not usable for TLS: %w", n.CA, err)
		}
		pool.AddCert(c)
	}
	return pool, nil
}

func (n *Network) tlsConfig() (*tls.Config, error) {
	roots, err := n.roots()
	config := &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	if err != nil || n.ClientCert == "" {
		return config, err
	}
	certificate, err := fileset.Read(n.ClientCert)
	key := certificate // one file may hold both
	if err == nil && n.ClientKey != "" {
		key, err = fileset.Read(n.ClientKey)
	}
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(parse.StrictPEM(certificate), parse.StrictPEM(key))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; client_cert and client_key must be a matching pair in PEM or DER, with no password", n.ClientCert, err)
	}
	// By default Go sends no certificate to a server that names other CAs, and the EU's client
	// certificates are self-signed.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil }
	config.Renegotiation = tls.RenegotiateOnceAsClient // some load balancers ask for it only then
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

// check implements Config.Check for every type that embeds Network. Validation does not read the client
// key, since not every user of the configuration may.
func (n *Network) check() ([]string, error) { return n.checkClient() }

func (n *Network) checkClient() ([]string, error) {
	if n.ClientCert == "" {
		return nil, nil
	}
	config, err := n.tlsConfig()
	if err != nil {
		return nil, err
	}
	if end := config.Certificates[0].Leaf.NotAfter; time.Until(end) < ExpiryWarning {
		return []string{fmt.Sprintf("%s is valid only until %s; renew it", n.ClientCert, end.Format(time.DateOnly))}, nil
	}
	return nil, nil
}

func isLoopback(u *url.URL) bool {
	ip, err := netip.ParseAddr(u.Hostname())
	return err == nil && ip.IsLoopback() || strings.EqualFold(u.Hostname(), "localhost")
}

func checkURL(address string, signed bool) error {
	u, err := url.Parse(address)
	web := err == nil && (u.Scheme == "https" || u.Scheme == "http")
	switch {
	case !web || u.Hostname() == "":
		return errors.New(`this is not an address that starts with https://; for a file, use "path"`)
	case u.Scheme == "http" && !signed && !isLoopback(u):
		return errors.New("plain HTTP is allowed only for signed content that an anchor checks, or on loopback; use https://")
	}
	return nil
}

// redactURL returns an address without the password or token that it may hold.
func redactURL(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return "(an invalid address)"
	}
	u.User, u.RawQuery, u.Fragment = nil, "", ""
	return u.String()
}
