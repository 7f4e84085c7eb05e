package lane

import (
	"maps"
	"slices"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// confirmWithin is how long outputs have to confirm a stop. It is then sent again, for up to retryStopFor.
	confirmWithin = 1500 * time.Millisecond
	retryStopFor  = 30 * time.Second
	// lateWithin is how long after a time-out a passage is still taken for that traveller's.
	lateWithin = 3 * time.Second
	// unlockedFor is how long after a pulse a turnstile may stay unlocked if nothing stops it.
	unlockedFor = 8 * time.Second
	// firstReadWithin is how long a new input may go unread before the closing is announced.
	firstReadWithin = 2 * time.Second
)

// Use is the proofs that one green used up. Its methods must not wait for the disk or the network.
type Use interface {
	// GiveBack frees each proof that no time-out has freed before, and reports whether all are now free.
	GiveBack() bool
	// Release frees every proof.
	Release()
	// Again uses the proofs up again.
	Again()
}

type wire struct {
	entry string
	input Input
}

type level uint8

const (
	notYetRead level = iota
	unreadable
	inactive
	active
)

// grant is the right of one person to pass.
type grant struct {
	use          Use // nil for an override
	since, until time.Time
	// blind is set if a passage could have gone unseen.
	blind bool
	// ending is set once stop was sent. The grant lasts until that is confirmed, or has failed.
	ending bool
	// ranOut is set if it was time that ended it, and not a closing.
	ranOut bool
	freed  bool
}

// stop is a command that some outputs have yet to confirm.
type stop struct {
	waiting        int
	until, retries time.Time
}

// machine is the lane's state. It does no I/O and reads no clock. The caller calls advance before and
// after every other method, and at the deadline.
type machine struct {
	emit func(*display.LaneEvent)
	// confirmer returns the function with which an output confirms a stop.
	confirmer func(*stop) func()

	passWithin time.Duration
	stops      int // the outputs that have a stop line
	levels     map[wire]level
	quietUntil time.Time
	closedFor  map[Cause]bool

	grant *grant
	stop  *stop
	// lapsed is the grant that has just timed out, with the time until which its passage may still come.
	lapsed *grant
	// unlockedUntil stands in for a grant on a lane with no passed input.
	unlockedUntil time.Time
	latest        Use

	announced Cause
	tampered  bool
	timeouts  int // in a row
}

func (m *machine) send(now time.Time, event display.LaneEvent) {
	event.Time = now
	m.emit(&event)
}

// has reports whether some input of a kind is at one of the levels.
func (m *machine) has(input Input, levels ...level) bool {
	for w, l := range m.levels {
		if w.input == input && slices.Contains(levels, l) {
			return true
		}
	}
	return false
}

func (m *machine) anyInput(at level) bool {
	for _, l := range m.levels {
		if l == at {
			return true
		}
	}
	return false
}

func (m *machine) seesPassages() bool { return m.has(Passed, notYetRead, unreadable, inactive, active) }

// cause returns why the lane is closed, or "".
func (m *machine) cause() Cause {
	switch {
	case m.has(Inhibit, active):
		return Inhibited
	case m.anyInput(unreadable), m.anyInput(notYetRead):
		return InputUnreadable
	case len(m.closedFor) > 0:
		return slices.Min(slices.Collect(maps.Keys(m.closedFor)))
	}
	return ""
}

// refusal returns the fault that a scan or an override gets, or nil if the lane is free.
func (m *machine) refusal() error {
	if cause := m.cause(); cause != "" {
		return cause.Fault()
	}
	if m.grant != nil {
		return credential.Faultf(credential.ReasonLaneBusy, "The lane is open for another passage; wait, then scan again")
	}
	return nil
}

func (m *machine) wire(now time.Time, wiring Wiring) {
	old := m.levels
	m.levels, m.quietUntil = map[wire]level{}, now.Add(firstReadWithin)
	for entry, inputs := range wiring {
		for _, input := range inputs {
			m.levels[wire{entry, input}] = old[wire{entry, input}]
		}
	}
	for w := range old {
		if _, kept := m.levels[w]; !kept && w.input == Passed && m.grant != nil {
			m.grant.blind = true
		}
	}
}

func (m *machine) setLevel(now time.Time, w wire, on bool) {
	before, wired := m.levels[w]
	if !wired {
		return
	}
	if m.levels[w] = inactive; on {
		m.levels[w] = active
	}
	switch edge := on && before == inactive; {
	case edge && w.input == Passed:
		m.passed(now)
	case edge && w.input == Override:
		_ = m.override(now, "input", "button") // a press while the lane is closed or granted does nothing
	}
}

