package panel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

// Role is the purpose of an output or input, and its key in the configuration.
type Role string

// The outputs.
const (
	Relay     Role = "relay"
	Stop      Role = "stop"
	Green     Role = "green"
	Red       Role = "red"
	Pending   Role = "pending"
	Buzzer    Role = "buzzer"
	Ready     Role = "ready"
	Heartbeat Role = "heartbeat"
)

// MovesGate reports whether the output is a command to the turnstile.
func (r Role) MovesGate() bool { return r == Relay || r == Stop }

const (
	minHold, maxHold = 10 * time.Millisecond, 5 * time.Minute
	// minPulse is the shortest signal that turnstiles promise to notice.
	minPulse = 100 * time.Millisecond
)

// Outputs are the keys of every kind of output device. An output that is nil is not wired.
type Outputs struct {
	Relay     *Output `yaml:"relay"`
	Stop      *Output `yaml:"stop"`
	Green     *Output `yaml:"green"`
	Red       *Output `yaml:"red"`
	Pending   *Output `yaml:"pending"`
	Buzzer    *Output `yaml:"buzzer"`
	Ready     *Output `yaml:"ready"`
	Heartbeat *Output `yaml:"heartbeat"`
}

// Output is one output as the configuration gives it.
type Output struct {
	Line   string         `yaml:"line" required:"" bare:""`
	Active string         `yaml:"active" enum:"high,low"`
	Hold   *time.Duration `yaml:"hold"`
	Until  string         `yaml:"until" enum:"passed"`
}

// Place says where an output or input is connected.
type Place struct {
	Role Role
	// Kind is the kind of line, such as "gpio" or "coil".
	Kind string
	// Device is empty if the configuration leaves it open.
	Device string
	// Line is a name, or a number in its shortest spelling.
	Line string
}

func newPlace(role Role, kind, device, line string) Place {
	line = strings.TrimSpace(line)
	if number, err := strconv.Atoi(line); err == nil {
		line = strconv.Itoa(number)
	}
	return Place{role, kind, device, line}
}

// SameLine reports whether two places may be one line.
func (p Place) SameLine(other Place) bool {
	mayShareDevice := strings.EqualFold(p.Device, other.Device) || p.Device == "" || other.Device == ""
	return p.Kind == other.Kind && mayShareDevice && strings.EqualFold(p.Line, other.Line)
}

// Number returns the line's number, or -1 if it has a name.
func (p Place) Number() int {
	if number, err := strconv.Atoi(p.Line); err == nil {
		return number
	}
	return -1
}

// Invalid returns the error for one of the place's keys.
func (p Place) Invalid(key, format string, args ...any) error {
	return yamlconf.Invalid(string(p.Role)+"."+key, format, args...)
}

// Wire is an output with its defaults filled in.
type Wire struct {
	Place
	ActiveLow bool
	Hold      time.Duration
	// UntilPassed is set for a relay that holds its level until the grant ends.
	UntilPassed bool
	holdGiven   bool
}

// HasStop reports whether a stop output is wired.
func (o *Outputs) HasStop() bool { return o.Stop != nil }

// Wires returns the wired outputs, the relay first.
func (o *Outputs) Wires(kind, device string) (wires []Wire) {
	for _, each := range []struct {
		role   Role
		output *Output
		hold   time.Duration
	}{
		{Relay, o.Relay, 500 * time.Millisecond},
		{Stop, o.Stop, 500 * time.Millisecond},
		{Green, o.Green, 3 * time.Second},
		{Red, o.Red, 3 * time.Second},
		{Pending, o.Pending, 3 * time.Second},
		{Buzzer, o.Buzzer, 100 * time.Millisecond},
		{Ready, o.Ready, 0},
		{Heartbeat, o.Heartbeat, 500 * time.Millisecond},
	} {
		if out := each.output; out != nil {
			wires = append(wires, Wire{
				Place: newPlace(each.role, kind, device, out.Line), ActiveLow: out.Active == "low",
				Hold: *cmp.Or(out.Hold, &each.hold), holdGiven: out.Hold != nil, UntilPassed: out.Until != "",
			})
		}
	}
	return wires
}

// ValidateWires names each setting that cannot work. checkLine is the driver's check of a line.
func ValidateWires(wires []Wire, checkLine func(Place) error) error {
	var faults []error
	var places []Place
	for _, w := range wires {
		places = append(places, w.Place)
		switch {
		case w.Role == Ready && w.holdGiven:
			faults = append(faults, w.Invalid("hold", `"ready" is on for as long as the gate is ready; remove this key`))
		case w.UntilPassed && w.Role != Relay:
			faults = append(faults, w.Invalid("until", `only "relay" can wait for a passage; remove this key`))
		case w.UntilPassed && w.holdGiven:
			faults = append(faults, w.Invalid("hold", `with "until" the relay is on for at most the lane's pass_within; remove one of the two keys`))
		case w.Role != Ready && (w.Hold < minHold || w.Hold > maxHold):
			faults = append(faults, w.Invalid("hold", "%v is out of range; use between 10ms and 5m", w.Hold))
		}
	}
	return errors.Join(append(faults, validatePlaces(places, "output", checkLine))...)
}

func validatePlaces(places []Place, noun string, checkLine func(Place) error) error {
	var faults []error
	for i, p := range places {
		if err := checkLine(p); err != nil {
			faults = append(faults, p.Invalid("line", "%v", err))
		}
		if earlier := slices.IndexFunc(places[:i], p.SameLine); earlier >= 0 {
			faults = append(faults, p.Invalid("line", "%q is the line of both %q and %q; give each %s its own", p.Line, places[earlier].Role, p.Role, noun))
		}
	}
	return errors.Join(faults...)
}

// Warnings returns what is allowed but unwise in the panel's settings, each as "cause; remedy".
func (p *Panel) Warnings() (warnings []string) {
	for _, w := range p.Wires {
		if w.Role.MovesGate() && w.Hold < minPulse {
			warnings = append(warnings, fmt.Sprintf(`%s: a turnstile may miss a pulse of %v; set "hold" to %v or more`, w.Role, w.Hold, minPulse))
		}
		if w.Role == Relay && p.RelayWarning != "" {
			warnings = append(warnings, "relay: "+p.RelayWarning)
		}
	}
	return warnings
}
