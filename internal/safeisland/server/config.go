package server

import (
	"errors"
	"fmt"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/safeisland/issuerapp"
	"github.com/sealgate/sealgate/internal/safeisland/phone"
	"github.com/sealgate/sealgate/internal/safeisland/relay"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Config is the server's YAML file, which docs/reference/safeisland.md describes.
type Config struct {
	Listen string         `yaml:"listen"`
	TLS    httpserver.TLS `yaml:"tls"`
	// URL is the address that split codes name. It defaults to the one that the operator's browser uses.
	URL         string `yaml:"url"`
	BehindProxy bool   `yaml:"behind_proxy"`
	StateDir    string `yaml:"state_dir" path:""`
	ModuleDir   string `yaml:"module_dir" path:""`

	Relay relay.Config `yaml:"relay"`
	// Relays are other servers' relays, which phones may use too.
	Relays []string      `yaml:"relays" blank:"ok"`
	Trust  syncer.Config `yaml:"trust" required:""`
	Policy policy.Config `yaml:"policy" instead:"policy: default"`
	// Issuer is nil on a server with no Issuer page.
	Issuer *issuerapp.Config `yaml:"issuer"`
}

// Load reads and checks a configuration file. The error has a line for each fault.
func Load(path string) (*Config, error) {
	var c Config
	if err := yamlconf.Load(path, &c); err != nil {
		return nil, err
	}
	return &c, nil
}

// SetDefaults is called by package yamlconf.
func (c *Config) SetDefaults() { c.Listen, c.StateDir = "127.0.0.1:8481", "/var/lib/safeisland" }

// Validate is called by package yamlconf.
func (c *Config) Validate() error {
	faults := []error{c.Port().ValidatePort()}
	normalise := func(key string, address *string) {
		if base, err := splitcode.ParseBase(*address); err != nil {
			faults = append(faults, yamlconf.Invalid(key, "%v", err))
		} else if *address = base.String(); key == "url" && base.Path != "" {
			faults = append(faults, yamlconf.Invalid(key, "the pages must be at the top of their host; leave out the path"))
		}
	}
	if c.URL != "" {
		normalise("url", &c.URL)
	}
	for i := range c.Relays {
		normalise(fmt.Sprintf("relays.%d", i), &c.Relays[i])
	}
	if len(c.Trust.Sources) == 0 {
		faults = append(faults, yamlconf.Invalid("trust", "it has no source, so phones would refuse everything; add one, such as a ledger"))
	}
	for i, s := range c.Trust.Sources {
		if s.Type == "fleet" {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("trust.sources.%d", i), "this server cannot join a fleet; take the hub's trust through a bundle source"))
		}
	}
	return errors.Join(faults...)
}

// Port returns where the server listens.
func (c *Config) Port() *httpserver.Config { return &httpserver.Config{Listen: c.Listen, TLS: c.TLS} }

// Check reads the files that the configuration names. It needs no network, and writes nothing.
func (c *Config) Check() (warnings []string, err error) {
	warnings, err = syncer.Check(c.Trust, nil)
	faults := []error{err, c.Port().CheckSecrets()}
	if c.Issuer != nil {
		faults = append(faults, c.Issuer.CheckKey())
	}
	if c.TLS.Cert == "" && !c.BehindProxy {
		warnings = append(warnings, "without tls, the pages work only on this machine; a phone needs HTTPS for its camera and to work offline")
	}
	for _, relay := range c.phoneRelays() {
		if base, _ := splitcode.ParseBase(relay); base != nil && !phone.CanReach(base) {
			warnings = append(warnings, relay+" is not https, so phones can neither read nor show a split code through it")
		}
	}
	if c.Policy.ReuseAfter > 0 {
		warnings = append(warnings, "policy.reuse_after holds for each phone alone; a code that one verifier accepted still passes at another")
	}
	return warnings, errors.Join(faults...)
}
