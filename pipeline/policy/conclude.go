package policy

import (
	"slices"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// conclude decides on all that a traveller has shown. latest holds the findings
// for the last proof, if they are at hand.
func (p *Policy) conclude(t *Traveller, latest []finding, n now) Decision {
	last := len(t.proofs) - 1
	proof := t.proofs[last]
	if latest == nil {
		latest = p.examine(t, proof, n)
	}
	var room [4]evidence
	shown := gather(room[:0], latest, proof)
	for _, c := range t.proofs[:last] {
		shown = gather(shown, p.examine(t, c, n), c)
	}
	d, passed := p.pass(t, shown)
	if !passed {
		return p.more(t, shown, best(latest), proof)
	}
	if len(p.config.MatchHolder.With) > 0 {
		by := p.identifiedBy(t, d.Used)
		if by == "" {
			next := p.identifiers(t, d.Proof)
			return pending(RuleNextIdentity, d.Message+"; now show your "+documentNames(next), next, d.Proof)
		}
		d.Checks = append(d.Checks, credential.Check{Name: "holder", OK: true, Detail: by})
	}
	if t.document != nil && t.document.warning != "" {
		d.Warnings = append(d.Warnings, t.document.warning)
	}
	t.Reset()
	return d
}

// evidence is a finding that passes, with its proof.
type evidence struct {
	*finding
	proof *credential.Credential
}

func gather(shown []evidence, found []finding, c *credential.Credential) []evidence {
	for i := range found {
		if found[i].ok {
			shown = append(shown, evidence{&found[i], c})
		}
	}
	return shown
}

func meets(shown []evidence, t term) int {
	return slices.IndexFunc(shown, func(e evidence) bool { return t.metBy(*e.finding) })
}

// pass returns the green for the first way to pass that the evidence completes.
func (p *Policy) pass(t *Traveller, shown []evidence) (Decision, bool) {
	if i := slices.IndexFunc(shown, func(e evidence) bool { return e.rule == RuleExempt }); i >= 0 {
		return green(t, shown[i:i+1]), true
	}
	for _, way := range p.ways {
		var room [4]evidence
		used := room[:0]
		for _, needed := range way {
			if i := meets(shown, needed); i >= 0 {
				used = append(used, shown[i])
			}
		}
		if len(used) == len(way) {
			return green(t, used), true
		}
	}
	return Decision{}, false
}

func green(t *Traveller, used []evidence) Decision {
	d := Decision{Result: credential.Green, Reason: credential.ReasonOK, Rule: used[0].rule, Message: used[0].message}
	for _, e := range used[1:] {
		d.Rule, d.Message = RuleCombined, d.Message+". "+e.message
	}
	for _, c := range t.proofs {
		if slices.ContainsFunc(used, func(e evidence) bool { return e.proof == c || bothBadges(e.proof, c) }) {
			d.Used, d.Proof = append(d.Used, c), c
		}
	}
	for _, e := range used {
		if e.warning != "" {
			d.Warnings = including(d.Warnings, e.warning)
		}
	}
	d.Checks = []credential.Check{{Name: "policy", OK: true, Detail: d.Rule}}
	if slices.ContainsFunc(used, func(e evidence) bool { return e.national }) {
		d.Checks = append(d.Checks, credential.Check{Name: "national_rules", OK: true})
	}
	return d
}

func pending(rule, message string, next []string, proof *credential.Credential) Decision {
	return Decision{
		Result: credential.Pending, Reason: credential.ReasonMoreNeeded, Rule: rule, Message: message, Next: next, Proof: proof,
	}
}

// more says what is missing. f is the finding for the last proof.
func (p *Policy) more(t *Traveller, shown []evidence, f *finding, proof *credential.Credential) Decision {
	if !f.ok { // only a BADGE is held after a refusal
		return incompleteBadges(proof, *f)
	}
	if !named(t.holder(proof)) {
		if proof.Passkey == "" {
			t.Reset()
			return p.unnamed(proof)
		}
		return pending(RuleNextIdentity, f.message+"; now show your passkey", []string{NextPasskey}, proof)
	}
	var next, wanted []string
	for _, way := range p.ways {
		missing := slices.DeleteFunc(slices.Clone(way), func(needed term) bool { return meets(shown, needed) >= 0 })
		if len(missing) < len(way) {
			wanted = including(wanted, humanize.List(each(missing, term.String), "and"))
			for _, needed := range missing {
				next = including(next, string(needed.kind))
			}
		}
	}
	return pending(RuleNextProof, f.message+"; now show "+humanize.List(wanted, "or"), next, proof)
}
