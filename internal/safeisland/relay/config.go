package relay

import "github.com/sealgate/sealgate/internal/config/yamlconf"

// Config is a relay's limits as an operator gives them, by flags or in YAML.
type Config struct {
	// MaxMemory is in MiB, and MaxSize in KiB.
	MaxMemory int     `yaml:"max_memory"`
	MaxSize   int     `yaml:"max_size"`
	Rate      float64 `yaml:"rate"`
}

// SetDefaults is called by package yamlconf.
func (c *Config) SetDefaults() { *c = Config{MaxMemory: 64, MaxSize: 16, Rate: 10} }

// Validate is called by package yamlconf.
func (c *Config) Validate() error {
	if key, remedy := c.Fault(); key != "" {
		return yamlconf.Invalid(key, "%s", remedy)
	}
	return nil
}

// Fault returns the first key that is out of range, or "".
func (c *Config) Fault() (key, remedy string) {
	switch {
	case c.MaxMemory < 1 || c.MaxMemory > 1024:
		return "max_memory", "give from 1 to 1024 MiB"
	case c.MaxSize < 1 || c.MaxSize > 63:
		return "max_size", "give from 1 to 63 KiB, since a gate reads no more"
	case !(c.Rate > 0 && c.Rate <= 1e6):
		return "rate", "give a number above 0, up to 1000000"
	}
	return "", ""
}

// Limits converts the sizes to bytes.
func (c *Config) Limits(behindProxy bool) Limits {
	return Limits{Object: c.MaxSize << 10, Memory: c.MaxMemory << 20, Rate: c.Rate, BehindProxy: behindProxy}
}
