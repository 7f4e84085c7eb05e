package configs

// Display is an entry of "displays".
type Display struct {
	Type string `yaml:"type"`
}

func (c *Config) validateDisplays() error { return nil }