func (m *machine) setUnreadable(entry string) {
	for w, l := range m.levels {
		if w.entry == entry && l != notYetRead {
			m.levels[w] = unreadable
		}
	}
}

func (m *machine) passed(now time.Time) {
	event := display.LaneEvent{Kind: display.LanePassage, Outcome: display.Passed}
	switch late := m.lapsed; {
	case m.grant != nil:
	case late == nil || !now.Before(late.until):
		event.Outcome = display.Unauthorised
	case late.freed:
		late.use.Again()
		event.UsedAgain = true
	}
	m.grant, m.lapsed, m.timeouts = nil, nil, 0
	m.send(now, event)
}

// open lets one person through. The lane must be free.
func (m *machine) open(now time.Time, use Use) {
	m.stop, m.lapsed = nil, nil
	if use != nil {
		m.latest = use
	}
	if until := now.Add(m.passWithin); m.seesPassages() {
		m.grant = &grant{use: use, since: now, until: until}
	} else {
		m.unlockedUntil = until
	}
}

func (m *machine) override(now time.Time, by, why string) error {
	if err := m.refusal(); err != nil {
		return err
	}
	m.open(now, nil)
	m.send(now, display.LaneEvent{Kind: display.LaneOverride, By: by, Why: why})
	return nil
}

// red shuts a turnstile that may still be unlocked for the traveller before.
func (m *machine) red(now time.Time) {
	if now.Before(m.unlockedUntil) && m.grant == nil {
		m.shut(now, now.Add(retryStopFor))
	}
}

// shut sends stop, and keeps doing so until it is confirmed or the time for retries has ended.
func (m *machine) shut(now, retries time.Time) {
	s := &stop{waiting: m.stops, until: now.Add(confirmWithin), retries: retries}
	m.stop = s
	m.send(now, display.LaneEvent{Kind: display.LaneStop, Stopped: m.confirmer(s)})
}

// advance applies what follows from the inputs and the time.
func (m *machine) advance(now time.Time) {
	cause := m.cause()
	if g := m.grant; g != nil {
		g.blind = g.blind || m.has(Passed, notYetRead, unreadable)
		if !g.ending && (cause != "" || !now.Before(g.until)) {
			g.ending, g.ranOut = true, cause == ""
			m.shut(now, now.Add(retryStopFor))
		}
	}
	if s := m.stop; s != nil && (s.waiting <= 0 || !now.Before(s.until)) {
		confirmed := s.waiting <= 0
		if m.stop = nil; m.grant != nil {
			m.timeOut(now, confirmed)
		}
		if !confirmed && now.Before(s.retries) {
			m.shut(now, s.retries)
		}
	}
	m.announce(now, cause)
}

func (m *machine) timeOut(now time.Time, stopped bool) {
	g := m.grant
	m.grant, m.lapsed = nil, g
	if g.until = now.Add(lateWithin); (m.stops == 0 || !stopped) && g.until.Before(g.since.Add(unlockedFor)) {
		g.until = g.since.Add(unlockedFor)
	}
	if g.ranOut {
		m.timeouts++
	}
	// A sensor that is stuck active gives no edge, whoever passes.
	g.freed = g.use != nil && stopped && !g.blind && !m.has(Passed, active)
	m.send(now, display.LaneEvent{Kind: display.LanePassage, Outcome: display.TimedOut, GivenBack: g.freed && g.use.GiveBack()})
}

// announce reports a change of the closing or of the tamper inputs.
func (m *machine) announce(now time.Time, cause Cause) {
	starting := cause == InputUnreadable && !m.anyInput(unreadable) && now.Before(m.quietUntil)
	if cause != m.announced && !starting {
		event := display.LaneEvent{Kind: display.LaneClosed, Why: string(cause)}
		if m.announced = cause; cause == "" {
			event.Kind = display.LaneOpened
		}
		m.send(now, event)
	}
	switch {
	case !m.tampered && m.has(Tamper, active):
		m.tampered = true
		m.send(now, display.LaneEvent{Kind: display.LaneTamper})
	case m.tampered && !m.has(Tamper, active, unreadable, notYetRead):
		m.tampered = false
		m.send(now, display.LaneEvent{Kind: display.LaneTamperEnded})
	}
}

// deadline returns when advance must next be called, or the zero time.
func (m *machine) deadline(now time.Time) (next time.Time) {
	switch {
	case m.stop != nil:
		next = m.stop.until
	case m.grant != nil:
		next = m.grant.until
	}
	if m.anyInput(notYetRead) && now.Before(m.quietUntil) && (next.IsZero() || m.quietUntil.Before(next)) {
		return m.quietUntil
	}
	return next
}
