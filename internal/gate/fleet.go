package gate

import (
	"context"
	"reflect"
	"sync/atomic"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/client"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// membership is the gate's place in a fleet, under one configuration.
type membership struct {
	*client.Link
	config client.Config
	source string
}

// tally counts verdicts for the hub.
type tally struct{ green, red, pending atomic.Uint64 }

func (t *tally) add(result credential.Result) {
	switch result {
	case credential.Green:
		t.green.Add(1)
	case credential.Pending:
		t.pending.Add(1)
	default:
		t.red.Add(1)
	}
}

// join returns the membership that a configuration asks for: nil, the present
// one if nothing has changed, or else one that does not run yet.
func (r *records) join(config *config.Config) (*membership, error) {
	if config.Fleet == nil {
		return nil, nil
	}
	var before *client.Link
	if m := r.fleet.Load(); m != nil {
		if m.source == config.FleetSource() && reflect.DeepEqual(m.config, *config.Fleet) {
			return m, nil
		}
		before = m.Link
	}
	link, err := client.Open(*config.Fleet, client.Host{
		StateDir: config.StateDir, Ledger: r.ledger, Keeper: r.gate.keeper, Source: config.FleetSource(),
		PolicyChanged: r.applyPolicy, Describe: r.describe, Log: r.gate.log, Before: before,
	})
	if err != nil {
		return nil, err
	}
	return &membership{link, *config.Fleet, config.FleetSource()}, nil
}

// keepLinked runs the link of the configuration in force until ctx ends.
func (r *records) keepLinked(ctx context.Context) {
	var links crew
	defer links.wait()
	for {
		var jobs []job
		if m := r.fleet.Load(); m != nil {
			jobs = append(jobs, job{"fleet", reflect.ValueOf(m).Pointer(), func(ctx context.Context, settled func()) {
				settled()
				m.Run(ctx)
			}})
		}
		links.align(ctx, jobs)
		select {
		case <-ctx.Done():
			return
		case <-r.rejoined:
		}
	}
}

// inForce returns the hub's policy if that applies, and else the file's.
func (r *records) inForce() fleet.Policy {
	if m := r.fleet.Load(); m != nil {
		if published := m.Policy(); published != nil {
			return *published
		}
	}
	return r.own
}

// applyPolicy puts in force whichever policy applies.
func (r *records) applyPolicy() {
	r.choosing.Lock()
	defer r.choosing.Unlock()
	r.gate.setPolicy(r.configureLedger())
	r.unruled.Store(r.awaitsPolicy())
}

func (r *records) awaitsPolicy() bool {
	m := r.fleet.Load()
	return m != nil && m.AwaitsPolicy()
}

func (r *records) configureLedger() *policy.Policy {
	chosen := r.inForce()
	if r.awaitsPolicy() {
		chosen.ReuseAfter = untilRuled
	}
	r.waits.Store(int64(chosen.Timeout))
	r.ledger.Configure(ledgerSettings(r.gate.config.Load(), chosen.ReuseAfter))
	return chosen.Policy
}

func (r *records) describe(state *fleet.GateState) {
	status, basis := r.gate.board.current(), r.gate.basis.Load()
	state.Version, state.Ready, state.Problems = r.gate.options.Version, status.Ready, status.Problems
	state.PolicyVersion, state.TrustVersion = basis.Policy.Version(), basis.Trust.Version()
	state.Verdicts = fleet.Verdicts{Green: r.tally.green.Load(), Red: r.tally.red.Load(), Pending: r.tally.pending.Load()}
	for _, s := range status.Scanners {
		state.Scanners = append(state.Scanners, fleet.Scanner{Name: s.Name, Connected: s.Connected})
	}
}
