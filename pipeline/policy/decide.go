package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// show judges a code together with the held codes of the same person, and updates the queue.
func (p *Policy) show(t *Traveller, shown *code, n scanTime) Decision {
	defer t.clearPerson()
	if d, used := t.alreadyUsed(shown); used {
		return d
	}
	p.markCutNames(t, shown, n)
	unclear := t.gather(shown)
	if shown.signed != nil && isPositiveTest(shown.signed) {
		t.forget(func(c *code) bool { return c.signed != nil && slices.Contains(t.codes, c) })
		unclear = t.gather(shown)
	}
	chosen := p.choose(t, n)
	d, refused := p.settle(t, chosen, shown, n)
	if d.Rule == RulePassAccepted && p.inForce(n, (*Policy).hasNationality) && t.passportDisagrees() {
		d, refused = mismatch("These codes belong to different people; the passport and the other codes must be the same traveller's", nil), t.passport.asProof
		d.Next = []string{NextPassport}
	}
	if d.Result == credential.Green {
		t.letThrough(n.at.Add(p.config.Timeout))
		return d
	}
	if refused != shown.credential() {
		t.hold(shown, d.Next, n.at, p.config.Timeout)
	}
	if d.Result == credential.Pending {
		d = p.checkStrangers(t, chosen, d, unclear)
	} else if d.Proof != nil && checkName(d.Rule) != "holder" {
		t.Refused(d.Proof)
	}
	t.forget(func(c *code) bool { return c.credential() == refused })
	if d.Result == credential.Red && checkName(d.Rule) != "holder" && d.Accepted == nil {
		d.Accepted = accepted(chosen.rules, d.Case)
	}
	return d
}

func (t *Traveller) alreadyUsed(shown *code) (Decision, bool) {
	// A passport is used up only as a child's proof, and may still confirm a name.
	if t.Used == nil || shown.kind() == NextPassport || shown.kind() == NextPasskey {
		return Decision{}, false
	}
	err := t.Used(shown.credential().Digest)
	if err == nil {
		return Decision{}, false
	}
	t.Refused(shown.credential())
	d := Decision{Result: credential.Red}
	d.Reason, d.Message = verify.Explain(err)
	d.Checks = []credential.Check{{Name: "reuse", Detail: d.Message}}
	return d, true
}

// answer is what one set of rules makes of a person's codes.
type answer struct {
	Decision
	rules *Policy
	// latest is the finding on the person's latest proof, if there is one.
	latest finding
	// proven is set if the proofs are enough, whatever document is missing.
	proven bool
}

// settle returns the decision under all the chosen rules, and the code that a red makes useless, or nil.
func (p *Policy) settle(t *Traveller, chosen choice, shown *code, n scanTime) (d Decision, refused *credential.Credential) {
	if d, doc := chosen.documentFault(t, n); doc != nil {
		return d, doc.asProof
	}
	switch chosen.needs {
	case NextBoardingPass:
		return pending(RuleNextRoute, "The rules depend on the flight; now show your boarding pass", []string{NextBoardingPass}, t.latest()), nil
	case NextPassport:
		return pending(RuleNextIdentity, "The rules depend on nationality; now show your passport", []string{NextPassport}, t.latest()), nil
	}
	var buf [1]answer
	answers, useful := buf[:0], false
	for _, rules := range chosen.rules {
		a := rules.decide(t, chosen.byDocument, shown, n)
		answers, useful = append(answers, a), useful || a.latest.ok || a.latest.rule != "" && needsMoreBadges(t.latest(), a.latest)
	}
	var open *answer
	for i := range answers {
		a := &answers[i]
		useful := useful && (p.also == nil || a.proven || !a.rules.replaceable(answers))
		switch {
		case a.Result == credential.Green:
			continue
		case a.refusesLatest(t, shown, useful):
			a.Decision = red(a.latest, t.latest())
			if !useful {
				refused = t.latest()
			}
		case a.Rule == RuleHolderUnnamed:
			refused = a.Proof
		}
		if open == nil || a.Result == credential.Red && open.Result != credential.Red {
			open = a
		}
	}
	if open != nil {
		if open.Case = open.rules.name; p.also != nil && open.Result == credential.Red && checkName(open.Rule) != "holder" {
			open.Accepted = open.rules.accepted
		}
		return open.Decision, refused
	}
	return allGreen(answers), nil
}

// refusesLatest reports whether the latest proof is the cause of a red. It is not if it serves
// another leg's rules and is only of the wrong kind for these, or if no proof is needed.
func (a *answer) refusesLatest(t *Traveller, shown *code, useful bool) bool {
	f := a.latest
	switch {
	case f.ok, f.rule == "", needsMoreBadges(t.latest(), f):
		return false
	case useful && (a.proven || f.rule == RuleDisease || f.rule == RuleKind || f.rule == RuleIssuer && isSealed(t.latest())):
		return false
	case a.rules.passAlone():
		return f.rule == RuleTestPositive
	}
	return !a.proven || shown.signed == t.latest()
}

