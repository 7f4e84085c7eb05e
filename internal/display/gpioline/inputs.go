package gpioline

import (
	"cmp"
	"context"
	"time"

	"github.com/warthog618/go-gpiocdev"

	"github.com/sealgate/sealgate/internal/display/panel"
)

// Lines are polled, since many USB adapters and port expanders report no edges.
const pollInterval, maxGap = 5 * time.Millisecond, 500 * time.Millisecond

// InputConfig is an entry of "inputs" of type "gpio".
type InputConfig struct {
	Chip         string `yaml:"chip"`
	panel.Inputs `yaml:",inline"`
}

func (c *InputConfig) contacts() []panel.Contact {
	contacts := c.Contacts(Kind, "")
	for i := range contacts {
		contacts[i].Device = ChipName(cmp.Or(contacts[i].Chip, c.Chip))
	}
	return contacts
}

// Validate names each setting that cannot work.
func (c *InputConfig) Validate() error { return panel.ValidateContacts(c.contacts(), CheckLine) }

// Pins returns the wired lines.
func (c *InputConfig) Pins() (specs []Spec) {
	for _, contact := range c.contacts() {
		specs = append(specs, Spec{Role: string(contact.Role), Chip: contact.Device, Line: contact.Line, ActiveLow: contact.ActiveLow, bias: contact.Bias})
	}
	return specs
}

// Reader returns the reader of the lines. It opens nothing.
func (c *InputConfig) Reader() *panel.Reader {
	return &panel.Reader{Contacts: c.contacts(), Poll: pollInterval, MaxGap: maxGap, Open: func(context.Context) (panel.Source, error) {
		claimed, err := claimEach(c.Pins(), Spec.inputOptions)
		if err != nil {
			claimed.release()
			return nil, err
		}
		return inputs{claimed}, nil
	}}
}

func (s Spec) inputOptions() []gpiocdev.LineReqOption {
	options := []gpiocdev.LineReqOption{gpiocdev.WithConsumer(Consumer), gpiocdev.AsInput}
	switch s.bias {
	case "pull-up":
		options = append(options, gpiocdev.WithPullUp)
	case "pull-down":
		options = append(options, gpiocdev.WithPullDown)
	case "none":
		options = append(options, gpiocdev.WithBiasDisabled)
	}
	return options
}

type inputs struct{ claimed *bank }

func (in inputs) Read() (levels []bool, err error) {
	for i, line := range in.claimed.lines {
		value, err := line.Value()
		if err != nil {
			return nil, in.claimed.locations[i].explain(err)
		}
		levels = append(levels, value != 0)
	}
	return levels, nil
}

func (in inputs) Close() { in.claimed.release() }
