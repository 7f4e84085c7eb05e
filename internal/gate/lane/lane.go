// Package lane decides when a turnstile is unlocked, and what becomes of the proofs of someone who
// does not walk through. A lane is free, granted to one person, or closed.
//
// The rules are in machine, which knows no hardware and takes the time as a parameter. [Lane] runs it
// by the clock. Inputs report to a [Sensor], and outputs follow the lane's events.
package lane

import (
	"errors"
	"sync"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Lane is the lane of a running gate. It is safe for concurrent use.
type Lane struct {
	mu      sync.Mutex
	machine machine
	timer   *time.Timer
	history history
}

// New returns a free lane with no inputs. emit gets each event in order. It must not block, or call the lane.
func New(emit func(*display.LaneEvent)) *Lane {
	l := &Lane{machine: machine{closedFor: map[Cause]bool{}}}
	l.machine.emit = func(event *display.LaneEvent) {
		l.history.add(event)
		emit(event)
	}
	l.machine.confirmer = func(s *stop) func() {
		return func() { l.do(func(*machine, time.Time) { s.waiting-- }) }
	}
	l.timer = time.AfterFunc(time.Hour, func() { l.do(func(*machine, time.Time) {}) })
	l.timer.Stop()
	return l
}

func (l *Lane) do(change func(m *machine, now time.Time)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	m, now := &l.machine, time.Now()
	m.advance(now)
	change(m, now)
	m.advance(now)
	if next := m.deadline(now); next.IsZero() {
		l.timer.Stop()
	} else {
		l.timer.Reset(next.Sub(now))
	}
}

// Configure sets the time to pass, and the number of displays that have a stop output.
func (l *Lane) Configure(passWithin time.Duration, stops int) {
	l.do(func(m *machine, _ time.Time) { m.passWithin, m.stops = passWithin, stops })
}

// Wire says which inputs there are. The lane is closed until each new one has been read.
func (l *Lane) Wire(wiring Wiring) { l.do(func(m *machine, now time.Time) { m.wire(now, wiring) }) }

// Sensor returns what the driver of an entry reports to.
func (l *Lane) Sensor(entry string) Sensor { return sensor{l, entry} }

type sensor struct {
	lane  *Lane
	entry string
}

func (s sensor) Level(input Input, active bool) {
	s.lane.do(func(m *machine, now time.Time) { m.setLevel(now, wire{s.entry, input}, active) })
}

func (s sensor) Unreadable() { s.lane.do(func(m *machine, _ time.Time) { m.setUnreadable(s.entry) }) }

// SetClosed begins or ends a cause for closing that is not an input.
func (l *Lane) SetClosed(cause Cause, closed bool) {
	l.do(func(m *machine, _ time.Time) {
		if delete(m.closedFor, cause); closed {
			m.closedFor[cause] = true
		}
	})
}

// Shut sends stop to a turnstile that an earlier run may have left unlocked.
func (l *Lane) Shut() {
	l.do(func(m *machine, now time.Time) {
		if m.grant == nil {
			m.shut(now, now.Add(retryStopFor))
		}
	})
}

// Admit returns the fault lane_busy or lane_closed, or nil if a scan may be judged.
func (l *Lane) Admit() (err error) {
	l.do(func(m *machine, _ time.Time) { err = m.refusal() })
	return err
}

// Verdict acts on an outcome and publishes it, with no event between the two. use holds a green's
// proofs. If the lane was closed or granted while they were judged, they are freed and the green is
// turned away. So is a red that an override has overtaken, since it would end that override's pulse.
func (l *Lane) Verdict(o *pipeline.Outcome, use Use, publish func(*pipeline.Outcome)) {
	l.do(func(m *machine, now time.Time) {
		if o.Result == credential.Green {
			if err := m.refusal(); err != nil {
				use.Release()
				o.TurnAway(err)
				o.BoardingPass = nil
			} else {
				m.open(now, use)
			}
		} else if o.Result == credential.Red && !o.Late && m.grant != nil {
			o.TurnAway(m.refusal())
		}
		publish(o)
		if o.Result == credential.Red && !o.Late {
			m.red(now)
		}
	})
}

// Override lets one person through. It returns the fault lane_busy or lane_closed unless the lane is free.
func (l *Lane) Override(by, why string) (err error) {
	l.do(func(m *machine, now time.Time) { err = m.override(now, by, why) })
	return err
}

// ErrNothingToRelease means that there was no green since the start or the last release.
var ErrNothingToRelease = errors.New("there is no green whose proofs can be given back")

// Proofs are used proofs that a person may give back. A Use is one.
type Proofs interface{ Release() }

// Release frees proofs at a person's request, and records that. With a nil use they are the latest
// green's. It returns the fault lane_busy while the lane is granted, since that passage may still come.
func (l *Lane) Release(use Proofs, by, why string) (err error) {
	l.do(func(m *machine, now time.Time) {
		if m.grant != nil {
			err = credential.Faultf(credential.ReasonLaneBusy, "The lane is open for a passage; wait until that has ended")
			return
		}
		if use == nil {
			use, m.latest = m.latest, nil
		}
		if use == nil {
			err = ErrNothingToRelease
			return
		}
		use.Release()
		if m.lapsed != nil && m.lapsed.use == use {
			m.lapsed.freed = true
		}
		m.send(now, display.LaneEvent{Kind: display.LaneRelease, By: by, Why: why, GivenBack: true})
	})
	return err
}

// Stop closes the lane for good and in silence, since its outputs are ending too. The proofs of a grant
// stay used. It reports whether the turnstile could still let someone through.
func (l *Lane) Stop() (mayBeUnlocked bool) {
	l.do(func(m *machine, now time.Time) {
		mayBeUnlocked = m.grant != nil || m.stop != nil || now.Before(m.unlockedUntil)
		m.emit, m.grant, m.stop, m.closedFor[stopping] = func(*display.LaneEvent) {}, nil, nil, true
	})
	return mayBeUnlocked
}
