package api

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const maxNameLength = 64

// Config is the "api" section of a gate's configuration.
type Config struct {
	Listen string         `yaml:"listen"`
	TLS    httpserver.TLS `yaml:"tls"`
	// Origins are those of the pages that may call the API from a browser.
	Origins []string `yaml:"origins" blank:"ok"`
	Clients []Client `yaml:"clients" required:""`
}

// Client is a program or a desk that may use the API.
type Client struct {
	Name      string  `yaml:"name" required:""`
	TokenFile string  `yaml:"token_file" path:"" required:""`
	May       []Right `yaml:"may" required:""`
}

// Right is what a client may do.
type Right string

const (
	mayVerify   Right = "verify"
	mayScan     Right = "scan"
	mayRead     Right = "read"
	mayFlight   Right = "flight"
	mayOverride Right = "override"
)

var allRights = []Right{mayVerify, mayScan, mayRead, mayFlight, mayOverride}

// Enum lists the rights.
func (Right) Enum() (names []string) {
	for _, right := range allRights {
		names = append(names, string(right))
	}
	return names
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() { c.Listen = "127.0.0.1:8482" }

// Port returns the keys that cannot change while the port is open.
func (c *Config) Port() httpserver.Config { return httpserver.Config{Listen: c.Listen, TLS: c.TLS} }

// Validate checks the keys, and spells each origin as browsers do.
func (c *Config) Validate() error {
	port := c.Port()
	faults := []error{port.ValidatePort()}
	fail := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	for i, given := range c.Origins {
		if c.Origins[i] = originOf(given); c.Origins[i] == "" {
			fail(fmt.Sprint("origins.", i), "%q is not an origin; write a scheme, an ASCII host and perhaps a port, with no path or wildcard, "+
				"such as https://kiosk.example.org", sanitize.Short(given))
		}
	}
	if len(c.Clients) == 0 {
		fail("clients", "the list is empty; add one, such as {name: kiosk, token_file: kiosk.token, may: [verify]}")
	}
	owners := map[[sha256.Size]byte]string{}
	for i, client := range c.Clients {
		key := fmt.Sprint("clients.", i)
		switch name := client.Name; {
		case strings.TrimSpace(name) == "", len(name) > maxNameLength, name != sanitize.Text(name):
			fail(key+".name", "it must be plain text of 1 to %d bytes; choose a name such as desk", maxNameLength)
		case slices.ContainsFunc(c.Clients[:i], func(earlier Client) bool { return earlier.Name == name }):
			fail(key+".name", "%q is the name of an earlier client; give each its own", name)
		}
		if len(client.May) == 0 {
			fail(key+".may", "the list is empty; choose from %s", strings.Join(Right("").Enum(), ", "))
		}
		switch digest, err := client.tokenDigest(); {
		case errors.Is(err, fs.ErrPermission): // the user of a command need not be allowed to read the tokens
		case err != nil:
			fail(key+".token_file", "%v", err)
		case owners[digest] != "":
			fail(key+".token_file", `the client %q has the same token; make a new one with "openssl rand -hex 24"`, owners[digest])
		default:
			owners[digest] = client.Name
		}
	}
	return errors.Join(faults...)
}

// originOf returns text as a browser sends it in the Origin header, or "" if it is no origin.
func originOf(text string) string {
	text = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "/")
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || text != u.Scheme+"://"+u.Host || strings.ContainsFunc(text, func(r rune) bool { return r == '*' || r > '~' }) {
		return ""
	}
	return strings.TrimSuffix(text, ":"+map[string]string{"http": "80", "https": "443"}[u.Scheme])
}

func (c *Client) tokenDigest() ([sha256.Size]byte, error) {
	token, err := httpserver.ReadToken(c.TokenFile)
	return sha256.Sum256([]byte(token)), err
}

// Access is who may use the API, with the tokens that their files held when it was loaded.
type Access struct {
	origins []string
	callers []*caller
}

type caller struct {
	Name   string  `json:"name"`
	May    []Right `json:"may"`
	digest [sha256.Size]byte
}

// Load reads the secrets. Unlike Validate, it fails if permission is denied. A nil Config admits nobody.
func (c *Config) Load() (*Access, error) {
	if c == nil {
		return &Access{}, nil
	}
	port := c.Port()
	if err := port.CheckSecrets(); err != nil {
		return nil, fmt.Errorf("api: %w", err)
	}
	access := &Access{origins: c.Origins}
	for _, client := range c.Clients {
		digest, err := client.tokenDigest()
		if err != nil {
			return nil, fmt.Errorf("api: the token of %q: %w", client.Name, err)
		}
		access.callers = append(access.callers, &caller{client.Name, client.May, digest})
	}
	return access, nil
}
