package config

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/modbusio"
	"github.com/sealgate/sealgate/internal/display/outputs"
	"github.com/sealgate/sealgate/internal/display/panel"
)

// Input is an entry of "inputs": the signals that one device reads for the lane.
type Input struct {
	Name    string `yaml:"name"`
	Type    string `yaml:"type"`
	Options any    `variant:""`
}

// Variants returns an empty Config for each type in the table of package outputs.
func (*Input) Variants() map[string]any { return outputs.InputConfigs() }

// Reader returns the entry's reader, outside any gate. It opens nothing.
func (in Input) Reader() *panel.Reader { return outputs.NewReader(in.Options, outputs.Env{}) }

// Panel returns the display's wired outputs, outside any gate, or nil if it has none. It opens nothing.
func (d Display) Panel() *panel.Panel { return panel.Of(outputs.New(d.Type, d.Options, outputs.Env{})) }

// validateInputs also names each entry that has no name after its type.
func (c *Config) validateInputs() error {
	var faults []error
	for i := range c.Inputs {
		in := &c.Inputs[i]
		if in.Name == "" {
			in.Name = unusedName(in.Type, func(name string) bool {
				return slices.ContainsFunc(c.Inputs, func(e Input) bool { return e.Name == name })
			})
		} else if slices.ContainsFunc(c.Inputs[:i], func(e Input) bool { return e.Name == in.Name }) {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("inputs.%d.name", i), "another entry is called %q; choose a new name", in.Name))
		}
	}
	return errors.Join(append(faults, c.validateLines(), c.validateLinks())...)
}

// validateLines checks the wired outputs and inputs of all entries against each other.
func (c *Config) validateLines() error {
	var faults []error
	var driven, read []panel.Place
	hasPassed := false
	for i, in := range c.Inputs {
		for _, contact := range in.Reader().Contacts {
			if slices.ContainsFunc(read, contact.SameLine) {
				faults = append(faults, yamlconf.Invalid(fmt.Sprintf("inputs.%d.%s", i, contact.Role), "an earlier entry has this line; give each input its own"))
			}
			read, hasPassed = append(read, contact.Place), hasPassed || contact.Role == panel.Passed
		}
	}
	for i, d := range c.Displays {
		p := d.Panel()
		if p == nil {
			continue
		}
		for _, w := range p.Wires {
			switch key := fmt.Sprintf("displays.%d.%s", i, w.Role); {
			case slices.ContainsFunc(driven, w.SameLine):
				faults = append(faults, yamlconf.Invalid(key, "an earlier display has this line; give each output its own"))
			case slices.ContainsFunc(read, w.SameLine):
				faults = append(faults, yamlconf.Invalid(key, "this line is also an input; give each its own"))
			case w.UntilPassed && !hasPassed:
				faults = append(faults, yamlconf.Invalid(key+".until", `the gate has no "passed" input; add one under "inputs", or remove this key`))
			}
			driven = append(driven, w.Place)
		}
	}
	return errors.Join(faults...)
}

// validateLinks checks that the entries which share a Modbus connection describe it alike.
func (c *Config) validateLinks() error {
	var faults []error
	links := map[string]modbusio.Link{}
	check := func(section string, i int, options any) {
		link, ok := modbusio.LinkOf(options)
		if !ok {
			return
		}
		if first, seen := links[link.Endpoint()]; !seen {
			links[link.Endpoint()] = link
		} else if first != link {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("%s.%d.address", section, i),
				`this entry shares its connection with another; give both the same "address", "baud", "parity", "stop_bits" and "timeout"`))
		}
	}
	for i, d := range c.Displays {
		check("displays", i, d.Options)
	}
	for i, in := range c.Inputs {
		check("inputs", i, in.Options)
	}
	return errors.Join(faults...)
}

// OutputEntries returns the displays as package outputs records and switches them off.
func (c *Config) OutputEntries() (entries []outputs.Entry) {
	for _, d := range c.Displays {
		entries = append(entries, outputs.Entry{Type: d.Type, Options: d.Options})
	}
	return entries
}

// OutputWarnings returns what is allowed but unwise in the wired outputs, each as "cause; remedy".
func (c *Config) OutputWarnings() (warnings []string) {
	for _, d := range c.Displays {
		if p := d.Panel(); p != nil {
			for _, warning := range p.Warnings() {
				warnings = append(warnings, fmt.Sprintf("display %q: %s", d.Name, warning))
			}
		}
	}
	return warnings
}
