package policy

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func (c *compiler) holder() {
	h := &c.config.MatchHolder
	for i, with := range h.With {
		if options := []string{NextBoardingPass, NextPassport, NextPasskey}; !slices.Contains(options, with) {
			c.fail(item("match_holder.with", i), "%s", unknown(with, options, ""))
		}
	}
	h.With = sortedSet(h.With)
	h.Flights = c.flights("match_holder.flights", h.Flights)
	if h.From = strings.ToUpper(strings.TrimSpace(h.From)); h.From != "" && !bcbp.IsAirport(h.From) {
		c.fail("match_holder.from", "%q is not an airport; write its three-letter IATA code, such as FRA", sanitize.Short(h.From))
	}
	if inRange := 0 <= h.DateMargin && h.DateMargin <= 24*time.Hour; !inRange || h.DateMargin != 0 && !h.Today {
		c.fail("match_holder.date_margin", `it needs "today: true", and is at most 24h`)
	}
	switch onPass := h.Flights != nil || h.From != "" || h.Today || h.CheckedIn; {
	case c.alwaysNeedsPass():
	case onPass && !c.asksFor(NextBoardingPass):
		c.fail("match_holder.with", `flights, from, today and checked_in are read from a boarding pass; add "with: [boarding-pass]"`)
	case onPass && len(h.With) > 1:
		c.fail("match_holder.with", "any one of these documents is enough, so a traveller could avoid the check of the flight; list boarding-pass alone")
	}
	switch {
	case h.IfUnclear != "" && h.IfUnclear != NextPassport:
		c.fail("match_holder.if_unclear", "%s", unknown(h.IfUnclear, []string{NextPassport}, ""))
	case h.IfUnclear != "" && !c.asksFor(NextBoardingPass):
		c.fail("match_holder.if_unclear", `it is about boarding passes, which are not asked for; add boarding-pass to "with"`)
	}
	if c.passAlone() && slices.Equal(h.With, []string{NextPasskey}) {
		c.fail("match_holder.with", `a passkey is matched with a proof, and "accept" takes a boarding pass alone; add boarding-pass`)
	}
	if h.RefuseExpired && !c.readsPassport() && !c.config.Exempt.ByPassport && !c.asksNationality {
		c.fail("match_holder.refuse_expired", `it is about passports, which are not asked for; add passport to "with"`)
	}
	if h.RefuseCutNames && !c.asksFor(NextBoardingPass) {
		c.fail("match_holder.refuse_cut_names", `it is about boarding passes, which are not asked for; add boarding-pass to "with"`)
	}
	if c.config.Exempt.ByPassport && slices.Equal(h.With, []string{NextPasskey}) {
		c.fail("exempt.by_passport", "a passport cannot be matched with a passkey; add passport to match_holder.with")
	}
}

func (p *Policy) asksFor(document string) bool {
	return slices.Contains(p.config.MatchHolder.With, document)
}

func documentNames(documents []string) string {
	return strings.ReplaceAll(humanize.List(documents, "or"), "-", " ")
}

// nextDocuments returns the documents that could tie a proof to its traveller next. c may be nil.
func (p *Policy) nextDocuments(t *Traveller, c *credential.Credential) []string {
	switch with := p.config.MatchHolder.With; {
	case c != nil && !hasName(t.holder(c)) && c.Passkey != "":
		return []string{NextPasskey}
	case c != nil && !hasName(t.holder(c)):
		return nil
	case !slices.ContainsFunc(t.proofs, func(held *credential.Credential) bool { return held.Passkey != "" }):
		return slices.DeleteFunc(slices.Clone(with), func(document string) bool { return document == NextPasskey })
	default:
		return slices.Clone(with)
	}
}

// identify keeps a green only if its proofs are tied to the traveller as the rules ask. Each code
// was compared with the others when they were gathered.
func (p *Policy) identify(t *Traveller, d Decision, byDocument bool) Decision {
	unnamed := slices.ContainsFunc(d.Used, func(c *credential.Credential) bool { return !hasName(t.holder(c)) })
	unlocked := func(c *credential.Credential) bool { return c == t.passkey || unlocks(t.passkey, c) }
	next, by := []string{NextBoardingPass}, ""
	// A seal can be photocopied.
	if slices.ContainsFunc(d.Used, func(c *credential.Credential) bool { return isSealed(c) && (t.passport == nil || !t.passport.bears(c)) }) {
		return pending(RuleNextIdentity, d.Message+"; now show your passport", []string{NextPassport}, d.Proof)
	}
	sealed := slices.ContainsFunc(d.Used, isSealed)
	switch {
	case p.alwaysNeedsPass() && t.pass == nil: // an exempt child
	case p.asksFor(NextPasskey) && slices.ContainsFunc(d.Used, unlocked):
		by = NextPasskey
	case t.pass != nil && p.asksFor(NextBoardingPass) && !unnamed:
		by = NextBoardingPass
	case t.passport != nil && (p.asksFor(NextPassport) || sealed && len(p.config.MatchHolder.With) == 0) && !unnamed:
		by = NextPassport
	case len(p.config.MatchHolder.With) == 0 && (!unnamed || !byDocument && t.pass == nil):
		return d
	default:
		next = p.nextDocuments(t, d.Proof)
	}
	switch {
	case by != "":
		d.Checks = append(d.Checks, credential.Check{Name: "holder", OK: true, Detail: by})
		return d
	case len(next) == 0:
		return p.unnamed(d.Proof)
	}
	return pending(RuleNextIdentity, d.Message+"; now show your "+documentNames(next), next, d.Proof)
}

