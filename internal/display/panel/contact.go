package panel

import (
	"cmp"
	"errors"
	"time"
)

// The inputs.
const (
	Inhibit  Role = "inhibit"
	Tamper   Role = "tamper"
	Passed   Role = "passed"
	Override Role = "override"
)

const defaultDebounce, maxDebounce = 10 * time.Millisecond, 5 * time.Second

// Inputs are the keys of every kind of input device. An input that is nil is not wired.
type Inputs struct {
	Passed   *Input `yaml:"passed"`
	Override *Input `yaml:"override"`
	Inhibit  *Input `yaml:"inhibit"`
	Tamper   *Input `yaml:"tamper"`
}

// Input is one input as the configuration gives it.
type Input struct {
	Line     string         `yaml:"line" required:"" bare:""`
	Chip     string         `yaml:"chip"`
	Active   string         `yaml:"active" enum:"high,low"`
	Bias     string         `yaml:"bias" enum:"pull-up,pull-down,none"`
	Debounce *time.Duration `yaml:"debounce"`
}

// Contact is an input with its defaults filled in.
type Contact struct {
	Place
	ActiveLow bool
	// Chip and Bias are as configured. Only GPIO has them.
	Chip, Bias string
	Debounce   time.Duration
}

// Contacts returns the wired inputs in the order in which changes seen together are reported: inhibit
// comes first, so that an override at the same moment opens nothing.
func (in *Inputs) Contacts(kind, device string) (contacts []Contact) {
	for _, each := range []struct {
		role  Role
		input *Input
	}{{Inhibit, in.Inhibit}, {Tamper, in.Tamper}, {Passed, in.Passed}, {Override, in.Override}} {
		if i := each.input; i != nil {
			contacts = append(contacts, Contact{
				Place: newPlace(each.role, kind, device, i.Line), ActiveLow: i.Active == "low",
				Chip: i.Chip, Bias: i.Bias, Debounce: *cmp.Or(i.Debounce, new(defaultDebounce)),
			})
		}
	}
	return contacts
}

// ValidateContacts names each setting that cannot work. checkLine is the driver's check of a line.
func ValidateContacts(contacts []Contact, checkLine func(Place) error) error {
	if len(contacts) == 0 {
		return errors.New(`this entry has no input; add "passed", "override", "inhibit" or "tamper", with its line`)
	}
	var faults []error
	var places []Place
	for _, c := range contacts {
		places = append(places, c.Place)
		if c.Debounce < 0 || c.Debounce > maxDebounce {
			faults = append(faults, c.Invalid("debounce", "%v is out of range; use at most %v", c.Debounce, maxDebounce))
		}
	}
	return errors.Join(append(faults, validatePlaces(places, "input", checkLine))...)
}
