package panel

import (
	"slices"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// pulseGap separates two pulses on one line, so that a turnstile counts both and a traveller
	// sees the lamp blink.
	pulseGap = 100 * time.Millisecond
	redBeeps = 3
	// openWithin is how long after a grant the relay may go on. Later, someone else may be at the gate.
	openWithin = time.Second
	// stopWithin is how long a stop waits for every relay to be off.
	stopWithin = 5 * time.Second
	// levelMargin is how long a held relay outlasts a grant whose end the panel did not hear of.
	levelMargin = 500 * time.Millisecond
)

type pulse struct{ from, until time.Time }

// command is the state of relay or stop. Unlike a lamp's pulse, theirs is timed from the device's
// confirmation, so that a slow device does not shorten it.
type command struct {
	// by is the latest start of a pulse that is due. It is zero if none is.
	by time.Time
	// pulse is the current one while on is set, and otherwise the last.
	pulse
	on bool
}

// plan holds the times at which each output is on. It does no I/O and takes the time as a parameter.
type plan struct {
	wires      map[Role]Wire
	passWithin func() time.Duration
	began      time.Time

	pulses      map[Role][]pulse
	ready       bool
	relay, stop command
	// stopped has the functions to call once stop is on.
	stopped []func()
}

func newPlan(wires []Wire, passWithin func() time.Duration, now time.Time) *plan {
	p := &plan{wires: map[Role]Wire{}, passWithin: passWithin, began: now, pulses: map[Role][]pulse{}}
	for _, w := range wires {
		p.wires[w.Role] = w
	}
	return p
}

func (p *plan) apply(event display.Event, now time.Time) {
	switch o := event.Outcome; {
	case event.Status != nil:
		p.ready = event.Status.Ready
	case event.Lane != nil:
		p.follow(event.Lane, now)
	// A late outcome belongs to an earlier traveller, and a busy lane's to the next.
	case o != nil && !o.Late && o.Reason != credential.ReasonLaneBusy:
		p.show(o, now)
	}
}

func (p *plan) follow(event *display.LaneEvent, now time.Time) {
	switch event.Kind {
	case display.LaneOverride:
		p.pulses[Red] = nil
		p.grant(event.Time, now)
	case display.LanePassage:
		p.pulses[Green], p.relay.by = nil, time.Time{}
		if p.wires[Relay].UntilPassed {
			p.relay.end(now)
		}
	case display.LaneStop:
		p.pulses[Green] = nil
		p.relay.end(now)
		if _, wired := p.wires[Stop]; !wired {
			return
		}
		if event.Stopped != nil {
			p.stopped = append(p.stopped, event.Stopped)
		}
		if p.stop.on {
			p.reportStopped()
		} else {
			p.stop.by = now.Add(stopWithin)
		}
	default:
	}
}

// grant makes a pulse of the relay due. It drops a stop that has not begun, which would cancel this
// grant instead of the earlier one.
func (p *plan) grant(decided, now time.Time) {
	p.stop.end(p.stop.from.Add(minPulse))
	p.stopped = nil
	p.relay.end(now)
	p.relay.by = decided.Add(openWithin)
}

// end drops a pulse that is due, and ends the current one no later than at.
func (c *command) end(at time.Time) {
	c.by = time.Time{}
	if c.on && at.Before(c.until) {
		c.until = at
	}
}

func (p *plan) show(o *pipeline.Outcome, now time.Time) {
	decided := o.Time.Add(time.Duration(o.ElapsedUS) * time.Microsecond)
	lit, beeps := Red, redBeeps
	switch o.Result {
	case credential.Green:
		lit, beeps = Green, 1
		p.grant(decided, now)
	case credential.Pending: // a running relay pulse belongs to the previous traveller, and may finish
		lit, beeps = Pending, 0
	default:
		p.relay.end(now)
	}
	for _, lamp := range []Role{Green, Red, Pending} {
		// Parts of a code arrive many times a second, so a pending lamp starts again without a gap.
		if lamp != lit || lamp == Pending && p.isOn(lamp, now) {
			p.pulses[lamp] = nil
		}
	}
	// Drop a stale verdict, which the next traveller would take for theirs.
	if now.Sub(decided) > max(p.wires[lit].Hold, p.wires[Buzzer].Hold, openWithin) {
		return
	}
	p.start(lit, 1, now)
	if beeps > 0 {
		p.start(Buzzer, beeps, now)
	}
}

// start replaces the pulses of a lamp or the buzzer.
func (p *plan) start(r Role, count int, now time.Time) {
	from := now
	for _, old := range p.pulses[r] {
		switch {
		case now.Before(old.from): // it is in a gap already
			from = old.from
		case now.Before(old.until):
			from = now.Add(pulseGap)
		case now.Before(old.until.Add(pulseGap)):
			from = old.until.Add(pulseGap)
		default:
			continue
		}
		break
	}
	p.pulses[r] = nil
	for range count {
		p.pulses[r] = append(p.pulses[r], pulse{from, from.Add(p.length(r))})
		from = from.Add(p.length(r) + pulseGap)
	}
}

func (p *plan) command(r Role) *command {
	if r == Stop {
		return &p.stop
	}
	return &p.relay
}

// length returns how long a pulse lasts if nothing ends it early.
func (p *plan) length(r Role) time.Duration {
	switch w := p.wires[r]; {
	case !w.UntilPassed:
		return w.Hold
	case p.passWithin == nil:
		return maxHold
	}
	return p.passWithin() + levelMargin
}

// confirm records a change that the device has made.
func (p *plan) confirm(r Role, change Change, now time.Time) {
	switch c := p.command(r); {
	case !r.MovesGate():
	case change.On:
		*c = command{on: true, pulse: pulse{now, now.Add(change.For)}}
		if r == Stop {
			p.reportStopped()
		}
	default:
		c.on, c.until = false, now
	}
}

func (p *plan) reportStopped() {
	for _, stopped := range p.stopped {
		stopped()
	}
	p.stopped = nil
}

// isOn reports whether an output should be on.
func (p *plan) isOn(r Role, now time.Time) bool {
	switch r {
	case Relay, Stop:
		c := p.command(r)
		if c.on {
			return now.Before(c.until)
		}
		return !now.After(c.by) && !now.Before(c.until.Add(pulseGap))
	case Ready:
		return p.ready
	case Heartbeat:
		half := p.length(r)
		return now.Sub(p.began)%(2*half) >= half
	default:
		return slices.ContainsFunc(p.pulses[r], func(each pulse) bool { return !now.Before(each.from) && now.Before(each.until) })
	}
}

// nextTime returns the next time at which isOn may change by itself.
func (p *plan) nextTime(now time.Time) time.Time {
	next := now.Add(time.Hour)
	consider := func(times ...time.Time) {
		for _, t := range times {
			if t.After(now) && t.Before(next) {
				next = t
			}
		}
	}
	consider(p.relay.until, p.relay.until.Add(pulseGap), p.stop.until, p.stop.until.Add(pulseGap))
	for _, pulses := range p.pulses {
		for _, each := range pulses {
			consider(each.from, each.until)
		}
	}
	if half := p.length(Heartbeat); half > 0 {
		consider(now.Add(half - now.Sub(p.began)%half))
	}
	return next
}
