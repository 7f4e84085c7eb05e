package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// Judge decides on a credential whose signature, signer and dates of validity
// the caller has checked. It adds to what the traveller has shown, and forgets
// the traveller on a green. A nil traveller shows this one code and no other.
func (p *Policy) Judge(t *Traveller, c *credential.Credential, at time.Time) Decision {
	if t == nil {
		t = &Traveller{}
	}
	t.expire(at)
	n := p.now(at)
	switch {
	case kindOf(c) != "":
		return p.showProof(t, c, n)
	default:
		return p.notHealthProof(c)
	}
}

// Present decides on unsigned text that no format claims.
func (p *Policy) Present(_ *Traveller, _ []byte, _ time.Time) (d Decision, recognised bool) {
	return Decision{}, false
}

func red(f finding, proof *credential.Credential) Decision {
	return Decision{
		Result: credential.Red, Reason: credential.ReasonPolicy, Rule: f.rule, Message: f.message, Proof: proof,
		Checks: []credential.Check{{Name: checkName(f.rule), Detail: f.rule}},
	}
}

// checkName returns the step of a verdict to which a rule belongs.
func checkName(rule string) string {
	switch group, _, _ := strings.Cut(rule, "."); group {
	case "holder", "document", "boarding_pass":
		return "holder"
	case "national":
		return "national_rules"
	}
	return "policy"
}

func (p *Policy) notHealthProof(c *credential.Credential) Decision {
	d := red(refuse(RuleNotHealthProof, "This code is not a health proof; show "+p.accepted()), c)
	d.Next = p.firstProofs()
	return d
}

func (p *Policy) showProof(t *Traveller, c *credential.Credential, n now) Decision {
	if isBadge(c) && !named(&c.Holder) && c.Passkey == "" {
		d := red(refuse(RuleHolderUnnamed, "The badge names nobody; it needs a name or the hash of a passkey"), c)
		d.Reason = credential.ReasonMalformed
		return d
	}
	if !t.owns(c) {
		t.Reset()
	}
	if f, refused := p.issuerFault(c); refused {
		return red(f, c)
	}
	if positive(c) {
		t.Reset()
	}
	var room [2]finding
	found := p.examine(room[:0], t, c, n)
	if f := *best(found); !f.ok && !openSeries(c, f) {
		return red(f, c)
	}
	p.hold(t, c, n)
	return p.conclude(t, found, n)
}

// openSeries reports whether a further BADGE could mend a finding.
func openSeries(c *credential.Credential, f finding) bool {
	return isBadge(c) && (f.rule == RuleIncomplete || f.rule == RuleNoBooster || f.rule == RuleLapsed || f.rule == RuleTooRecent)
}

// best returns the finding that passes, or else the one that comes nearest.
func best(found []finding) *finding {
	nearest := &found[0]
	for i := range found {
		if f := &found[i]; f.ok {
			return f
		} else if nearest.rule == RuleDisease {
			nearest = f
		}
	}
	return nearest
}

// examine appends what a proof amounts to: one finding, or for a vaccination
// one for each of the policy's diseases. A BADGE is taken with those shown before.
func (p *Policy) examine(found []finding, t *Traveller, c *credential.Credential, n now) []finding {
	kind, birthDate, first := kindOf(c), t.holder(c).BirthDate, len(found)
	switch {
	case younger(birthDate, p.config.Exempt.Under, n) && !positive(c):
		return append(found, finding{ok: true, rule: RuleExempt, message: "Exempt as a child under " + count(p.config.Exempt.Under, "year")})
	case !p.takes(kind):
		return append(found, refuse(RuleKind, "A "+string(kind)+" is not accepted here; show "+p.accepted()))
	case c.Kind == credential.KindTest:
		found = append(found, p.test(c.Test, n))
	case c.Kind == credential.KindRecovery:
		found = append(found, p.recovery(c.Recovery, n))
	case c.Kind == credential.KindStatus:
		found = append(found, p.status(c))
	default:
		series := []*credential.Credential{c}
		for _, held := range t.proofs {
			if isBadge(c) && isBadge(held) && held != c && !sameDose(held, c) {
				series = append(series, held)
			}
		}
		for _, disease := range p.diseases {
			found = append(found, p.vaccination(series, disease, birthDate, n))
		}
	}
	for i := first; i < len(found); i++ {
		if f := &found[i]; f.ok {
			f.kind = kind
			p.admit(f)
		}
	}
	return found
}

func sameDose(a, b *credential.Credential) bool {
	return a.Digest == b.Digest && a.Digest != [32]byte{}
}

// admit refuses a good proof that no way to pass has a use for.
func (p *Policy) admit(f *finding) {
	boosted := *f
	boosted.booster = true
	switch {
	case p.wants(func(t term) bool { return t.metBy(*f) }):
	case p.wants(func(t term) bool { return t.metBy(boosted) }):
		*f = refuse(RuleNoBooster, "The vaccination has no booster; show "+p.accepted())
	default:
		*f = refuse(RuleKind, "A "+string(f.kind)+" for "+f.disease.Name()+" is not accepted here; show "+p.accepted())
	}
}

// conclude decides on all that a traveller has shown. latest holds the findings
// for the last proof, if they are at hand.
func (p *Policy) conclude(t *Traveller, latest []finding, n now) Decision {
	last := len(t.proofs) - 1
	proof := t.proofs[last]
	if latest == nil {
		latest = p.examine(nil, t, proof, n)
	}
	var room [4]evidence
	shown := gather(room[:0], latest, proof)
	for _, c := range t.proofs[:last] {
		shown = gather(shown, p.examine(nil, t, c, n), c)
	}
	d, passed := p.pass(t, shown)
	if !passed {
		return p.more(t, shown, best(latest), proof)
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
		if slices.ContainsFunc(used, func(e evidence) bool { return e.proof == c || isBadge(e.proof) && isBadge(c) }) {
			d.Used, d.Proof = append(d.Used, c), c
		}
	}
	for _, e := range used {
		if e.warning != "" {
			d.Warnings = including(d.Warnings, e.warning)
		}
	}
	d.Checks = []credential.Check{{Name: "policy", OK: true, Detail: d.Rule}}
	return d
}

func pending(rule, message string, next []string, proof *credential.Credential) Decision {
	return Decision{
		Result: credential.Pending, Reason: credential.ReasonMoreNeeded, Rule: rule, Message: message, Next: next, Proof: proof,
	}
}

// more says what is missing. f is the finding for the last proof.
func (p *Policy) more(t *Traveller, shown []evidence, f *finding, proof *credential.Credential) Decision {
	switch {
	case f.ok:
	case openSeries(proof, *f) && (f.rule == RuleIncomplete || f.rule == RuleNoBooster):
		state, _, _ := strings.Cut(f.message, ";")
		return pending(RuleNextDose, state+"; show the badge of another dose", []string{NextDose}, proof)
	default:
		// The badges stay, since one of another dose may still change the answer.
		return red(*f, proof)
	}
	if !named(t.holder(proof)) && proof.Passkey != "" {
		return pending(RuleNextIdentity, f.message+"; now show your passkey", []string{NextPasskey}, proof)
	}
	var next, wanted []string
	for _, way := range p.ways {
		missing := slices.DeleteFunc(slices.Clone(way), func(needed term) bool { return meets(shown, needed) >= 0 })
		if len(missing) < len(way) {
			wanted = including(wanted, list(each(missing, term.String), "and"))
			for _, needed := range missing {
				next = including(next, string(needed.kind))
			}
		}
	}
	return pending(RuleNextProof, f.message+"; now show "+list(wanted, "or"), next, proof)
}
