package gate

import (
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

// refreshBasis puts the newest trust in force, with any rules that it brings.
func (g *gate) refreshBasis() { g.setPolicy(nil) }

// setPolicy puts a policy in force, with the relays of the present configuration.
// nil keeps the present policy.
func (g *gate) setPolicy(configured *policy.Policy) {
	g.rebuild.Lock()
	defer g.rebuild.Unlock()
	defer g.board.changed()
	snapshot := g.keeper.Snapshot()
	if configured != nil {
		g.policy = configured
	} else if current := g.basis.Load(); current != nil && current.Trust == (*trust.Snapshot)(snapshot) {
		return
	}
	effective, problems := g.policy.WithRules(snapshot.Rules())
	g.basis.Store(&pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: effective, Relays: g.config.Load().SafeIsland.Listed()})
	g.board.setProblems("rules", problems...)
}
