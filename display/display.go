// Package display defines the outputs that show verdicts to people and to hardware. Each type
// of display is a subpackage, and a row of the table in internal/display/outputs. Each display
// has its own queue, so none can delay a scan or another display.
package display

import (
	"context"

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

// Event is a verdict or a new status; the other is nil. Both are shared among
// displays and must not be changed.
type Event struct {
	Outcome *pipeline.Outcome
	Status  *Status
}

// Status is the state of the gate between scans.
type Status struct {
	// Ready means that a scanner is connected and the gate has usable trust.
	Ready    bool            `json:"ready"`
	Scanners []scanner.State `json:"scanners"`
	// Problems are sentences for a technician.
	Problems []string `json:"problems"`
}
