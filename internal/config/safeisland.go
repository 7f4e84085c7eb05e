package config

import (
	"errors"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/pipeline/safeisland"
)

// SafeIsland is the "safeisland" section.
type SafeIsland struct {
	Relays  []string      `yaml:"relays" blank:"ok"`
	Timeout time.Duration `yaml:"timeout"`
	CA      string        `yaml:"ca" path:""`

	listed *safeisland.Relays
}

// SetDefaults gives every key its default.
func (s *SafeIsland) SetDefaults() { s.Timeout = splitcode.DefaultTimeout }

// Validate checks the section, and reads its file.
func (s *SafeIsland) Validate() error {
	var faults []error
	for i, address := range s.Relays {
		if _, err := splitcode.ParseBase(address); err != nil {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("relays.%d", i), "%v", err))
		}
	}
	if s.Timeout < 100*time.Millisecond || s.Timeout > 10*time.Second {
		faults = append(faults, yamlconf.Invalid("timeout", "a traveller waits this long; give from 100ms to 10s"))
	}
	roots, err := splitcode.Roots(s.CA)
	if err != nil {
		faults = append(faults, yamlconf.Invalid("ca", "%v; name the PEM file of the authority that certifies the relays", err))
	}
	if faults != nil {
		return errors.Join(faults...)
	}
	s.listed, err = safeisland.NewRelays(s.Relays, s.Timeout, roots)
	return err
}

// AllowedRelays returns the relays that a gate may ask, once the section is validated.
func (s *SafeIsland) AllowedRelays() *safeisland.Relays { return s.listed }
