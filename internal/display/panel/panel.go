package panel

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/text/humanize"
)

const (
	// checkInterval is how soon an idle device is found to be gone. It also feeds a module's watchdog.
	checkInterval = 300 * time.Millisecond
	// interlockRetry is how often a command that waits for the interlock asks again.
	interlockRetry = 5 * time.Millisecond
)

// Bank is the open outputs of one device, in the order of their wires.
type Bank interface {
	// Set makes a change, and returns once the device has confirmed it. It makes one attempt.
	Set(Change) error
	// Check finds out whether the device still works. on is what each output should be.
	Check(on []bool) error
	// Close switches all outputs off and releases the device. After an error some may still be on.
	Close() error
}

// Change switches one output.
type Change struct {
	Wire int
	On   bool
	// By and For are set when relay or stop goes on. A driver that has to wait for its device sends
	// nothing after By. For is the length of the pulse, for a device that can end it by itself.
	By  time.Time
	For time.Duration
}

// Panel is the display for the outputs on one device. A driver fills in the first group of fields.
type Panel struct {
	Wires []Wire
	// Open opens the device with all outputs off.
	Open func(context.Context) (Bank, error)
	// Probe, if set, checks the device without changing an output, and says where it is.
	Probe func(context.Context) (string, error)
	// Module is the address of a connection that inputs may share, or "".
	Module string
	// RelayWarning is set if nothing on the device ends a relay's pulse.
	RelayWarning string

	// Interlock is the gate's. If it is nil, the panel uses one of its own.
	Interlock *Interlock
	// PassWithin, if set, returns how long a grant lasts.
	PassWithin func() time.Duration

	// cancelRelease undoes the release that a failed run left for the end of its context.
	cancelRelease func() bool
}

// Of returns the panel of a display, or nil if it has no wired outputs.
func Of(d display.Display) *Panel {
	if wired, ok := d.(interface{ self() *Panel }); ok {
		return wired.self()
	}
	return nil
}

func (p *Panel) self() *Panel { return p }

// Run implements display.Display.
func (p *Panel) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	bank, err := p.Open(ctx)
	if err != nil {
		return oneLine(err)
	}
	p.Interlock = cmp.Or(p.Interlock, &Interlock{})
	if p.cancelRelease != nil {
		p.cancelRelease()
	}
	p.Interlock.release(p)
	defer func() {
		if bank.Close() == nil || ctx.Err() != nil {
			p.Interlock.release(p)
			return
		}
		// What was on may still be, so the interlock stays held until the device is back or unconfigured.
		p.cancelRelease = context.AfterFunc(ctx, func() { p.Interlock.release(p) })
	}()
	opened()
	return p.drive(ctx, bank, events)
}

func oneLine(err error) error { return errors.New(humanize.OneLine(err.Error())) }

// drive makes one change at a time, since events may arrive while a slow device answers.
func (p *Panel) drive(ctx context.Context, bank Bank, events <-chan display.Event) error {
	plan := newPlan(p.Wires, p.PassWithin, time.Now())
	shown := make([]bool, len(p.Wires))
	check, due := time.NewTicker(checkInterval), time.NewTimer(0)
	defer check.Stop()
	defer due.Stop()
	for ctx.Err() == nil {
		// Drain the queue first: a green with a red queued behind it must not pulse the relay.
		for range len(events) {
			select {
			case event := <-events:
				plan.apply(event, time.Now())
			default:
			}
		}
		change, next := p.nextChange(plan, shown, time.Now())
		if change != nil {
			if err := bank.Set(*change); err != nil {
				return err
			}
			shown[change.Wire] = change.On
			role := p.Wires[change.Wire].Role
			plan.confirm(role, *change, time.Now())
			if role.MovesGate() && !change.On {
				p.Interlock.release(p)
			}
			continue
		}
		due.Reset(time.Until(next))
		select {
		case <-ctx.Done():
		case event := <-events:
			plan.apply(event, time.Now())
		case <-due.C:
		case <-check.C:
			if err := bank.Check(shown); err != nil {
				return err
			}
		}
	}
	return nil
}

// nextChange returns the most urgent change, or else the time to ask again.
func (p *Panel) nextChange(plan *plan, shown []bool, now time.Time) (*Change, time.Time) {
	next := plan.nextTime(now)
	// The turnstile comes before the lamps, and off before on, so that red never overlaps green. Nor does
	// it overlap the relay, except on a module, where the relay would wait for a whole request.
	beforeRelay := []Role{Red}
	if p.Module != "" {
		beforeRelay = []Role{}
	}
	for _, step := range []struct {
		on    bool
		roles []Role // nil means all the others
	}{{false, []Role{Relay, Stop}}, {true, []Role{Stop}}, {false, beforeRelay}, {true, []Role{Relay}}, {false, nil}, {true, nil}} {
		for i, w := range p.Wires {
			inStep := slices.Contains(step.roles, w.Role) || step.roles == nil && !w.Role.MovesGate()
			if !inStep || shown[i] == step.on || plan.isOn(w.Role, now) != step.on {
				continue
			}
			if !step.on || !w.Role.MovesGate() {
				return &Change{Wire: i, On: step.on}, now
			}
			if p.Interlock.acquire(p, w.Role, now) {
				return &Change{Wire: i, On: true, By: plan.command(w.Role).by, For: plan.length(w.Role)}, now
			}
			next = now.Add(interlockRetry)
		}
	}
	return nil, next
}
