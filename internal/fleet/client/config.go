package client

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/fleet"
)

// Config is the "fleet" section of a gate's configuration.
type Config struct {
	Credential string `yaml:"credential" path:"" required:""`
	// URLs replace the addresses in the credential.
	URLs []string `yaml:"urls" blank:"ok"`
	// Policy is "" if the file does not say, which counts as "hub".
	Policy      string          `yaml:"policy" enum:"hub,local,both"`
	Passback    *PassbackConfig `yaml:"passback"`
	ReportEvery time.Duration   `yaml:"report_every"`
	// HasOwnPolicy is set if the gate's file states a policy, or asks for the default.
	HasOwnPolicy bool `yaml:"-"`

	credential *fleet.Credential
}

// PassbackConfig is anti-passback across the fleet.
type PassbackConfig struct {
	Enabled   bool          `yaml:"enabled" bare:""`
	Timeout   time.Duration `yaml:"timeout"`
	OnTimeout string        `yaml:"on_timeout" enum:"local,red"`
}

// SetDefaults is called by package yamlconf, and only if the section is there.
func (p *PassbackConfig) SetDefaults() { *p = PassbackConfig{true, 50 * time.Millisecond, "local"} }

// Validate is called by package yamlconf.
func (p *PassbackConfig) Validate() error {
	if p.Timeout < time.Millisecond || p.Timeout > 5*time.Second { // systemd's watchdog allows ten
		return yamlconf.Invalid("timeout", "it must be between 1ms and 5s; write a time such as 50ms")
	}
	return nil
}

func (p *PassbackConfig) enabled() bool { return p != nil && p.Enabled }

// SetDefaults is called by package yamlconf.
func (c *Config) SetDefaults() { c.ReportEvery = 5 * time.Second }

// Validate is called by package yamlconf. It reads the credential, but tolerates a lack of permission,
// since a command that only talks to the daemon does not need it.
func (c *Config) Validate() (err error) {
	var faults []error
	if c.credential, err = fleet.LoadCredential(c.Credential); err != nil && !errors.Is(err, fs.ErrPermission) {
		faults = append(faults, yamlconf.Invalid("credential", "%v", err))
	}
	for i := range c.URLs {
		if c.URLs[i], err = fleet.CleanURL(c.URLs[i]); err != nil {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("urls.%d", i), "%v", err))
		}
	}
	if c.ReportEvery < 100*time.Millisecond || c.ReportEvery > time.Minute {
		faults = append(faults, yamlconf.Invalid("report_every", "it must be between 100ms and 1m; write a time such as 5s"))
	}
	return errors.Join(faults...)
}

// Gate returns the name in the credential, or "" if that could not be read.
func (c *Config) Gate() string {
	if c.credential == nil {
		return ""
	}
	return c.credential.Gate
}

// Choose returns the policy that a gate judges by, given its own and the hub's, which may be nil.
func (c *Config) Choose(own fleet.Policy, hub *fleet.Policy) fleet.Policy {
	switch {
	case hub == nil:
		return own
	case c.Policy == "both" && c.HasOwnPolicy:
		return hub.And(own)
	}
	return *hub
}
