// Package gpio is the display for lamps, a gate relay and a buzzer on the
// lines of Linux GPIO chips. Every line is off when the display starts and
// when it ends, also by a panic. Green and red are never on together.
package gpio

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/display/gpioline"
)

// rewriteInterval is how often all levels are written even if unchanged, to detect an
// unplugged chip before the next scan.
const rewriteInterval = time.Second

// New returns the display. It opens nothing until it is run.
func New(config Config) display.Display {
	return &panel{config, func(specs []gpioline.Spec) (bank, error) { return gpioline.Claim(specs) }}
}

// bank is the part of gpioline.Bank that tests replace.
type bank interface {
	Set(i int, on bool) error
	Close()
}

type panel struct {
	config Config
	claim  func([]gpioline.Spec) (bank, error)
}

// Pins returns the wired lines, the relay first, for gpioline.Of.
func (p *panel) Pins() (specs []gpioline.Spec) {
	for _, w := range p.config.wires() {
		specs = append(specs, w.spec)
	}
	return specs
}

func (p *panel) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	lines, err := p.claim(p.Pins())
	if err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), "\n", "; also "))
	}
	defer lines.Close()
	opened()

	wires := p.config.wires()
	plan := newPlan(wires, time.Now())
	var shown levels
	rewrite, change := time.NewTicker(rewriteInterval), time.NewTimer(0)
	defer rewrite.Stop()
	defer change.Stop()
	for {
		all := false
		select {
		case <-ctx.Done():
			return nil
		case event := <-events:
			plan.apply(event, time.Now())
		case <-change.C:
		case <-rewrite.C:
			all = true
		}
		// Drain the queue first: a green with a red queued behind it must not pulse the relay.
		for range len(events) {
			select {
			case event := <-events:
				plan.apply(event, time.Now())
			default:
			}
		}
		wanted, next := plan.at(time.Now())
		for _, on := range []bool{false, true} { // off first, so that lamps never overlap
			for i, w := range wires {
				needsWrite := all || shown[w.role] != on
				if wanted[w.role] != on || !needsWrite {
					continue
				}
				if err := lines.Set(i, on); err != nil {
					return err
				}
			}
		}
		shown = wanted
		change.Reset(time.Until(next))
	}
}
