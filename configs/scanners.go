package configs

// Scanner is an entry of "scanners".
type Scanner struct {
	Name string `yaml:"name"`
	Type string `yaml:"type"`
}

func (c *Config) validateScanners() error { return nil }
