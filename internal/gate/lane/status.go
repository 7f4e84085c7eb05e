package lane

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// suspectTimeouts is how many time-outs in a row suggest a dead sensor.
	suspectTimeouts = 3
	maxRecent       = 20
)

// Cause is why a lane is closed.
type Cause string

// The causes of a closing.
const (
	Inhibited       Cause = "inhibit"
	InputUnreadable Cause = "input_unreadable"
	NoFlight        Cause = "no_flight"
	FlightLapsed    Cause = "flight_lapsed"
	FlightUnknown   Cause = "flight_unreadable"
	stopping        Cause = "stopping"
)

var causeTexts = map[Cause]string{
	Inhibited:       "the inhibit input is active",
	InputUnreadable: "an input cannot be read",
	NoFlight:        "no flight is set, and lane.needs_flight asks for one",
	FlightLapsed:    "the flight has lapsed, and none has been set or deleted since",
	FlightUnknown:   "the stored flight cannot be read",
	stopping:        "the gate is stopping",
}

// Text returns the cause in words.
func (c Cause) Text() string { return cmp.Or(causeTexts[c], string(c)) }

// Fault returns the fault lane_closed, with the cause.
func (c Cause) Fault() error {
	return credential.Faultf(credential.ReasonLaneClosed, "The lane is closed: %s", c.Text())
}

// State is what a lane does with a scan.
type State string

// The states of a lane.
const (
	Free    State = "free"
	Granted State = "granted"
	Closed  State = "closed"
)

// Status describes a lane. Nothing in it identifies a traveller.
type Status struct {
	State    State  `json:"state"`
	Tampered bool   `json:"tampered"`
	Counts   Counts `json:"counts"`
	// Recent has the newest event first.
	Recent   []display.LaneEvent `json:"recent"`
	Problems []string            `json:"-"`
	// InUse is false for a gate that has no inputs and has had no event.
	InUse bool `json:"-"`
}

// Counts are the events since the start.
type Counts struct {
	Passed       uint64 `json:"passed"`
	TimedOut     uint64 `json:"timeout"`
	Unauthorised uint64 `json:"unauthorised"`
	Overrides    uint64 `json:"overrides"`
	Closings     uint64 `json:"closings"`
	Tamperings   uint64 `json:"tamperings"`
}

type history struct {
	counts Counts
	recent []display.LaneEvent
}

func (h *history) add(event *display.LaneEvent) {
	switch c := &h.counts; {
	case event.Kind == display.LaneStop:
		return
	case event.Outcome == display.Passed:
		c.Passed++
	case event.Outcome == display.TimedOut:
		c.TimedOut++
	case event.Outcome == display.Unauthorised:
		c.Unauthorised++
	case event.Kind == display.LaneOverride:
		c.Overrides++
	case event.Kind == display.LaneClosed:
		c.Closings++
	case event.Kind == display.LaneTamper:
		c.Tamperings++
	}
	h.recent = slices.Insert(h.recent[:min(len(h.recent), maxRecent-1)], 0, *event)
}

// Status returns the lane's state, counts and problems.
func (l *Lane) Status() (s Status) {
	l.do(func(m *machine, _ time.Time) {
		s = Status{State: Free, Tampered: m.tampered, Counts: l.history.counts, Recent: slices.Clone(l.history.recent), Problems: m.problems()}
		s.InUse = len(m.levels) > 0 || len(s.Recent) > 0
		if m.cause() != "" {
			s.State = Closed
		} else if m.grant != nil {
			s.State = Granted
		}
	})
	return s
}

func (m *machine) problems() (problems []string) {
	if m.announced != "" {
		problems = append(problems, "the lane is closed: "+m.announced.Text())
	}
	if m.tampered {
		problems = append(problems, "the tamper input is active; check the gate's housing, and the wire of its switch")
	}
	if m.timeouts >= suspectTimeouts {
		problems = append(problems, fmt.Sprintf(
			"%d or more time-outs in a row, with no passage; the sensor may be dead, so check the passed input and its wire", suspectTimeouts))
	}
	return problems
}
