package config

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/source"
)

const fleetSource = "fleet"

func isFleetSource(s source.Config) bool { return s.Type == fleetSource }

// FleetSource returns the name of the trust source that the hub feeds, or "".
func (c *Config) FleetSource() string {
	if i := slices.IndexFunc(c.Trust.Sources, isFleetSource); i >= 0 {
		return c.Trust.Sources[i].Name
	}
	return ""
}

// validateFleet also names the gate after its credential, and adds the fleet's
// trust source unless one is listed.
func (c *Config) validateFleet() error {
	if c.Fleet != nil {
		c.Fleet.HasOwnPolicy = c.Policy.IsStated()
	}
	listed := slices.IndexFunc(c.Trust.Sources, isFleetSource)
	switch {
	case c.Fleet == nil && listed >= 0:
		return yamlconf.Invalid(fmt.Sprintf("trust.sources.%d", listed), `a fleet source needs a link to the hub; add "fleet: {credential: FILE}"`)
	case c.Fleet == nil || c.Fleet.Gate() == "":
		return nil
	}
	if host, _ := os.Hostname(); c.Gate != host && !strings.EqualFold(c.Gate, c.Fleet.Gate()) {
		return yamlconf.Invalid("gate", "the fleet credential is that of gate %q; use this gate's own, or remove this key", c.Fleet.Gate())
	}
	if c.Gate = c.Fleet.Gate(); listed >= 0 {
		return nil
	}
	if i := slices.IndexFunc(c.Trust.Sources, func(s source.Config) bool { return strings.EqualFold(s.Name, fleetSource) }); i >= 0 {
		return yamlconf.Invalid(fmt.Sprintf("trust.sources.%d.name", i), "the hub's trust goes by this name; choose another")
	}
	hub, err := source.Fleet(fleetSource, c.Fleet.Credential)
	if err != nil {
		return yamlconf.Invalid("fleet.credential", "%v", err)
	}
	c.Trust.Sources = append(c.Trust.Sources, hub)
	return nil
}
