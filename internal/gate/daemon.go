package gate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/api"
	"github.com/sealgate/sealgate/internal/gate/flight"
	"github.com/sealgate/sealgate/internal/gate/forward"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/trust"
)

const (
	// startTimeout is how long start-up waits for devices to open or fail.
	startTimeout = time.Second
	// stopTimeout is how long shutdown waits for a stuck goroutine, such as a display writing to a full pipe.
	stopTimeout     = 700 * time.Millisecond
	scanQueueLength = 64
)

// Options configures Run.
type Options struct {
	Config  *config.Config
	Version string
	Log     *slog.Logger
	// Out is where the terminal display writes.
	Out io.Writer

	// Load rereads the configuration, for each signal on Reload and each "sealgate reload".
	Load   func() (*config.Config, error)
	Reload <-chan os.Signal

	// ExtraDisplay, if set, runs beside the configured displays.
	ExtraDisplay display.Display
	// WireLane, if set, wires the lane in place of the configured inputs, at the start and at each reload.
	WireLane func(*lane.Lane)
	// DemoRoutes, if set, serves /demo/ on each web display.
	DemoRoutes http.Handler
}

type gate struct {
	options Options
	log     *slog.Logger
	config  atomic.Pointer[config.Config]

	syncer  *syncer.Syncer
	records *records
	lane    *lane.Lane
	monitor *monitor
	bus     *statusBus
	reloads service.ReloadRequests

	// basis is rebuilt when trust or policy changes, so a scan only loads it.
	basis    atomic.Pointer[pipeline.Basis]
	basisMu  sync.Mutex
	policy   *policy.Policy // as configured, without the rules of trust sources
	scans    chan scanner.Scan
	probe    chan struct{} // a send succeeds only while the lane is responsive
	devices  sync.Map      // scanner.Device by scanner name
	scanners workerSet
	displays workerSet
	wired    wiredDevices

	router    forward.Router
	receivers workerSet

	api     *api.Server
	apiPort workerSet
	flight  *flight.Store
	// flightMu makes missingFlight change together with the flight of the basis.
	flightMu      sync.RWMutex
	missingFlight lane.Cause
}

// Run runs the gate until ctx ends.
func Run(ctx context.Context, options Options) error {
	g, err := open(options)
	if err != nil {
		return err
	}
	serveControl, err := g.openControl(ctx)
	if err != nil {
		return errors.Join(err, g.close())
	}
	var tasks sync.WaitGroup
	tasks.Go(serveControl)
	tasks.Go(func() { g.syncer.Run(ctx, g.refreshBasis) })
	tasks.Go(func() { g.records.recorder.Run(ctx) })
	tasks.Go(func() { g.records.runFleetLink(ctx) })

	unshut := g.configureLane(options.Config)
	g.reconcileReceivers(ctx, options.Config)
	// Scanners before displays, so that a client that finds the socket can scan at once.
	g.reconcileScanners(ctx, options.Config)
	g.bus.refresh()
	g.reconcileDisplays(ctx, options.Config)
	g.reconcileInputs(ctx, options.Config)

	if unshut {
		g.lane.Shut()
	}
	admitted := &admission{gate: g}
	judge := &pipeline.Lane{
		Basis: func() pipeline.Basis { return *g.basis.Load() }, Now: time.Now,
		Admit: g.lane.Admit, SameScanWithin: sameScanWithin, Divert: g.divert,
		Check: g.records.check, CheckElsewhere: g.records.checkElsewhere,
		Claim: admitted.claim, Publish: admitted.conclude, Asking: g.monitor.noteRelayFetch, Probe: g.probe, Log: g.log,
	}
	tasks.Go(func() { judge.Run(ctx, g.scans) })
	g.reconcileAPI(ctx, options.Config)
	tasks.Go(func() { g.flight.Run(ctx) })
	tasks.Go(func() { g.bus.run(ctx) })
	tasks.Go(func() { feedWatchdog(ctx, g.probe) })
	g.log.Info("started", "gate", options.Config.Gate, "version", options.Version)
	service.NotifyReady()

	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-options.Reload:
			_ = g.reload(ctx) // a failure is reported in the status
		case result := <-g.reloads:
			result <- g.reload(ctx)
		}
	}
	service.NotifyStopping()
	unlocked := g.lane.Stop()
	wait.AtMost(stopTimeout, tasks.Wait, g.apiPort.wait, g.scanners.wait, g.receivers.wait, g.displays.wait, g.wired.inputs.wait)
	if !unlocked {
		_ = os.Remove(g.unshutPath()) // if it stays, the next start pulses stop
	}
	return g.close()
}

