package policy

import (
	"slices"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// decide judges all that a traveller has shown. latest is the last proof's findings, or nil.
func (p *Policy) decide(t *Traveller, latest []finding, n scanTime) Decision {
	last := len(t.proofs) - 1
	proof := t.proofs[last]
	if latest == nil {
		latest = p.evaluate(t, proof, n)
	}
	var buf [4]evidence
	shown := appendPassing(buf[:0], latest, proof)
	for _, c := range t.proofs[:last] {
		shown = appendPassing(shown, p.evaluate(t, c, n), c)
	}
	d, passed := p.pass(t, shown)
	if !passed {
		return p.askForMore(t, shown, best(latest), proof)
	}
	if len(p.config.MatchHolder.With) > 0 {
		by := p.identifiedBy(t, d.Used)
		if by == "" {
			next := p.nextDocuments(t, d.Proof)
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

type evidence struct {
	*finding
	proof *credential.Credential
}

func appendPassing(shown []evidence, found []finding, c *credential.Credential) []evidence {
	for i := range found {
		if found[i].ok {
			shown = append(shown, evidence{&found[i], c})
		}
	}
	return shown
}

func indexMeeting(shown []evidence, t term) int {
	return slices.IndexFunc(shown, func(e evidence) bool { return t.metBy(*e.finding) })
}

// pass returns the green for the first way to pass that the evidence completes.
func (p *Policy) pass(t *Traveller, shown []evidence) (Decision, bool) {
	if i := slices.IndexFunc(shown, func(e evidence) bool { return e.rule == RuleExempt }); i >= 0 {
		return green(t, shown[i:i+1]), true
	}
	for _, way := range p.ways {
		var buf [4]evidence
		used := buf[:0]
		for _, needed := range way {
			if i := indexMeeting(shown, needed); i >= 0 {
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
			d.Warnings = appendUnique(d.Warnings, e.warning)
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

// askForMore returns the decision when no way to pass is complete. f is the last proof's finding.
func (p *Policy) askForMore(t *Traveller, shown []evidence, f *finding, proof *credential.Credential) Decision {
	if !f.ok { // only a BADGE is held after a refusal
		return incompleteBadges(proof, *f)
	}
	if !hasName(t.holder(proof)) {
		if proof.Passkey == "" {
			t.Reset()
			return p.unnamed(proof)
		}
		return pending(RuleNextIdentity, f.message+"; now show your passkey", []string{NextPasskey}, proof)
	}
	var next, wanted []string
	for _, way := range p.ways {
		missing := slices.DeleteFunc(slices.Clone(way), func(needed term) bool { return indexMeeting(shown, needed) >= 0 })
		if len(missing) < len(way) {
			wanted = appendUnique(wanted, humanize.List(mapStrings(missing, term.String), "and"))
			for _, needed := range missing {
				next = appendUnique(next, string(needed.kind))
			}
		}
	}
	return pending(RuleNextProof, f.message+"; now show "+humanize.List(wanted, "or"), next, proof)
}
