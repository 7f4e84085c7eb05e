package gpio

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
)

type levels [roleCount]bool

type pulse struct{ from, until time.Time }

// plan holds the times at which each output is on. It does no I/O and takes the time as a parameter.
type plan struct {
	hold   [roleCount]time.Duration // 0 for an output that is not wired
	pulses [roleCount][]pulse
	ready  bool
	began  time.Time
}

func newPlan(wires []wire, now time.Time) *plan {
	p := &plan{began: now}
	for _, w := range wires {
		p.hold[w.role] = w.hold
	}
	return p
}

func (p *plan) apply(event display.Event, now time.Time) {
	if event.Status != nil {
		p.ready = event.Status.Ready
	}
	// A late outcome belongs to an earlier traveller.
	if event.Outcome != nil && !event.Outcome.Late {
		p.show(event.Outcome, now)
	}
}

func (p *plan) show(o *pipeline.Outcome, now time.Time) {
	lit, ended, beeps := []role{red}, []role{relay, green, pending}, redBeeps
	switch o.Result {
	case credential.Green:
		lit, ended, beeps = []role{relay, green}, []role{red, pending}, 1
	case credential.Pending:
		// A running relay pulse belongs to the previous traveller, and may finish.
		lit, ended, beeps = []role{pending}, []role{green, red}, 0
	}
	for _, r := range ended {
		p.pulses[r] = nil
	}
	hold := p.hold[buzzer]
	for _, r := range lit {
		hold = max(hold, p.hold[r])
	}
	// Drop a stale verdict, which the next traveller would take for theirs.
	if decided := o.Time.Add(time.Duration(o.ElapsedUS) * time.Microsecond); now.Sub(decided) > hold {
		return
	}
	for _, r := range lit {
		if r == pending && p.isOn(r, now) { // parts arrive many times a second, so extend the pulse
			p.pulses[r] = nil
		}
		p.start(r, 1, now)
	}
	if beeps > 0 {
		p.start(buzzer, beeps, now)
	}
}

func (p *plan) isOn(r role, now time.Time) bool {
	return slices.ContainsFunc(p.pulses[r], func(each pulse) bool { return !now.Before(each.from) && now.Before(each.until) })
}

// start replaces an output's pulses.
func (p *plan) start(r role, count int, now time.Time) {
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
		p.pulses[r] = append(p.pulses[r], pulse{from, from.Add(p.hold[r])})
		from = from.Add(p.hold[r] + pulseGap)
	}
}

// at returns the levels at a time, and the time of the next change.
func (p *plan) at(now time.Time) (on levels, next time.Time) {
	next = now.Add(time.Hour)
	consider := func(t time.Time) {
		if t.After(now) && t.Before(next) {
			next = t
		}
	}
	for r := range roleCount {
		on[r] = p.isOn(r, now)
		for _, each := range p.pulses[r] {
			consider(each.from)
			consider(each.until)
		}
	}
	on[ready] = p.ready
	if half := p.hold[heartbeat]; half > 0 {
		elapsed := now.Sub(p.began)
		on[heartbeat] = elapsed%(2*half) >= half
		consider(now.Add(half - elapsed%half))
	}
	return on, next
}
