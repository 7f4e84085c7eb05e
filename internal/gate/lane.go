package gate

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/pipeline"
)

const (
	// sameScanWithin is how far apart two scanners may read one code for it to be one scan.
	sameScanWithin = time.Second
	// unshutFile is in the state folder from the start of a gate that has a stop output, until it
	// ends with its turnstile locked. So no scan waits for the disk, and yet no crash goes unnoticed.
	unshutFile = "lane.unshut"
)

// admission connects the judging of scans to the lane. Only the goroutine that judges uses it.
type admission struct {
	*gate
	claimed *use // by the green that is about to be published
}

func (a *admission) claim(ctx context.Context, digests [][32]byte, at time.Time) (warnings []string, err error) {
	a.claimed, warnings, err = a.records.claim(ctx, digests, at)
	if err == nil {
		a.records.recent.add(a.claimed)
	}
	return warnings, err
}

func (a *admission) conclude(outcome *pipeline.Outcome) {
	a.lane.Verdict(outcome, a.claimed, a.publish)
}

// publishLaneEvent passes an event of the lane to all its consumers. It must not block.
func (g *gate) publishLaneEvent(event *display.LaneEvent) {
	g.bus.publishLaneEvent(event)
	g.router.LaneEvent(event)
	if event.Kind != display.LaneStop {
		g.records.recorder.Record(audit.NewLaneRecord(g.config.Load().Gate, event))
	}
}

func stopOutputs(cfg *config.Config) (count int) {
	for _, entry := range cfg.Displays {
		if output, ok := entry.Options.(interface{ HasStop() bool }); ok && output.HasStop() {
			count++
		}
	}
	return count
}

func (g *gate) unshutPath() string { return filepath.Join(g.config.Load().StateDir, unshutFile) }

// configureLane applies a configuration to the lane. It reports whether the lane was already marked
// as running, which at the start means that the last run may have left the turnstile unlocked.
func (g *gate) configureLane(cfg *config.Config) (unshut bool) {
	stops := stopOutputs(cfg)
	g.lane.Configure(cfg.Lane.PassWithin, stops)
	if g.options.WireLane != nil {
		g.options.WireLane(g.lane)
	} else {
		g.lane.Wire(wiringOf(cfg))
	}
	g.flight.Repeat() // for lane.needs_flight
	g.bus.setProblems(status.LaneTopic)
	if stops == 0 {
		return false
	}
	if _, err := os.Stat(g.unshutPath()); !errors.Is(err, fs.ErrNotExist) {
		return true
	}
	if err := atomicfile.WriteFile(g.unshutPath(), nil, 0o640); err != nil {
		g.bus.setProblems(status.LaneTopic, fmt.Sprintf("the lane cannot note that it runs, so every start pulses stop: %v; mend the disk", err))
		return true
	}
	return false
}
