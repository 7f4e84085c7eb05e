// Package gpioline finds, claims and drives the output lines of Linux GPIO chips, through the
// character device. A line is off when it is claimed, and is switched off again before it is
// released.
package gpioline

import (
	"errors"
	"fmt"

	"github.com/warthog618/go-gpiocdev"
	"golang.org/x/sys/unix"
)

// Consumer is the name under which the kernel lists a claimed line.
const Consumer = "sealgate"

// Spec is a line as the configuration names it.
type Spec struct {
	// Role is what is wired to it, such as "relay".
	Role string `json:"role"`
	// Chip is a name, number, path or label. A named line needs none.
	Chip string `json:"chip"`
	// Line is a number or a name.
	Line      string `json:"line"`
	ActiveLow bool   `json:"active_low"`
	// Drive is "open-drain", "open-source", or else push-pull.
	Drive string `json:"drive"`
}

// Of returns the GPIO lines that a display drives, or nil.
func Of(display any) []Spec {
	if wired, ok := display.(interface{ Pins() []Spec }); ok {
		return wired.Pins()
	}
	return nil
}

// Bank is a set of claimed lines, in the order of their specs.
type Bank struct {
	locations []Location
	lines     []*gpiocdev.Line
	stateFile string
}

// Claim requests the lines, each switched off. If one fails it releases all, having still
// switched the others off.
func Claim(specs []Spec) (*Bank, error) {
	bank, err := claimEach(specs)
	if err == nil {
		bank.stateFile, err = saveState(bank.locations)
	}
	if err != nil {
		bank.Close()
		return nil, err
	}
	return bank, nil
}

// SwitchOff switches off and releases every line that it can claim.
func SwitchOff(specs []Spec) error {
	bank, err := claimEach(specs)
	bank.Close()
	return err
}

func claimEach(specs []Spec) (*Bank, error) {
	locations, err := Find(Chips(), specs)
	bank, faults := &Bank{}, []error{err}
	for _, location := range locations {
		line, err := gpiocdev.RequestLine(location.Path, location.Offset, location.options()...)
		if err != nil {
			faults = append(faults, location.explain(err))
			continue
		}
		bank.locations, bank.lines = append(bank.locations, location), append(bank.lines, line)
	}
	return bank, errors.Join(faults...)
}

func (s Spec) options() []gpiocdev.LineReqOption {
	options := []gpiocdev.LineReqOption{gpiocdev.WithConsumer(Consumer), gpiocdev.AsOutput(0)}
	if s.ActiveLow {
		options = append(options, gpiocdev.AsActiveLow)
	}
	switch s.Drive {
	case "open-drain":
		options = append(options, gpiocdev.AsOpenDrain)
	case "open-source":
		options = append(options, gpiocdev.AsOpenSource)
	}
	return options
}

// Set switches a line on or off.
func (b *Bank) Set(i int, on bool) error {
	value := 0
	if on {
		value = 1
	}
	if err := b.lines[i].SetValue(value); err != nil {
		return b.locations[i].explain(err)
	}
	return nil
}

// Close switches the lines off in order, and releases them.
func (b *Bank) Close() {
	for _, line := range b.lines {
		_ = line.SetValue(0) // fails only if the chip is gone
	}
	clearState(b.stateFile)
	for _, line := range b.lines {
		_ = line.Close()
	}
}

// Busy returns the error for a line that something else holds, or nil.
func (l Location) Busy() error {
	if !l.Used {
		return nil
	}
	return l.explain(unix.EBUSY)
}

func (l Location) explain(err error) error {
	switch {
	case errors.Is(err, unix.EBUSY) && l.UsedBy == Consumer:
		err = errors.New("in use by a running sealgate; stop that first, or choose another line")
	case errors.Is(err, unix.EBUSY) && l.UsedBy != "":
		err = fmt.Errorf("in use by %q; free the line, or choose another", l.UsedBy)
	case errors.Is(err, unix.EBUSY):
		err = errors.New("in use by the kernel or another program; free the line, or choose another")
	case errors.Is(err, unix.ENODEV):
		err = errors.New("the chip is gone; it is picked up again as soon as it is back")
	default:
		err = fmt.Errorf(`%w; check with "sealgate gpio list" that it can be an output`, err)
	}
	return fmt.Errorf("%s: %s: %w", l.Role, l, err)
}