func open(options Options) (_ *gate, err error) {
	cfg := options.Config
	if cfg.Hub != nil {
		return nil, errors.New(`this is a hub's configuration; start it with "sealgate hub"`)
	}
	g := &gate{options: options, log: options.Log, scans: make(chan scanner.Scan, scanQueueLength), probe: make(chan struct{})}
	g.config.Store(cfg)
	g.router.Log = g.log
	g.reloads = make(service.ReloadRequests)
	g.bus = newStatusBus(g.log, g.health)
	g.lane = lane.New(g.publishLaneEvent)
	g.monitor = newMonitor(g)
	if g.policy, err = policy.New(cfg.Policy); err != nil {
		return nil, err
	}
	access, err := cfg.API.Load()
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(cfg.StateDir, 0o750); err != nil {
		return nil, fmt.Errorf("state_dir: %w; set state_dir to a folder that this user can write to", err)
	}
	if service.Running(cfg.StateDir) {
		return nil, fmt.Errorf("another sealgate is running on %s; stop it, or give this gate a state_dir of its own", cfg.StateDir)
	}
	if g.syncer, err = syncer.Open(cfg.Trust, cfg.StateDir, g.log, tuning.Trust{}); err != nil {
		return nil, err
	}
	if g.records, err = openRecords(g); err != nil {
		return nil, errors.Join(err, g.syncer.Close())
	}
	g.refreshBasis()
	g.openAPI(cfg.StateDir, access)
	return g, nil
}

func (g *gate) close() error {
	g.records.close()
	return g.syncer.Close()
}

// publish passes a verdict to all its consumers. It runs for every scan and must not block.
func (g *gate) publish(outcome *pipeline.Outcome) {
	g.api.Record(outcome)
	g.bus.publish(outcome)
	g.monitor.tally.Record(outcome)
	g.monitor.metrics.Record(&outcome.Verdict)
	if outcome.Result == credential.Green {
		// Let the displays switch the relay now. Go runs the goroutine that was woken last first,
		// and that would be the recorder, which writes a file.
		runtime.Gosched()
	}
	g.router.Verdict(outcome)
	g.records.record(outcome)
	if outcome.Reason == credential.ReasonUnknownSigner {
		g.syncer.RequestEarlySync(string(outcome.Format))
	}
}

// health returns whether the gate can verify scans, and the problems of lane, trust, records and fleet.
func (g *gate) health(at time.Time) (canVerify bool, problems []problem) {
	canVerify = !g.records.policyMissing.Load() && g.syncer.Usable(at) && (*snapshot.Snapshot)(g.basis.Load().Trust).CheckClock(at) == nil
	turnstile := g.lane.Status()
	return canVerify && turnstile.State != lane.Closed, slices.Concat(
		problemsAbout(status.LaneTopic, turnstile.Problems),
		problemsAbout(status.FlightTopic, g.flightProblems()),
		problemsAbout(status.ClockTopic, g.syncer.ClockProblems(at)),
		problemsAbout(status.TrustTopic, g.syncer.SourceProblems(at)),
		problemsAbout("records", g.records.problems(at)))
}

// refreshBasis applies the newest trust snapshot, including the rules that its sources publish.
func (g *gate) refreshBasis() { g.setPolicy(nil) }

// setPolicy rebuilds the basis from a policy, the newest trust and the configured relays. nil
// keeps the current policy.
func (g *gate) setPolicy(configured *policy.Policy) {
	g.basisMu.Lock()
	defer g.basisMu.Unlock()
	defer g.bus.changed()
	snapshot := g.syncer.Snapshot()
	if configured != nil {
		g.policy = configured
	} else if current := g.basis.Load(); current != nil && current.Trust == (*trust.Snapshot)(snapshot) {
		return
	}
	effective, problems := g.policy.WithRules(snapshot.Rules())
	next := &pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: effective, Relays: g.config.Load().SafeIsland.AllowedRelays()}
	if current := g.basis.Load(); current != nil {
		next.Flight = current.Flight
	}
	g.basis.Store(next)
	g.bus.setProblems("rules", problems...)
}

// check refuses codes that have opened this gate. It waits for the policy, which has reuse_after.
func (r *records) check(digests [][32]byte, at time.Time) error {
	if r.policyMissing.Load() {
		return nil
	}
	return r.recorder.Check(digests, at)
}

// checkElsewhere refuses a code that has opened another gate of the fleet.
func (r *records) checkElsewhere(ctx context.Context, digest [32]byte) error {
	if m := r.fleet.Load(); m != nil {
		_, err := m.UsedElsewhere(ctx, digest) // with no answer, the claim still comes before a green
		return err
	}
	return nil
}
