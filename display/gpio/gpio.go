// Package gpio is the display for lamps, a gate relay and a buzzer on the
// lines of Linux GPIO chips. Every line is off when the display starts and
// when it ends, also by a panic. Green and red are never on together, nor are
// relay and stop.
package gpio

import (
	"context"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/panel"
)

// New returns the display. It opens nothing until it is run.
func New(config Config) display.Display {
	wires, specs := config.wires()
	return lines{&panel.Panel{Wires: wires, Open: func(context.Context) (panel.Bank, error) { return gpioline.Claim(specs) }}, specs}
}

type lines struct {
	*panel.Panel
	specs []gpioline.Spec
}

// Pins returns the wired lines, the relay first, for gpioline.Of.
func (l lines) Pins() []gpioline.Spec { return l.specs }