func (p *Policy) unnamed(c *credential.Credential) Decision {
	if hasName(&c.Holder) {
		return red(refuse(RuleHolderUnnamed, "This proof belongs to no passkey; a badge or status with the hash of one is needed"), c)
	}
	return red(refuse(RuleHolderUnnamed, "This proof does not name its holder; one with a full name or the hash of a passkey is needed"), c)
}

// checkStrangers replaces a pending decision if the code that it waits for has been shown, but with an
// unclear name or in another person's.
func (p *Policy) checkStrangers(t *Traveller, chosen choice, d Decision, unclear *code) Decision {
	if d, differs := t.sealMismatch(d); differs {
		return d
	}
	if unclear != nil && !t.has(unclear.kind()) && (unclear.doc == nil || !unclear.leftOver) {
		return p.unclearName(t, chosen, unclear)
	}
	matching := slices.ContainsFunc(chosen.rules, func(p *Policy) bool { return len(p.config.MatchHolder.With) > 0 })
	var documents []string
	for _, c := range t.held {
		if kind := t.conflict(c, d.Next); kind != "" && (matching || kind != NextPasskey) {
			c.leftOver, documents = true, appendUnique(documents, kind)
		}
	}
	if documents == nil {
		return d
	}
	for _, c := range t.codes {
		c.leftOver = true
	}
	// The verdict describes only this person's proof, so that it never shows another's data.
	strangers := mismatch("These codes belong to different people; the "+documentNames(documents)+
		" and the other codes must be the same traveller's", t.latest())
	strangers.Next = d.Next
	return strangers
}

// conflict returns the kind of document in which a held code and the person's differ, if each is what the
// other's holder lacks. Otherwise it returns "". next is what the person is asked for.
func (t *Traveller) conflict(c *code, next []string) string {
	if c.leftOver || slices.ContainsFunc(c.with, t.has) {
		return ""
	}
	shown, proof := t.codes[0], t.latest()
	switch {
	case c.kind() == kindProof && (shown.doc == nil || hasName(t.holder(c.signed))):
		return shown.kind()
	case c.kind() == kindProof:
		return ""
	case proof != nil && (c.doc == nil || hasName(t.holder(proof))):
		return c.kind()
	case proof == nil && (slices.Contains(next, c.kind()) || slices.Contains(c.wants, shown.kind())):
		return c.kind()
	}
	return ""
}

// unclearName asks for the passport under if_unclear. Otherwise it refuses the document, and keeps the
// other codes, which may be this traveller's.
func (p *Policy) unclearName(t *Traveller, chosen choice, unclear *code) Decision {
	const cause = "Too little of the name is there to tell this traveller from a relative"
	shown, proof := t.codes[0], cmp.Or(t.latest(), unclear.signed)
	asks := slices.ContainsFunc(chosen.rules, func(p *Policy) bool { return p.config.MatchHolder.IfUnclear == NextPassport })
	if asks && t.passport == nil && unclear.kind() != NextPassport {
		unclear.since, unclear.deadline = shown.since, shown.deadline
		return pending(RuleNextIdentity, cause+"; now show your passport", []string{NextPassport}, proof)
	}
	refused := shown
	if shown.doc == nil || unclear.kind() == NextBoardingPass {
		refused = unclear
	}
	t.forget(func(c *code) bool { return c == refused })
	shown.leftOver, unclear.leftOver = true, true
	d := red(refuse(RuleHolderUnclear, cause+"; a document with the whole name is needed"), proof)
	if d.Reason, d.Next = credential.ReasonHolderMismatch, chosen.rules[0].nextDocuments(t, proof); len(d.Next) == 0 {
		d.Next = []string{refused.kind()}
	}
	return d
}

func (p *Policy) showPasskey(t *Traveller, key *credential.Credential, n scanTime) Decision {
	helps := func(p *Policy) bool {
		_, refusedIssuer := p.issuerFault(key)
		return len(p.config.MatchHolder.With) > 0 || p.readsPass() || p.readsPassport() ||
			slices.ContainsFunc(p.ways, func(way []term) bool { return len(way) > 1 }) ||
			isYounger(key.Holder.BirthDate, p.config.Exempt.age(), n) && !refusedIssuer
	}
	hasProof := slices.ContainsFunc(t.held, func(c *code) bool { return c.kind() == kindProof && t.sameSigned(c.signed, key) })
	if len(key.Unlocks) == 0 || !hasProof && !p.inForce(n, helps) {
		return p.notHealthProof(t, key, n)
	}
	return p.show(t, &code{signed: key}, n)
}
