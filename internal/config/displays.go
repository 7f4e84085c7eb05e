package config

import (
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"slices"

	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/outputs"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
)

// Display is an entry of "displays".
type Display struct {
	Name string `yaml:"name" blank:"ok"`
	Type string `yaml:"type"`
	// Options points at the Config of the display's package.
	Options any `variant:""`
}

// Variants returns an empty Config for each type in the table of package outputs.
func (*Display) Variants() map[string]any { return outputs.Configs() }

// port returns the address that a web display listens on, or "" if it has no fixed one.
func (d *Display) port() string {
	options, ok := d.Options.(*web.Config)
	if !ok {
		return ""
	}
	server := httpserver.Config(options.Server)
	address, err := url.Parse(server.URL())
	if err != nil || address.Port() == "0" {
		return ""
	}
	return address.Host
}

// validateDisplays also names each display that has no name after its type.
func (c *Config) validateDisplays() error {
	var faults []error
	for i := range c.Displays {
		d := &c.Displays[i]
		earlier := c.Displays[:i]
		if slices.ContainsFunc(earlier, func(e Display) bool { return reflect.DeepEqual(e.Options, d.Options) }) {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("displays.%d", i), "this %s display repeats an earlier one; remove it", d.Type))
		} else if port := d.port(); port != "" && slices.ContainsFunc(earlier, func(e Display) bool { return e.port() == port }) {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("displays.%d.listen", i), "an earlier display listens on %s; choose another port", port))
		}
		if d.Name != "" && slices.ContainsFunc(earlier, func(e Display) bool { return e.Name == d.Name }) {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("displays.%d.name", i), "another display is called %q; choose a new name", d.Name))
		}
		if d.Name == "" {
			d.Name = unusedName(d.Type, func(name string) bool {
				return slices.ContainsFunc(c.Displays, func(e Display) bool { return e.Name == name })
			})
		}
	}
	return errors.Join(faults...)
}
