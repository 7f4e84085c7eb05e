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
	var buf [4]finding
	shown := append(buf[:0], latest...)
	if latest == nil {
		shown = p.evaluate(shown, t, proof, n)
	}
	latestFinding := *best(shown)
	for _, c := range t.proofs[:last] {
		shown = p.evaluate(shown, t, c, n)
	}
	shown = slices.DeleteFunc(shown, func(f finding) bool { return !f.ok })
	d, passed := p.pass(t, shown)
	if !passed {
		return p.askForMore(t, shown, latestFinding, proof)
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
	if t.document != nil {
		d.BoardingPass = t.document.passText
	}
	t.Reset()
	return d
}

// pass returns the green for the first way to pass that the passing findings complete.
func (p *Policy) pass(t *Traveller, shown []finding) (Decision, bool) {
	if i := slices.IndexFunc(shown, func(f finding) bool { return f.rule == RuleExempt }); i >= 0 {
		return green(t, shown[i:i+1]), true
	}
	for _, way := range p.ways {
		var buf [4]finding
		used := buf[:0]
		for _, needed := range way {
			if i := slices.IndexFunc(shown, needed.metBy); i >= 0 {
				used = append(used, shown[i])
			}
		}
		if len(used) == len(way) {
			return green(t, used), true
		}
	}
	return Decision{}, false
}

func green(t *Traveller, used []finding) Decision {
	d := Decision{Result: credential.Green, Reason: credential.ReasonOK, Rule: used[0].rule, Message: used[0].message}
	for _, f := range used[1:] {
		d.Rule, d.Message = RuleCombined, d.Message+". "+f.message
	}
	for _, c := range t.proofs {
		if slices.ContainsFunc(used, func(f finding) bool { return f.proof == c || bothBadges(f.proof, c) }) {
			d.Used, d.Proof = append(d.Used, c), c
		}
	}
	for _, f := range used {
		if f.warning != "" {
			d.Warnings = appendUnique(d.Warnings, f.warning)
		}
	}
	d.Checks = []credential.Check{{Name: "policy", OK: true, Detail: d.Rule}}
	if slices.ContainsFunc(used, func(f finding) bool { return f.national }) {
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
func (p *Policy) askForMore(t *Traveller, shown []finding, f finding, proof *credential.Credential) Decision {
	if !f.ok { // only a BADGE is held after a refusal
		return incompleteBadges(proof, f)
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
		missing := slices.DeleteFunc(slices.Clone(way), func(needed term) bool { return slices.ContainsFunc(shown, needed.metBy) })
		if len(missing) < len(way) {
			wanted = appendUnique(wanted, humanize.List(mapStrings(missing, term.String), "and"))
			for _, needed := range missing {
				next = appendUnique(next, string(needed.kind))
			}
		}
	}
	return pending(RuleNextProof, f.message+"; now show "+humanize.List(wanted, "or"), next, proof)
}
