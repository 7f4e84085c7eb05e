package gate

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/api"
	"github.com/sealgate/sealgate/internal/gate/console"
	"github.com/sealgate/sealgate/internal/gate/flight"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// openAPI loads the current flight and prepares the API. Commands use that even if it has no port.
func (g *gate) openAPI(stateDir string, access *api.Access) {
	g.flight = flight.Open(stateDir, g.applyFlight)
	g.api = api.New(api.Host{
		StateDir: stateDir, Log: g.log, Scans: g.scans, Lane: g.lane, Flight: g.flight, Busy: tuning.Begin,
		Pages:  console.Handler(),
		Name:   func() string { return g.config.Load().Gate },
		Basis:  func() pipeline.Basis { return *g.basis.Load() },
		Verify: g.verify,
		UseOf:  g.records.useOf,
		Status: func() *display.Status {
			g.bus.refresh()
			state, _ := g.bus.current()
			return state
		},
		Subscribe: func(queue chan display.Event) func() {
			g.bus.subscribe(queue)
			return func() { g.bus.unsubscribe(queue) }
		},
	})
	g.api.SetAccess(access)
}

// reconcileAPI keeps the port open unless its address or TLS files change.
func (g *gate) reconcileAPI(ctx context.Context, cfg *config.Config) {
	var jobs []job
	if cfg.API != nil {
		port := cfg.API.Port()
		jobs = append(jobs, job{status.APITopic, port, func(ctx context.Context, started func()) {
			defer tuning.Begin()() // the API may keep every core busy
			g.supervise(ctx, status.APITopic, started, func(opened func()) error {
				defer g.bus.setAPIOpen(false)
				return g.api.Serve(ctx, port, func() {
					g.bus.setAPIOpen(true)
					opened()
				})
			})
		}})
	}
	g.apiPort.reconcile(ctx, jobs)
}

// verify judges codes beside the lane.
func (g *gate) verify(ctx context.Context, codes [][]byte) pipeline.Verdict {
	now := time.Now()
	verdict := pipeline.VerifyUnused(ctx, codes, *g.basis.Load(), now, func(digest [32]byte) error {
		return g.records.check([][32]byte{digest}, now)
	})
	if verdict.Result == credential.Green && g.records.policyMissing.Load() {
		verdict.TurnAway(errPolicyMissing)
	}
	if verdict.Reason == credential.ReasonUnknownSigner {
		g.syncer.RequestEarlySync(string(verdict.Format))
	}
	if g.flightLapsed.Load() {
		verdict.Warnings = append(verdict.Warnings, "The current flight has lapsed, so it was not applied")
	}
	return verdict
}

// divert leaves out the API's scans, whose sender has the code already and waits for a verdict.
func (g *gate) divert(scan scanner.Scan) bool {
	return (scan.Answer == nil || !strings.HasPrefix(scan.Scanner, api.ScannerPrefix)) && g.router.Divert(scan)
}

// applyFlight passes the current flight to the basis, the lane and the status. The lane closes before
// the basis changes and opens after it, so that no scan is judged without the flight that it needs.
func (g *gate) applyFlight(state flight.State) {
	lapsed := state.Flight != nil && state.Flight.Lapsed
	causes := map[lane.Cause]bool{
		lane.FlightLapsed:  lapsed,
		lane.FlightUnknown: state.Unreadable != nil,
		lane.NoFlight:      state.Flight == nil && g.config.Load().Lane.NeedsFlight,
	}
	for cause, closed := range causes {
		if closed {
			g.lane.SetClosed(cause, true)
		}
	}
	g.basisMu.Lock()
	basis := *g.basis.Load()
	basis.Flight = flight.ForPolicy(state.Flight)
	g.basis.Store(&basis)
	g.basisMu.Unlock()
	g.flightLapsed.Store(lapsed)
	g.bus.setFlight(state.Flight)
	for cause, closed := range causes {
		g.lane.SetClosed(cause, closed)
	}

	var problems []string
	if state.Unreadable != nil {
		problems = append(problems, fmt.Sprintf(`%v; set or delete the flight with "sealgate flight"`, state.Unreadable))
	}
	if state.Unsaved != nil {
		problems = append(problems, fmt.Sprintf("a restart would undo the last change of the flight: %v; mend the disk", state.Unsaved))
	}
	g.bus.setProblems(status.FlightTopic, problems...)
}

// flightProblems reports a flight that was set before the policy came to ask about one of its airports.
func (g *gate) flightProblems() []string {
	if basis := g.basis.Load(); basis.Flight != nil {
		if err := basis.Policy.CheckFlight(basis.Flight); err != nil {
			return []string{fmt.Sprintf("the current flight must be set again: %v", err)}
		}
	}
	return nil
}
