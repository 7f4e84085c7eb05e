package gpio

import (
	"cmp"
	"errors"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/panel"
)

// Config is a display of type "gpio". An output that is nil is not wired.
type Config struct {
	// Chip is a name, a path or a label. Named lines need none.
	Chip string `yaml:"chip"`

	Relay     *Output `yaml:"relay"`
	Green     *Output `yaml:"green"`
	Red       *Output `yaml:"red"`
	Pending   *Output `yaml:"pending"`
	Buzzer    *Output `yaml:"buzzer"`
	Ready     *Output `yaml:"ready"`
	Heartbeat *Output `yaml:"heartbeat"`
	// Stop cancels an unlock that nobody has used.
	Stop *Output `yaml:"stop"`
}

// Output is one line, and how it is wired.
type Output struct {
	// Line is a number on the chip, or a name.
	Line string `yaml:"line" required:"" bare:""`
	// Chip overrides the display's.
	Chip string `yaml:"chip"`
	// Active is the level that means on: "high", the default, or "low".
	Active string `yaml:"active" enum:"high,low"`
	Drive  string `yaml:"drive" enum:"push-pull,open-drain,open-source"`
	// Hold is how long it stays on. nil means the output's default.
	Hold *time.Duration `yaml:"hold"`
	// Until is "passed" for a relay that stays on until the grant ends, in place of a pulse.
	Until string `yaml:"until" enum:"passed"`
}

// HasStop reports whether a stop output is wired.
func (c *Config) HasStop() bool { return c.Stop != nil }

// wires returns the wired outputs, and the line of each.
func (c *Config) wires() (wires []panel.Wire, specs []gpioline.Spec) {
	given := map[panel.Role]*Output{}
	common := func(role panel.Role, o *Output) *panel.Output {
		if o == nil {
			return nil
		}
		given[role] = o
		return &panel.Output{Line: o.Line, Active: o.Active, Hold: o.Hold, Until: o.Until}
	}
	outputs := panel.Outputs{
		Relay: common(panel.Relay, c.Relay), Stop: common(panel.Stop, c.Stop),
		Green: common(panel.Green, c.Green), Red: common(panel.Red, c.Red), Pending: common(panel.Pending, c.Pending),
		Buzzer: common(panel.Buzzer, c.Buzzer), Ready: common(panel.Ready, c.Ready), Heartbeat: common(panel.Heartbeat, c.Heartbeat),
	}
	for _, w := range outputs.Wires(gpioline.Kind, "") {
		o := given[w.Role]
		w.Device = gpioline.ChipName(cmp.Or(o.Chip, c.Chip))
		wires = append(wires, w)
		specs = append(specs, gpioline.Spec{Role: string(w.Role), Chip: w.Device, Line: w.Line, ActiveLow: w.ActiveLow, Drive: o.Drive})
	}
	return wires, specs
}

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	if err := yamlconf.Choices(c); err != nil {
		return err
	}
	wires, _ := c.wires()
	if len(wires) == 0 {
		return errors.New(`this gpio display has no output; add one such as "green: GPIO17"`)
	}
	return panel.ValidateWires(wires, gpioline.CheckLine)
}
