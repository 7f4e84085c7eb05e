package doctor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/outputs"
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
	specs := Pins(cfg)
	if specs == nil {
		return errors.New(`there is nothing to blink; add a display of type "gpio"`)
	}
	bank, err := gpioline.Claim(specs)
	if err != nil {
		return err
	}
	defer bank.Close()
	for i, spec := range specs {
		edges, pause := 2*blinks, blinkTime
		switch {
		case spec.Role == "relay" && !openGate:
			say("relay: left off; add --open-gate to pulse it")
			continue
		case spec.Role == "relay":
			say(fmt.Sprintf("relay: one pulse on line %s, which opens the gate", spec.Line))
			edges, pause = 2, pulseTime
		default:
			say(fmt.Sprintf("%s: %d blinks on line %s", spec.Role, blinks, spec.Line))
		}
		for edge := range edges {
			if ctx.Err() != nil {
				return errors.New("interrupted; every output is off")
			}
			if err := bank.Set(i, edge%2 == 0); err != nil {
				return err
			}
			time.Sleep(pause)
		}
	}
	return nil
}
