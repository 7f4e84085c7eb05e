package policy

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/internal/text/humanize"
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
	var d Decision
	switch {
	case kindOf(c) != "":
		d = p.showProof(t, c, p.now(at))
	case c.Kind == credential.KindIdentity && len(c.Unlocks) > 0:
		d = p.showPasskey(t, c, p.now(at))
	default:
		d = p.notHealthProof(c)
	}
	d.Proof = cmp.Or(signed(d.Proof), c)
	return d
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
	fit := t.fits(c)
	if fit != namematch.Same {
		fit = t.startAfresh(fit)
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
	if len(p.config.MatchHolder.With) > 0 && len(p.identifiers(t, c)) == 0 {
		return p.unnamed(c)
	}
	p.hold(t, c, n)
	if fit != namematch.Same && len(p.config.MatchHolder.With) > 0 {
		return p.mismatch(t, fit)
	}
	return p.conclude(t, found, n)
}

// openSeries reports whether a further BADGE could mend a finding.
func openSeries(c *credential.Credential, f finding) bool {
	return isBadge(c) && slices.Contains([]string{RuleIncomplete, RuleNoBooster, RuleLapsed, RuleTooRecent, RuleNational}, f.rule)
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
		f := finding{ok: true, rule: RuleExempt, kind: kind, message: "Exempt as a child under " + humanize.Count(p.config.Exempt.Under, "year")}
		// A certificate that its issuer has withdrawn does not prove an age either.
		if p.national != nil && c.Format == credential.DCC {
			p.applyNational(&f, c, t.holder(c), n)
		}
		return append(found, f)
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
			if isBadge(c) && isBadge(held) && !sameCode(held, c) {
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
			if p.admit(f); f.ok && p.national != nil && f.disease == healthcodes.COVID19 {
				p.applyNational(f, c, t.holder(c), n)
			}
		}
	}
	return found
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
