package lane

import (
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

// Config is the "lane" section of a gate's configuration.
type Config struct {
	// PassWithin is how long a traveller has to walk through.
	PassWithin time.Duration `yaml:"pass_within"`
	// NeedsFlight keeps the lane closed while no flight is set.
	NeedsFlight bool `yaml:"needs_flight"`
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() { c.PassWithin = 8 * time.Second }

// Validate refuses a time in which nobody can pass, or that leaves the turnstile unlocked for long.
func (c *Config) Validate() error {
	if c.PassWithin < 100*time.Millisecond || c.PassWithin > 10*time.Minute {
		return yamlconf.Invalid("pass_within", "%s is not between 100ms and 10m; use the time that the turnstile waits, such as 8s", c.PassWithin)
	}
	return nil
}
