// Package display defines the outputs that show verdicts to people and to hardware. Each type
// of display is a subpackage, and a row of the table in internal/display/outputs. Each display
// has its own queue, so none can delay a scan or another display.
package display

import (
	"context"
	"time"

	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

// Display is one output of a gate.
type Display interface {
	// Run opens the output, calls opened, and shows events until ctx ends. It
	// then leaves the output in its safe state and returns at once. After an
	// error it is run again. The first event of each run is the status, and no
	// verdict from before opened was called is ever delivered.
	Run(ctx context.Context, events <-chan Event, opened func()) error
}

// Event is a verdict, a new status or an event of the lane; the others are nil.
// Each is shared among displays and must not be changed.
type Event struct {
	Outcome *pipeline.Outcome
	Status  *Status
	Lane    *LaneEvent
}

// LaneEvent is something that happened at the turnstile, other than a scan.
type LaneEvent struct {
	Kind LaneEventKind `json:"event"`
	Time time.Time     `json:"time"`
	// Outcome says how a passage ended.
	Outcome PassageOutcome `json:"outcome,omitzero"`
	// By and Why say who asked for an override or a release, and for what reason.
	// Why is also the cause of a closing.
	By  string `json:"by,omitzero"`
	Why string `json:"why,omitzero"`
	// GivenBack is set if proofs may be used again. UsedAgain is set for a
	// passage that came just after its time-out, and takes that back.
	GivenBack bool `json:"given_back,omitzero"`
	UsedAgain bool `json:"used_again,omitzero"`
	// Stopped is set for LaneStop. Each display with a stop output calls it once,
	// when the device has confirmed that the output is on. It does not block.
	Stopped func() `json:"-"`
}

// LaneEventKind names an event of the lane.
type LaneEventKind string

// The events of a lane.
const (
	LanePassage LaneEventKind = "passage"
	// LaneOverride lets one person through. It moves the relay as a green does.
	LaneOverride LaneEventKind = "override"
	// LaneRelease records that a person gave a proof back.
	LaneRelease LaneEventKind = "release"
	LaneClosed  LaneEventKind = "closed"
	LaneOpened  LaneEventKind = "opened"
	// LaneTamper and LaneTamperEnded follow the tamper input.
	LaneTamper      LaneEventKind = "tamper"
	LaneTamperEnded LaneEventKind = "tamper_ended"
	// LaneStop is a command to outputs: end the relay, then pulse stop. Displays
	// for people and programs ignore it.
	LaneStop LaneEventKind = "stop"
)

// PassageOutcome says how a passage ended.
type PassageOutcome string

// The outcomes of a passage.
const (
	Passed       PassageOutcome = "passed"
	TimedOut     PassageOutcome = "timeout"
	Unauthorised PassageOutcome = "unauthorised"
)

// Status is the state of the gate between scans.
type Status struct {
	// Ready means that a scanner is connected (or, with none, the API is open), the gate has usable trust, and the lane is not closed.
	Ready    bool            `json:"ready"`
	Scanners []scanner.State `json:"scanners"`
	// Problems are sentences for a technician.
	Problems []string `json:"problems"`
	// LaneClosed is the cause for which the lane is closed, if it is.
	LaneClosed string `json:"lane_closed,omitzero"`
	// Flight is the current flight, if one is set.
	Flight *Flight `json:"flight,omitzero"`
}
