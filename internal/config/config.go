// Package config loads the YAML file of a gate or a hub. The folder configs
// has commented examples, and docs/reference/configuration.md describes every key.
package config

import (
	"errors"
	"os"

	"github.com/sealgate/sealgate/display/terminal"
	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/fleet/client"
	"github.com/sealgate/sealgate/internal/gate/api"
	"github.com/sealgate/sealgate/internal/gate/forward"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Config is a whole configuration file, with defaults filled in and paths
// made absolute.
type Config struct {
	Gate     string        `yaml:"gate"`
	StateDir string        `yaml:"state_dir" path:""`
	Scanners []Scanner     `yaml:"scanners" blank:"written"`
	Displays []Display     `yaml:"displays" blank:"ok"`
	Inputs   []Input       `yaml:"inputs"`
	Trust    syncer.Config `yaml:"trust"`
	Policy   policy.Config `yaml:"policy" instead:"policy: default"`

	Lane       lane.Config      `yaml:"lane"`
	SafeIsland SafeIsland       `yaml:"safeisland" blank:"ok"`
	Audit      audit.Config     `yaml:"audit"`
	Forward    []forward.Config `yaml:"forward"`
	// API is nil unless the HTTP API is on. With it, Scanners may be empty.
	API *api.Config `yaml:"api"`
	// Fleet is nil for a gate on its own.
	Fleet *client.Config `yaml:"fleet"`

	// Hub is set if the file is a hub's. The fields that a hub shares with a gate are then filled in too.
	Hub *Hub `yaml:"-"`
}

// Load reads and checks a configuration file. The error has one line for each
// fault, with the file, the line and the remedy.
func Load(path string) (*Config, error) {
	if hasKey(path, "hub") && !hasKey(path, "scanners") {
		hub, err := LoadHub(path)
		if err != nil {
			return nil, err
		}
		return hub.asGate(), nil
	}
	var c Config
	if err := yamlconf.Load(path, &c); err != nil {
		return nil, err
	}
	return &c, nil
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() {
	c.Gate, _ = os.Hostname()
	c.StateDir = "/var/lib/sealgate"
	options := &terminal.Config{}
	options.SetDefaults()
	c.Displays = []Display{{Type: "terminal", Options: options}}
}

// Validate checks the rules that involve several entries.
func (c *Config) Validate() error {
	const maxDevices = 64
	for key, count := range map[string]int{"scanners": len(c.Scanners), "forward": len(c.Forward), "displays": len(c.Displays), "inputs": len(c.Inputs)} {
		if count > maxDevices {
			return yamlconf.Invalid(key, "a gate has at most %d; give each lane a gate of its own", maxDevices)
		}
	}
	return errors.Join(c.validateScanners(), c.validateDisplays(), c.validateInputs(), c.validateForward(), c.validateFleet())
}
