package hub

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// policies is the fleet's policy, and those of its groups.
type policies struct {
	rules
	groups []group
}

type group struct {
	rules
	name  string
	gates []string
}

func compilePolicies(config *config.Hub) (*policies, error) {
	common, err := compileRules(config.Policy)
	if err != nil {
		return nil, err
	}
	all := &policies{rules: *common}
	for _, g := range config.Groups {
		own, err := compileRules(&g.Policy)
		if err != nil {
			return nil, fmt.Errorf("group %q: %w", g.Name, err)
		}
		all.groups = append(all.groups, group{*own, g.Name, g.Gates})
	}
	return all, nil
}

// longestReuse is how long the fleet must keep a claim.
func (p *policies) longestReuse() time.Duration {
	longest := p.reuseAfter
	for _, g := range p.groups {
		longest = max(longest, g.reuseAfter)
	}
	return longest
}

// drops reports whether r would replace real rules by the default, without having asked for it.
func (r *rules) drops(old *rules) bool {
	return !r.stated && old.policy != nil && !(fleet.Policy{Policy: old.policy}).IsDefault()
}

const droppedAdvice = `put it back, or write "policy: default" if the default rules are meant`

func (p *policies) checkDropped(old *policies) error {
	if p.drops(&old.rules) {
		return errors.New("the file no longer has a policy; " + droppedAdvice)
	}
	for _, g := range p.groups {
		if slices.ContainsFunc(old.groups, func(was group) bool { return was.name == g.name && g.drops(&was.rules) }) {
			return fmt.Errorf("group %q no longer has a policy; %s", g.name, droppedAdvice)
		}
	}
	return nil
}

func (h *hub) savedPolicyPath() string {
	return filepath.Join(h.config.Load().StateDir, "published-policy.json")
}

// keepSavedPolicy goes on with the last run's policy, if the file has lost its own since.
func (h *hub) keepSavedPolicy(p *policies) error {
	if p.stated {
		return nil
	}
	data, err := os.ReadFile(h.savedPolicyPath())
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return nil
	}
	var saved *fleet.Policy
	if err == nil {
		saved, err = fleet.DecodePolicy(data)
	}
	if err != nil {
		return fmt.Errorf("the file no longer has a policy, and %s cannot be read (%w); %s", h.savedPolicyPath(), err, droppedAdvice)
	}
	if !saved.IsDefault() {
		p.rules = rules{policy: saved.Policy, encoded: data, reuseAfter: saved.ReuseAfter}
		h.setProblem("policy", "the file no longer has a policy, so the last one stays in force; %s", droppedAdvice)
	}
	return nil
}

// setPolicies puts policies in force, and saves the fleet's for keepSavedPolicy.
func (h *hub) setPolicies(p *policies) {
	h.policy.Store(p)
	if err := atomicfile.WriteFile(h.savedPolicyPath(), p.encoded, 0o640); err != nil {
		h.setProblem("saved policy", "no copy of the policy could be saved: %v", err)
	} else {
		h.clearProblem("saved policy")
	}
}

// checkGroups reports the members of groups that cannot be on their group's policy.
func (h *hub) checkGroups(gates []GateView) {
	var faults []string
	for _, g := range h.policy.Load().groups {
		for _, name := range g.gates {
			var fault string
			switch i := slices.IndexFunc(gates, func(gate GateView) bool { return strings.EqualFold(gate.Name, name) }); {
			case i < 0:
				fault = "is not enrolled; check its name"
			case gates[i].Report == nil:
				continue
			case gates[i].Report.PolicyMode == "":
				fault = "is too old for groups, and does not apply the group's policy; upgrade it"
			case gates[i].Report.PolicyMode == "local":
				fault = "does not apply the group's policy, because its fleet.policy is local; set that to both"
			default:
				continue
			}
			faults = append(faults, fmt.Sprintf("gate %s of group %q %s", name, g.name, fault))
		}
	}
	if faults == nil {
		h.clearProblem("groups")
		return
	}
	h.setProblem("groups", "%s", strings.Join(faults, "\n"))
}

// assign fills in a gate's group, and whether it applies the policy that is published for it.
func (p *publication) assign(gate *GateView) {
	assigned := p.rules.policy
	gate.AssignedPolicy = p.policyVersion
	if i := p.announcement.GroupOf(gate.Name); i >= 0 {
		gate.Group, gate.AssignedPolicy, assigned = p.rules.groups[i].name, p.groupVersions[i], p.rules.groups[i].policy
	}
	switch r := gate.Report; {
	case r == nil || assigned == nil:
	case r.PolicyMode == "both":
		gate.OtherPolicy = r.HubPolicyVersion != assigned.Version()
	default:
		gate.OtherPolicy = r.PolicyVersion != gate.AssignedPolicy
	}
}
