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
			defer tuning.CollectLessOften()()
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

// verify judges codes beside the lane. Of the causes that close the lane, only a missing flight stops it,
// and only under a policy in which the flight could change the verdict.
func (g *gate) verify(ctx context.Context, codes [][]byte, waiting func(wait func())) (verdict pipeline.Verdict) {
	now := time.Now()
	basis, missing := g.basisAndMissingFlight()
	if missing != "" && basis.Policy.DependsOnFlight(now) {
		verdict.TurnAway(missing.Fault())
		return verdict
	}
	member, fleetAnswers := g.records.fleet.Load(), true
	verdict = pipeline.VerifyUnused(ctx, codes, *basis, now, func(digest [32]byte) error {
		err := g.records.check([][32]byte{digest}, now)
		if err == nil && member != nil && fleetAnswers {
			waiting(func() { fleetAnswers, err = member.UsedElsewhere(ctx, digest) })
		}
		return err
	})
	if verdict.Result == credential.Green && g.records.policyMissing.Load() {
		verdict.TurnAway(errPolicyMissing)
	}
	if verdict.Reason == credential.ReasonUnknownSigner {
		g.syncer.RequestEarlySync(string(verdict.Format))
	}
	if !fleetAnswers {
		if err := member.FaultIfSilent(); err != nil && verdict.Result == credential.Green {
			verdict.TurnAway(err)
		}
		verdict.Warnings = append(verdict.Warnings, fleetSilentWarning)
	}
	return verdict
}

// basisAndMissingFlight returns the basis, and why it lacks a flight that it should have, or "".
func (g *gate) basisAndMissingFlight() (*pipeline.Basis, lane.Cause) {
	g.flightMu.RLock()
	defer g.flightMu.RUnlock()
	return g.basis.Load(), g.missingFlight
}

// divert leaves out the API's scans, whose sender has the code already and waits for a verdict.
func (g *gate) divert(scan scanner.Scan) bool {
	return (scan.Answer == nil || !strings.HasPrefix(scan.Scanner, api.ScannerPrefix)) && g.router.Divert(scan)
}

// applyFlight passes the current flight to the basis, the lane and the status. The lane closes before
// the basis changes and opens after it, so that no scan is judged without the flight that it needs.
func (g *gate) applyFlight(state flight.State) {
	causes := map[lane.Cause]bool{
		lane.FlightLapsed:  state.Flight != nil && state.Flight.Lapsed,
		lane.FlightUnknown: state.Unreadable != nil,
		lane.NoFlight:      state.Flight == nil && state.Unreadable == nil && g.config.Load().Lane.NeedsFlight,
	}
	var missing lane.Cause
	for cause, closed := range causes {
		if closed {
			missing = cause
			g.lane.SetClosed(cause, true)
		}
	}
	g.basisMu.Lock()
	g.flightMu.Lock()
	basis := *g.basis.Load()
	basis.Flight = flight.ForPolicy(state.Flight)
	g.basis.Store(&basis)
	g.missingFlight = missing
	g.flightMu.Unlock()
	g.basisMu.Unlock()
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