// allGreen joins the greens of each leg's rules.
func allGreen(answers []answer) Decision {
	d := answers[0].Decision
	d.Case = answers[0].rules.name
	for _, a := range answers[1:] {
		if name := a.rules.name; name != "" {
			d.Case = strings.TrimPrefix(d.Case+", "+name, ", ")
		}
		switch {
		case d.Rule == RulePassAccepted:
			d.Rule, d.Message, d.Checks = a.Rule, a.Message, a.Checks
		case a.Rule != RulePassAccepted && !strings.Contains(d.Message, a.Message):
			d.Rule, d.Message = RuleCombined, d.Message+". "+a.Message
		}
		d.Proof = cmp.Or(d.Proof, a.Proof)
		d.Used, d.Warnings = appendUnique(d.Used, a.Used...), appendUnique(d.Warnings, a.Warnings...)
	}
	return d
}

// decide judges all that a person has shown by these rules alone. byDocument says that a document
// chose them, so that the proofs must be tied to it.
func (p *Policy) decide(t *Traveller, byDocument bool, shown *code, n scanTime) answer {
	a := answer{rules: p}
	n = p.now(n.at) // a second policy may have another time zone
	var buf [4]finding
	found := buf[:0]
	for _, c := range slices.Backward(t.proofs) {
		if found = p.evaluate(found, t, c, n); c == t.latest() {
			a.latest = *best(found)
		}
	}
	found = p.childrenByDocument(found, t, n)
	found = slices.DeleteFunc(found, func(f finding) bool { return !f.ok })
	if t.pass != nil {
		found = append(found, finding{ok: true, kind: kindPass, rule: RulePassAccepted, message: "Boarding pass accepted; no other proof is needed"})
	}
	if a.Decision, a.proven = p.pass(t, found); !a.proven {
		a.Decision = p.askForMore(t, found, a.latest, shown)
		return a
	}
	if a.Decision = p.identify(t, a.Decision, byDocument); a.Result != credential.Green {
		return a
	}
	if t.passport != nil && t.passport.expired(p, n) {
		a.Warnings = append(a.Warnings, expiredPassport)
	}
	if t.pass != nil {
		a.Used, a.BoardingPass = append(a.Used, t.pass.asProof), t.pass.passText
	}
	return a
}

// pass returns the green for the first way to pass that the passing findings complete.
func (p *Policy) pass(t *Traveller, shown []finding) (Decision, bool) {
	if i := slices.IndexFunc(shown, isExemption); i >= 0 && (t.pass == nil || !p.passAlone()) {
		for _, way := range p.ways {
			used, seals := []finding{shown[i]}, slices.DeleteFunc(slices.Clone(way), func(t term) bool { return !t.isSeal() })
			for _, needed := range seals {
				if j := slices.IndexFunc(shown, needed.metBy); j >= 0 {
					used = append(used, shown[j])
				}
			}
			if len(used) > len(seals) && (len(seals) == 0 || slices.ContainsFunc(way, term.isHealth)) {
				return green(t, used), true
			}
		}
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
			if last := len(used) - 1; last > 0 && used[last].kind == kindPass {
				used = used[:last]
			}
			return green(t, used), true
		}
	}
	return Decision{}, false
}

func isExemption(f finding) bool { return f.rule == RuleExempt }

func green(t *Traveller, used []finding) Decision {
	d := Decision{Result: credential.Green, Reason: credential.ReasonOK, Rule: used[0].rule, Message: used[0].message}
	for _, f := range used[1:] {
		d.Rule, d.Message = RuleCombined, d.Message+". "+f.message
	}
	for _, c := range t.proofs {
		if slices.ContainsFunc(used, func(f finding) bool { return f.proof == c || f.proof != nil && bothBadges(f.proof, c) }) {
			d.Used, d.Proof = append(d.Used, c), c
		}
	}
	if child := used[0].proof; d.Proof == nil && child != nil { // a passkey or a passport
		d.Used, d.Proof = append(d.Used, child), child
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

// askForMore returns the decision when no way to pass is complete. f is the latest proof's finding.
func (p *Policy) askForMore(t *Traveller, found []finding, f finding, shown *code) Decision {
	proof := t.latest()
	switch {
	case p.passAlone():
		return pending(RuleNextRoute, "No other proof is needed; now show your boarding pass", []string{NextBoardingPass}, proof)
	case proof == nil:
		what := documentNames([]string{shown.kind()})
		return pending(RuleNextProof, strings.ToUpper(what[:1])+what[1:]+" read; now show "+p.acceptedText(), p.acceptedKinds(), nil)
	case needsMoreBadges(proof, f):
		return incompleteBadges(proof, f)
	case !f.ok: // it serves another leg, or a second policy
		return pending(RuleNextProof, "A further proof is needed; now show "+p.acceptedText(), p.acceptedKinds(), proof)
	case !hasName(t.holder(proof)) && proof.Passkey == "":
		return p.unnamed(proof)
	case !hasName(t.holder(proof)):
		return pending(RuleNextIdentity, f.message+"; now show your passkey", []string{NextPasskey}, proof)
	}
	var next, wanted []string
	for _, way := range p.ways {
		missing := slices.DeleteFunc(slices.Clone(way), func(needed term) bool {
			return slices.ContainsFunc(found, needed.metBy) || needed.isHealth() && slices.ContainsFunc(found, isExemption)
		})
		if len(missing) < len(way) {
			wanted = appendUnique(wanted, humanize.List(mapStrings(missing, p.termText), "and"))
			for _, needed := range missing {
				next = appendUnique(next, string(needed.kind))
			}
		}
	}
	return pending(RuleNextProof, f.message+"; now show "+humanize.List(wanted, "or"), next, proof)
}
