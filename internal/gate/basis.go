package gate

import (
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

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
	g.basis.Store(&pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: effective, Relays: g.config.Load().SafeIsland.AllowedRelays()})
	g.bus.setProblems("rules", problems...)
}
