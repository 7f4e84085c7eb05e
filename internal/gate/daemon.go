// Package gate wires a gate together: scanners into the pipeline, the
// pipeline into displays, and trust and policy under both.
package gate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// settleTime is how long start-up waits for devices to open or fail.
	settleTime = time.Second
	// stopTime is how long a stop waits for a part that is stuck, such as a
	// display writing to a full pipe.
	stopTime = 700 * time.Millisecond
	// waitingScans is the length of the queue before the pipeline.
	waitingScans = 64
)

// Options is what a daemon runs with.
type Options struct {
	Config  *config.Config
	Version string
	Log     *slog.Logger
	// Out is where the terminal display writes.
	Out io.Writer

	// Load reads the configuration again, on each signal from Reload and when a command asks.
	Load   func() (*config.Config, error)
	Reload <-chan os.Signal

	// Watcher, if set, is one more display.
	Watcher display.Display
	// Visitors, if set, gives the web display its routes for the demonstration.
	Visitors http.Handler
}

// gate is a running daemon.
type gate struct {
	options Options
	log     *slog.Logger
	config  atomic.Pointer[config.Config]

	keeper   *syncer.Keeper
	records  *records
	operator *operator
	board    *board
	reloads  service.Reloads

	// basis is rebuilt when trust or policy changes, so a scan only loads it.
	basis    atomic.Pointer[pipeline.Basis]
	rebuild  sync.Mutex
	policy   *policy.Policy // as configured, without the rules of trust sources
	scans    chan scanner.Scan
	probe    chan struct{} // a send on it shows that the lane answers
	devices  sync.Map      // a scanner's name to its scanner.Device
	scanners crew
	displays crew
}

// Run drives the gate until ctx ends.
func Run(ctx context.Context, options Options) error {
	g, err := open(options)
	if err != nil {
		return err
	}
	serveControl, err := g.openControl(ctx)
	if err != nil {
		return errors.Join(err, g.close())
	}
	var parts sync.WaitGroup
	parts.Go(serveControl)
	parts.Go(func() { g.keeper.Run(ctx, g.refreshBasis) })
	parts.Go(func() { g.records.run(ctx) })

	// Scanners first, so that a client that finds the socket can scan at once.
	g.alignScanners(ctx, options.Config)
	g.board.refresh()
	g.alignDisplays(ctx, options.Config)

	lane := &pipeline.Lane{
		Basis: func() pipeline.Basis { return *g.basis.Load() }, Now: time.Now,
		Claim: g.records.claim, Publish: g.publish, Asking: g.operator.asking, Probe: g.probe, Log: g.log,
	}
	parts.Go(func() { lane.Run(ctx, g.scans) })
	parts.Go(func() { g.board.run(ctx) })
	parts.Go(func() { feedWatchdog(ctx, g.probe) })
	g.log.Info("started", "gate", options.Config.Gate, "version", options.Version)
	service.NotifyReady()

	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-options.Reload:
			_ = g.reload(ctx) // it is among the problems
		case outcome := <-g.reloads:
			outcome <- g.reload(ctx)
		}
	}
	service.NotifyStopping()
	wait.AtMost(stopTime, parts.Wait, g.scanners.wait, g.displays.wait)
	return g.close()
}

func open(options Options) (_ *gate, err error) {
	config := options.Config
	if config.Hub != nil {
		return nil, errors.New(`this is a hub's configuration; start it with "sealgate hub"`)
	}
	g := &gate{options: options, log: options.Log, scans: make(chan scanner.Scan, waitingScans), probe: make(chan struct{})}
	g.config.Store(config)
	g.reloads = make(service.Reloads)
	g.board = newBoard(g.log, g.health)
	if g.policy, err = policy.New(config.Policy); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(config.StateDir, 0o750); err != nil {
		return nil, fmt.Errorf("state_dir: %w; set state_dir to a folder that this user can write to", err)
	}
	if service.Running(config.StateDir) {
		return nil, fmt.Errorf("another sealgate is running on %s; stop it, or give this gate a state_dir of its own", config.StateDir)
	}
	if g.keeper, err = syncer.Open(config.Trust, config.StateDir, g.log, tuning.Trust{}); err != nil {
		return nil, err
	}
	if g.records, err = openRecords(g); err != nil {
		return nil, errors.Join(err, g.keeper.Close())
	}
	g.operator = newOperator(g)
	g.refreshBasis()
	return g, nil
}

func (g *gate) close() error {
	return errors.Join(g.records.close(), g.keeper.Close())
}

// publish is on the scan's path: nothing that it calls may block.
func (g *gate) publish(outcome *pipeline.Outcome) {
	g.board.publish(outcome)
	g.records.record(outcome)
	g.operator.record(outcome)
	if outcome.Reason == credential.ReasonUnknownSigner {
		g.keeper.Nudge(string(outcome.Format))
	}
}

// health returns whether the gate can judge, and what is wrong behind the devices.
func (g *gate) health(at time.Time) (able bool, problems []string) {
	able = g.records.able() && g.keeper.Usable(at) && (*snapshot.Snapshot)(g.basis.Load().Trust).CheckClock(at) == nil
	return able, append(g.keeper.Problems(at), g.records.problems(at)...)
}
