package gate

import (
	"context"
	"reflect"

	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/client"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// membership is a link to the fleet, with the configuration that it was opened for.
type membership struct {
	*client.Link
	config client.Config
	source string
}

// join returns the membership that cfg needs: nil without a fleet, the current one if nothing
// changed, or else a new one that is not running yet.
func (r *records) join(cfg *config.Config) (*membership, error) {
	if cfg.Fleet == nil {
		return nil, nil
	}
	var before *client.Link
	if m := r.fleet.Load(); m != nil {
		if m.source == cfg.FleetSource() && reflect.DeepEqual(m.config, *cfg.Fleet) {
			return m, nil
		}
		before = m.Link
	}
	link, err := client.Open(*cfg.Fleet, client.Host{
		StateDir: cfg.StateDir, Recorder: r.recorder, Syncer: r.gate.syncer, Source: cfg.FleetSource(),
		PolicyChanged: r.applyPolicy, Describe: r.describe, Log: r.gate.log, Previous: before,
	})
	if err != nil {
		return nil, err
	}
	return &membership{link, *cfg.Fleet, cfg.FleetSource()}, nil
}

// runFleetLink runs the current membership's link until ctx ends, and replaces it after a reload.
func (r *records) runFleetLink(ctx context.Context) {
	var links workerSet
	defer links.wait()
	for {
		var jobs []job
		if m := r.fleet.Load(); m != nil {
			jobs = append(jobs, job{"fleet", reflect.ValueOf(m).Pointer(), func(ctx context.Context, started func()) {
				started()
				m.Run(ctx)
			}})
		}
		links.reconcile(ctx, jobs)
		select {
		case <-ctx.Done():
			return
		case <-r.fleetChanged:
		}
	}
}

// applyPolicy passes the active policy to the recorder and the lane.
func (r *records) applyPolicy() {
	r.policyMu.Lock()
	defer r.policyMu.Unlock()
	r.gate.setPolicy(r.configureRecorder())
	r.policyMissing.Store(r.awaitsPolicy())
}

func (r *records) awaitsPolicy() bool {
	m := r.fleet.Load()
	return m != nil && m.AwaitsPolicy()
}

func (r *records) configureRecorder() *policy.Policy {
	chosen, problems := r.activePolicy()
	r.inForce = chosen
	r.policyProblems.Store(&problems)
	if r.awaitsPolicy() {
		chosen.ReuseAfter = recorder.Forever
	}
	r.policyTimeout.Store(int64(chosen.Timeout))
	r.recorder.Configure(recorder.Settings{Audit: r.gate.config.Load().Audit, ReuseAfter: chosen.ReuseAfter})
	return chosen.Policy
}

func (r *records) describe(state *fleet.GateState) {
	status, _ := r.gate.bus.current()
	basis := r.gate.basis.Load()
	state.Version, state.Ready, state.Problems = r.gate.options.Version, status.Ready, status.Problems
	state.PolicyVersion, state.RulesVersion = basis.Policy.LegacyVersion(), basis.Policy.Version()
	if f := status.Flight; f != nil && !f.Lapsed {
		state.Flight = f.String()
	}
	state.TrustVersion = basis.Trust.Version()
	totals := r.gate.monitor.tally.Totals()
	state.Verdicts = fleet.Verdicts{Green: totals[credential.Green], Red: totals[credential.Red], Pending: totals[credential.Pending]}
	if s := r.gate.lane.Status(); s.InUse {
		state.Lane = &fleet.Lane{Closed: s.State == lane.Closed, Tampered: s.Tampered, Counts: fleet.LaneCounts(s.Counts)}
	}
	for _, s := range status.Scanners {
		state.Scanners = append(state.Scanners, fleet.Scanner{Name: s.Name, Connected: s.Connected})
	}
}
