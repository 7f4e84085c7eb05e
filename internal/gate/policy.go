package gate

import (
	"errors"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
)

const droppedAdvice = `put one back, or write "policy: default" if the default rules are meant`

// activePolicy returns the policy to judge by, and what the operator should know about that choice.
// The caller holds policyMu.
func (r *records) activePolicy() (chosen fleet.Policy, problems []string) {
	cfg, m := r.gate.config.Load(), r.fleet.Load()
	switch published := m.hubPolicy(); {
	case published != nil:
		if m.config.Policy == "" && !r.filePolicy.IsDefault() {
			problems = []string{"this gate's own policy is ignored, because the hub has one; " +
				"set fleet.policy to both to apply the two, or to hub or local for one of them"}
		}
		return m.config.Choose(r.filePolicy, published), problems
	case cfg.Policy.IsStated() || r.inForce.Policy == nil || r.inForce.IsDefault():
		return r.filePolicy, nil
	case !r.awaitsPolicy():
		problems = []string{"neither the hub nor this gate has a policy now, so the last one stays in force; " + droppedAdvice}
	}
	return r.inForce, problems
}

// hubPolicy is nil outside a fleet, and if no policy of the hub's applies.
func (m *membership) hubPolicy() *fleet.Policy {
	if m == nil {
		return nil
	}
	return m.Policy()
}

// checkDropped refuses a configuration that would drop a policy in force without saying so.
func (r *records) checkDropped(cfg *config.Config, m *membership) error {
	r.policyMu.Lock()
	defer r.policyMu.Unlock()
	old := r.fleet.Load()
	switch {
	case cfg.Policy.IsStated():
	case m.hubPolicy() == nil && (m == nil || !m.AwaitsPolicy()) && !r.inForce.IsDefault():
		return errors.New("the gate would be left with no policy; " + droppedAdvice)
	case m != nil && m.config.Policy == "both" && !r.filePolicy.IsDefault() && (old.hubPolicy() == nil || old.config.Policy == "both"):
		return errors.New("the file no longer has the gate's own policy; put it back, or set fleet.policy to hub if the hub's alone is meant")
	}
	return nil
}
