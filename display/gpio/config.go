package gpio

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/gpioline"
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
}

// role is an output's purpose. Lines are switched in this order, so the relay goes off first.
type role int

const (
	relay role = iota
	green
	red
	pending
	buzzer
	ready
	heartbeat
	roleCount
)

const minHold, maxHold = 10 * time.Millisecond, 5 * time.Minute

// wire is an output with its defaults filled in.
type wire struct {
	role   role
	spec   gpioline.Spec
	hold   time.Duration
	output *Output
}

func (c *Config) wires() (wires []wire) {
	for r, each := range [roleCount]struct {
		key    string
		output *Output
		hold   time.Duration
	}{
		relay:     {"relay", c.Relay, 500 * time.Millisecond},
		green:     {"green", c.Green, 3 * time.Second},
		red:       {"red", c.Red, 3 * time.Second},
		pending:   {"pending", c.Pending, 3 * time.Second},
		buzzer:    {"buzzer", c.Buzzer, 100 * time.Millisecond},
		ready:     {"ready", c.Ready, 0},
		heartbeat: {"heartbeat", c.Heartbeat, 500 * time.Millisecond},
	} {
		o := each.output
		if o == nil {
			continue
		}
		w := wire{role: role(r), hold: *cmp.Or(o.Hold, &each.hold), output: o, spec: gpioline.Spec{
			Role: each.key, Chip: gpioline.ChipName(cmp.Or(o.Chip, c.Chip)), Line: strings.TrimSpace(o.Line),
			ActiveLow: o.Active == "low", Drive: o.Drive,
		}}
		if number, err := strconv.Atoi(w.spec.Line); err == nil {
			w.spec.Line = strconv.Itoa(number)
		}
		wires = append(wires, w)
	}
	return wires
}

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	if err := yamlconf.Choices(c); err != nil {
		return err
	}
	wires := c.wires()
	if len(wires) == 0 {
		return errors.New(`this gpio display has no output; add one such as "green: {line: 17}"`)
	}
	var faults []error
	invalid := func(w wire, key, format string, args ...any) {
		faults = append(faults, yamlconf.Invalid(w.spec.Role+"."+key, format, args...))
	}
	for i, w := range wires {
		switch number, parseErr := strconv.Atoi(w.spec.Line); {
		case parseErr == nil && number < 0:
			invalid(w, "line", "%d is no line; they count from 0", number)
		case parseErr == nil && w.spec.Chip == "":
			// A guessed chip could drive an unrelated line of the main board.
			invalid(w, "line", `a number needs its chip; add "chip" to the display, as "sealgate gpio list" shows it`)
		}
		for _, earlier := range wires[:i] {
			a, b := earlier.spec, w.spec
			mayShareChip := strings.EqualFold(a.Chip, b.Chip) || a.Chip == "" || b.Chip == ""
			if mayShareChip && strings.EqualFold(a.Line, b.Line) {
				invalid(w, "line", "%q is the line of both %q and %q; give each output its own", b.Line, a.Role, b.Role)
				break
			}
		}
		switch {
		case w.role == ready && w.output.Hold != nil:
			invalid(w, "hold", `"ready" is on for as long as the gate is ready; remove this key`)
		case w.role != ready && (w.hold < minHold || w.hold > maxHold):
			invalid(w, "hold", "%v is out of range; use between 10ms and 5m", w.hold)
		}
	}
	return errors.Join(faults...)
}
