package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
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
	c.notEmpty("match_holder.flights", h.Flights, "nobody could pass; name a flight, or remove the key to accept any")
	for i, name := range h.Flights {
		if bcbp.Flight(name) == "" {
			c.fail(item("match_holder.flights", i), "%q is not a flight; write the operating carrier and the number, such as LH400", sanitize.Short(name))
		}
	}
	h.Flights = sortedSet(mapStrings(h.Flights, bcbp.Flight))
	if h.From = strings.ToUpper(strings.TrimSpace(h.From)); h.From != "" && !bcbp.IsAirport(h.From) {
		c.fail("match_holder.from", "%q is not an airport; write its three-letter IATA code, such as FRA", sanitize.Short(h.From))
	}
	if inRange := 0 <= h.DateMargin && h.DateMargin <= 24*time.Hour; !inRange || h.DateMargin != 0 && !h.Today {
		c.fail("match_holder.date_margin", `it needs "today: true", and is at most 24h`)
	}
	switch onPass := h.Flights != nil || h.From != "" || h.Today; {
	case onPass && !c.asksFor(NextBoardingPass):
		c.fail("match_holder.with", `flights, from and today are read from a boarding pass; add "with: [boarding-pass]"`)
	case onPass && len(h.With) > 1:
		c.fail("match_holder.with", "any one of these documents is enough, so a traveller could avoid the check of the flight; list boarding-pass alone")
	}
	if h.RefuseExpired && !c.asksFor(NextPassport) && !c.config.Exempt.ByPassport {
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

// nextDocuments returns the documents that could tie a proof to its traveller next.
func (p *Policy) nextDocuments(t *Traveller, c *credential.Credential) []string {
	switch with := p.config.MatchHolder.With; {
	case !hasName(t.holder(c)) && c.Passkey != "":
		return []string{NextPasskey}
	case !hasName(t.holder(c)):
		return nil
	case c.Passkey == "" && !slices.ContainsFunc(t.proofs, func(held *credential.Credential) bool { return held.Passkey != "" }):
		return slices.DeleteFunc(slices.Clone(with), func(document string) bool { return document == NextPasskey })
	default:
		return slices.Clone(with)
	}
}

// identifiedBy returns the document that ties the proofs to the traveller, or
// "". Each code was compared with the others when it was shown.
func (p *Policy) identifiedBy(t *Traveller, used []*credential.Credential) string {
	unnamed := func(c *credential.Credential) bool { return !hasName(t.holder(c)) }
	unlocked := func(c *credential.Credential) bool { return c == t.passkey || unlocks(t.passkey, c) }
	switch {
	case p.asksFor(NextPasskey) && slices.ContainsFunc(t.proofs, unlocked):
		return NextPasskey
	case t.document != nil && p.asksFor(t.document.kind) && !slices.ContainsFunc(used, unnamed):
		return t.document.kind
	}
	return ""
}

func (p *Policy) unnamed(c *credential.Credential) Decision {
	if hasName(&c.Holder) {
		return red(refuse(RuleHolderUnnamed, "This proof belongs to no passkey; a badge or status with the hash of one is needed"), c)
	}
	return red(refuse(RuleHolderUnnamed, "This proof does not name its holder; one with a full name or the hash of a passkey is needed"), c)
}

// mismatch returns the red for a code that does not match the earlier ones. It describes only a proof
// that the traveller still holds, so that the verdict never shows another person's data.
func (p *Policy) mismatch(t *Traveller, match namematch.Likeness) Decision {
	f := refuse(RuleHolderMismatch, "These codes belong to different people; the health proof and the "+
		documentNames(p.config.MatchHolder.With)+" must be the same traveller's")
	if match == namematch.Unclear {
		f = refuse(RuleHolderUnclear, "Too little of the name is there to tell this traveller from a relative; a document with the whole name is needed")
	}
	t.mismatched = true
	d := red(f, nil)
	d.Reason, d.Next = credential.ReasonHolderMismatch, p.acceptedKinds()
	if d.Proof = t.latest(); d.Proof != nil {
		d.Next = p.nextDocuments(t, d.Proof)
	}
	return d
}

func (p *Policy) afterIdentity(t *Traveller, what string, n scanTime) Decision {
	t.mismatched = false
	p.extendDeadline(t, n)
	if len(t.proofs) > 0 {
		return p.decide(t, nil, n)
	}
	return pending(RuleNextProof, what+" read; now show your health proof", p.acceptedKinds(), nil)
}

func (p *Policy) showPasskey(t *Traveller, key *credential.Credential, n scanTime) Decision {
	if len(key.Unlocks) == 0 {
		return p.notHealthProof(key)
	}
	matching := len(p.config.MatchHolder.With) > 0
	t.passkey = key
	match := t.worstMatch()
	if match != namematch.Same {
		match = t.dropMismatched(match)
		t.passkey = key
	}
	_, refusedIssuer := p.issuerFault(key)
	if isYounger(key.Holder.BirthDate, p.config.Exempt.Under, n) && !refusedIssuer {
		p.addProof(t, key, n)
	}
	combined := slices.ContainsFunc(p.ways, func(way []term) bool { return len(way) > 1 })
	switch {
	case !matching && !combined && len(t.proofs) == 0:
		t.Reset()
		return p.notHealthProof(key)
	case matching && match != namematch.Same:
		p.extendDeadline(t, n)
		return p.mismatch(t, match)
	}
	return p.afterIdentity(t, "Passkey", n)
}
