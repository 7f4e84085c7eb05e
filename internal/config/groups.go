package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Group is some gates of a fleet, with a policy that replaces the fleet's.
type Group struct {
	Name   string        `yaml:"name" required:""`
	Gates  []string      `yaml:"gates" required:""`
	Policy policy.Config `yaml:"policy" required:""`
}

func (h *Hub) validateGroups() error {
	// A gate's status quotes two announcements, each with every group, and must fit in a message.
	const maxSize, groupSize, nameSize = fleet.MaxMessageSize / 5, 150, 3
	var faults []error
	fault := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	names, groupOf, size := map[string]bool{}, map[string]string{}, 0
	for i, g := range h.Groups {
		switch key := fmt.Sprintf("groups.%d.name", i); {
		case !fleet.ValidName(g.Name):
			fault(key, "%q cannot name a group; use letters, digits, - and _", sanitize.Short(g.Name))
		case names[strings.ToLower(g.Name)]:
			fault(key, "two groups are called %q; give each its own name", g.Name)
		}
		names[strings.ToLower(g.Name)] = true
		size += groupSize + len(g.Name)
		for j, gate := range g.Gates {
			switch key, other := fmt.Sprintf("groups.%d.gates.%d", i, j), groupOf[strings.ToLower(gate)]; {
			case !fleet.ValidName(gate):
				fault(key, "%q is not a gate's name; write it as it was enrolled", sanitize.Short(gate))
			case other != "":
				fault(key, "gate %s is already in group %q; list it once", gate, sanitize.Short(other))
			}
			groupOf[strings.ToLower(gate)] = g.Name
			size += nameSize + len(gate)
		}
	}
	if size > maxSize {
		fault("groups", "there are too many groups or gates to announce; make the largest group's policy the fleet's")
	}
	return errors.Join(faults...)
}
