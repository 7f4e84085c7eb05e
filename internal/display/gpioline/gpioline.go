// Package gpioline finds, claims, drives and reads the lines of Linux GPIO chips, through the
// character device. An output is off when it is claimed, and is switched off again before it is
// released.
package gpioline

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/warthog618/go-gpiocdev"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/display/panel"
)

// Consumer is the name under which the kernel lists a claimed line.
const Consumer = "sealgate"

// Kind is the panel.Place kind of a GPIO line.
const Kind = "gpio"

// CheckLine says why a configured line cannot be one of any chip.
func CheckLine(place panel.Place) error {
	switch number, parseErr := strconv.Atoi(place.Line); {
	case parseErr == nil && number < 0:
		return fmt.Errorf("%d is no line; they count from 0", number)
	case parseErr == nil && place.Device == "":
		// A guessed chip could drive an unrelated line of the main board.
		return errors.New(`a number needs its chip; add "chip" to the entry, as "sealgate gpio list" shows it`)
	}
	return nil
}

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
	// bias is an input's "pull-up", "pull-down" or "none". If it is empty, the chip keeps its own.
	bias string
}

// Of returns the GPIO lines that a display drives, or nil.
func Of(display any) []Spec {
	if wired, ok := display.(interface{ Pins() []Spec }); ok {
		return wired.Pins()
	}
	return nil
}

// bank is a set of claimed lines, in the order of their specs.
type bank struct {
	locations []Location
	lines     []*gpiocdev.Line
	stateFile string
}

// Claim requests the lines, each switched off. If one fails it releases all, having still
// switched the others off.
func Claim(specs []Spec) (panel.Bank, error) {
	bank, err := claimEach(specs, Spec.options)
	if err == nil {
		bank.stateFile, err = saveState(bank.locations)
	}
	if err != nil {
		_ = bank.Close()
		return nil, err
	}
	return bank, nil
}

// SwitchOff switches off and releases every line that it can claim.
func SwitchOff(specs []Spec) error {
	bank, err := claimEach(specs, Spec.options)
	_ = bank.Close()
	return err
}

func claimEach(specs []Spec, options func(Spec) []gpiocdev.LineReqOption) (*bank, error) {
	locations, err := Find(Chips(), specs)
	claimed, faults := &bank{}, []error{err}
	for _, location := range locations {
		line, err := gpiocdev.RequestLine(location.Path, location.Offset, options(location.Spec)...)
		if err != nil {
			faults = append(faults, location.explain(err))
			continue
		}
		claimed.locations, claimed.lines = append(claimed.locations, location), append(claimed.lines, line)
	}
	return claimed, errors.Join(faults...)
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
func (b *bank) Set(change panel.Change) error {
	value := 0
	if change.On {
		value = 1
	}
	if err := b.lines[change.Wire].SetValue(value); err != nil {
		return b.locations[change.Wire].explain(err)
	}
	return nil
}

// Check writes all levels again, which fails if a chip is gone.
func (b *bank) Check(on []bool) error {
	for i := range on {
		if err := b.Set(panel.Change{Wire: i, On: on[i]}); err != nil {
			return err
		}
	}
	return nil
}

// Close switches the lines off in order, and releases them. It fails only if a chip is gone.
func (b *bank) Close() (err error) {
	for _, line := range b.lines {
		err = errors.Join(err, line.SetValue(0))
	}
	clearState(b.stateFile)
	b.release()
	return err
}

func (b *bank) release() {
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
		err = fmt.Errorf(`%w; check with "sealgate gpio list" that it is the right line`, err)
	}
	return fmt.Errorf("%s: %s: %w", l.Role, l, err)
}
