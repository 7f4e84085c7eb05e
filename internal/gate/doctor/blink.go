package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/outputs"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/platform/service"
)

const (
	blinks    = 3
	blinkTime = 300 * time.Millisecond
	pulseTime = 500 * time.Millisecond
)

// Pins returns the GPIO lines of all of a gate's displays.
func Pins(cfg *config.Config) (specs []gpioline.Spec) {
	for _, d := range cfg.Displays {
		specs = append(specs, gpioline.Of(outputs.New(d.Type, d.Options, outputs.Env{}))...)
	}
	return specs
}

// Blink blinks each output in turn, and names it through say first. A relay stays off unless
// openGate is set, and then gets one pulse.
func Blink(ctx context.Context, cfg *config.Config, openGate bool, say func(string)) error {
	var panels []*panel.Panel
	for _, d := range cfg.Displays {
		if p := d.Panel(); p != nil {
			panels = append(panels, p)
		}
	}
	switch {
	case panels == nil:
		return errors.New(`there is nothing to blink; add a display with lamps or a relay, such as one of type "gpio"`)
	case service.Running(cfg.StateDir): // a module on the network has no lock that would say so
		return errors.New("the outputs are in use by a running sealgate; stop that first")
	}
	for _, p := range panels {
		if err := blinkPanel(ctx, p, openGate, say); err != nil {
			return err
		}
	}
	return nil
}

func blinkPanel(ctx context.Context, p *panel.Panel, openGate bool, say func(string)) (err error) {
	bank, err := p.Open(ctx)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(bank.Close(), err) }()
	for i, w := range p.Wires {
		edges, pause := 2*blinks, blinkTime
		switch {
		case w.Role == panel.Relay && !openGate:
			say("relay: left off; add --open-gate to pulse it")
			continue
		case w.Role == panel.Relay:
			say(fmt.Sprintf("relay: one pulse on line %s, which opens the gate", w.Line))
			edges, pause = 2, pulseTime
		default:
			say(fmt.Sprintf("%s: %d blinks on line %s", w.Role, blinks, w.Line))
		}
		for edge := range edges {
			if ctx.Err() != nil {
				return errors.New("interrupted; every output is off")
			}
			change := panel.Change{Wire: i, On: edge%2 == 0}
			if change.On && w.Role.MovesGate() {
				change.For = pause
			}
			if err := bank.Set(change); err != nil {
				return err
			}
			time.Sleep(pause)
		}
	}
	return nil
}
