package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/gate/forward"
	"github.com/sealgate/sealgate/scanner/serial"
)

// validateForward also names each receiver that has no name after its type.
func (c *Config) validateForward() error {
	var faults []error
	fail := func(i int, format string, args ...any) {
		faults = append(faults, yamlconf.Invalid(fmt.Sprintf("forward.%d", i), format, args...))
	}
	for i := range c.Forward {
		f := &c.Forward[i]
		taken := func(among []forward.Config, name string) bool {
			return slices.ContainsFunc(among, func(e forward.Config) bool { return e.Name == name })
		}
		if f.Name == "" {
			f.Name = unusedName(f.Type, func(name string) bool { return taken(c.Forward, name) })
		} else if taken(c.Forward[:i], f.Name) {
			fail(i, "another receiver is called %q; choose a new name", f.Name)
		}
		if slices.ContainsFunc(c.Forward[:i], f.SameReceiver) {
			fail(i, "an earlier entry sends to %s, which would get each pass twice; remove one", f.Where())
		}
		for _, s := range c.Scanners {
			if port, ok := s.Settings.(*serial.Config); ok && port.Device != "" && filepath.Clean(port.Device) == f.Where() {
				fail(i, "%s is the port of the scanner %q; name the port that leads to the receiving software", f.Where(), s.Name)
			}
		}
	}
	return errors.Join(faults...)
}
