package policy

import (
	"cmp"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// evaluator applies the rules for one kind of credential.
type evaluator struct {
	// judge adds the credential to the traveller's codes, and decides.
	judge func(p *Policy, t *Traveller, c *credential.Credential, n scanTime) Decision
	// countsAs is the kind of proof that it is in "accept", or "" if it is no proof.
	countsAs credential.Kind
	// check returns the finding on a proof. It is set if countsAs is.
	check func(p *Policy, t *Traveller, c *credential.Credential, disease healthcodes.Disease, n scanTime) finding
	// perDisease has check called for each of the policy's diseases, and not only once.
	perDisease bool
}

// evaluators has a row for each kind of credential that a policy can judge. Any other kind is red.
func evaluators() map[credential.Kind]evaluator {
	return map[credential.Kind]evaluator{
		credential.KindVaccination:    {(*Policy).showProof, credential.KindVaccination, (*Policy).vaccination, true},
		credential.KindStatus:         {(*Policy).showProof, credential.KindVaccination, (*Policy).status, false},
		credential.KindTest:           {(*Policy).showProof, credential.KindTest, (*Policy).test, false},
		credential.KindRecovery:       {(*Policy).showProof, credential.KindRecovery, (*Policy).recovery, false},
		credential.KindVisa:           {(*Policy).showSeal, credential.KindVisa, (*Policy).visa, false},
		credential.KindTravelDocument: {(*Policy).showSeal, credential.KindTravelDocument, (*Policy).travelDocument, false},
		credential.KindIdentity:       {judge: (*Policy).showPasskey},
	}
}

// Judge decides on a credential whose signature, signer and dates of validity
// the caller has checked. It is judged with the held codes of the same
// person, which a green forgets. A nil traveller shows this one code and no other.
func (p *Policy) Judge(t *Traveller, c *credential.Credential, at time.Time) Decision {
	t = t.current(at)
	e, known := p.evaluators[c.Kind]
	if !known {
		return mentionLeftOut(p.notHealthProof(t, c, p.now(at)), c)
	}
	d := e.judge(p, t, c, p.now(at))
	d.Proof = cmp.Or(ifSigned(d.Proof), c)
	return mentionLeftOut(d, c)
}

func red(f finding, proof *credential.Credential) Decision {
	return Decision{
		Result: credential.Red, Reason: credential.ReasonPolicy, Rule: f.rule, Message: f.message, Proof: proof,
		Checks: []credential.Check{{Name: checkName(f.rule), Detail: f.rule}},
	}
}

// checkName returns the name of the verdict's check to which a rule belongs.
func checkName(rule string) string {
	switch group, _, _ := strings.Cut(rule, "."); group {
	case "holder", "document", "boarding_pass":
		return "holder"
	case "national":
		return "national_rules"
	}
	return "policy"
}

func (p *Policy) notHealthProof(t *Traveller, c *credential.Credential, n scanTime) Decision {
	cause := "This code is not a health proof"
	if p.inForce(n, (*Policy).acceptsSeal) {
		cause = "This code is not a proof that the gate accepts"
	}
	d := red(refuse(RuleNotHealthProof, cause+"; show your boarding pass"), c)
	if d.Next, d.Accepted = []string{NextBoardingPass}, p.Accepted(t, n.at); d.Accepted != nil {
		d.Message, d.Next = cause+"; show "+d.Accepted.String(), p.choose(t, n).rules[0].acceptedKinds()
	}
	return d
}

func (p *Policy) showProof(t *Traveller, c *credential.Credential, n scanTime) Decision {
	if isBadge(c) && !hasName(&c.Holder) && c.Passkey == "" {
		d := red(refuse(RuleHolderUnnamed, "The badge names nobody; it needs a name or the hash of a passkey"), c)
		d.Reason = credential.ReasonMalformed
		return d
	}
	return p.show(t, &code{signed: c}, n)
}

// best returns the first finding that passes, or else the first that is not about another disease.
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

// evaluate appends a proof's findings: those of its evaluator, narrowed by "accept" and the national rules.
func (p *Policy) evaluate(found []finding, t *Traveller, c *credential.Credential, n scanTime) []finding {
	e, holder := p.evaluators[c.Kind], t.holder(c)
	if f, refused := p.issuerFault(c); refused && (!isSealed(c) || p.acceptsKind(c.Kind)) {
		return append(found, f)
	}
	child := isYounger(holder.BirthDate, p.config.Exempt.age(), n) && p.exempts()
	if child && !isPositiveTest(c) && !isSealed(c) {
		f := p.exemption(c)
		// A certificate that its issuer has withdrawn does not prove an age either.
		if p.national != nil && c.Format == credential.DCC {
			p.applyNational(&f, c, holder, n)
		}
		return append(found, f)
	}
	if !p.acceptsKind(e.countsAs) {
		return append(found, refuse(RuleKind, "A "+documentNames([]string{string(e.countsAs)})+" is not accepted here; show "+p.acceptedText()))
	}
	for _, disease := range p.diseases {
		f := e.check(p, t, c, disease, n)
		if f.ok {
			f.proof, f.kind = c, e.countsAs
			p.checkAccepted(&f)
		}
		if f.ok && p.national != nil && f.disease == healthcodes.COVID19 {
			p.applyNational(&f, c, holder, n)
		}
		if found = append(found, f); f.ok && child && isSealed(c) { // it gives a signed birth date too
			found = append(found, p.exemption(c))
		}
		if !e.perDisease {
			break
		}
	}
	return found
}

// exemption returns the finding that a code proves a child's age. It has no kind, so it meets no term.
func (p *Policy) exemption(c *credential.Credential) finding {
	return finding{ok: true, rule: RuleExempt, proof: c, message: "Exempt as a child under " + p.config.Exempt.age().withUnit()}
}

// checkAccepted turns a passing finding into a refusal if no way to pass can use it.
func (p *Policy) checkAccepted(f *finding) {
	boosted := *f
	boosted.booster = true
	switch {
	case p.anyTerm(func(t term) bool { return t.metBy(*f) }):
	case p.anyTerm(func(t term) bool { return t.metBy(boosted) }):
		*f = refuseWithAdvice(RuleNoBooster, "The vaccination has no booster", "show "+p.acceptedText())
	default:
		*f = refuse(RuleKind, "A "+string(f.kind)+" for "+f.disease.Name()+" is not accepted here; show "+p.acceptedText())
	}
}
