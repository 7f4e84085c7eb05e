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
	h.With = slices.Compact(slices.Sorted(slices.Values(h.With)))
	if h.Flights != nil && len(h.Flights) == 0 {
		c.fail("match_holder.flights", "the list is empty, so nobody could pass; name a flight, or remove the key to accept any")
	}
	var flights []string
	for i, name := range h.Flights {
		if flights = append(flights, bcbp.Flight(name)); flights[i] == "" {
			c.fail(item("match_holder.flights", i), "%q is not a flight; write the operating carrier and the number, such as LH400", sanitize.Short(name))
		}
	}
	h.Flights = slices.Compact(slices.Sorted(slices.Values(flights)))
	if h.From = strings.ToUpper(strings.TrimSpace(h.From)); h.From != "" && !bcbp.IsAirport(h.From) {
		c.fail("match_holder.from", "%q is not an airport; write its three-letter IATA code, such as FRA", sanitize.Short(h.From))
	}
	if h.DateMargin != 0 && !h.Today || h.DateMargin < 0 || h.DateMargin > 24*time.Hour {
		c.fail("match_holder.date_margin", `it needs "today: true", and is at most 24h`)
	}
	switch onPass := h.Flights != nil || h.From != "" || h.Today; {
	case onPass && !c.matches(NextBoardingPass):
		c.fail("match_holder.with", `flights, from and today are read from a boarding pass; add "with: [boarding-pass]"`)
	case onPass && len(h.With) > 1:
		c.fail("match_holder.with", "any one of these documents is enough, so a traveller could avoid the check of the flight; list boarding-pass alone")
	}
	if h.RefuseExpired && !c.matches(NextPassport) && !c.config.Exempt.ByPassport {
		c.fail("match_holder.refuse_expired", `it is about passports, which are not asked for; add passport to "with"`)
	}
	if h.RefuseCutNames && !c.matches(NextBoardingPass) {
		c.fail("match_holder.refuse_cut_names", `it is about boarding passes, which are not asked for; add boarding-pass to "with"`)
	}
	if c.config.Exempt.ByPassport && slices.Equal(h.With, []string{NextPasskey}) {
		c.fail("exempt.by_passport", "a passport cannot be matched with a passkey; add passport to match_holder.with")
	}
}

func (p *Policy) matches(document string) bool {
	return slices.Contains(p.config.MatchHolder.With, document)
}

// documentNames words a list from match_holder.with.
func documentNames(documents []string) string {
	return strings.ReplaceAll(humanize.List(documents, "or"), "-", " ")
}

// identifiers returns the documents that could tie a proof to its traveller next.
func (p *Policy) identifiers(t *Traveller, c *credential.Credential) []string {
	switch with := p.config.MatchHolder.With; {
	case !named(t.holder(c)) && c.Passkey != "":
		return []string{NextPasskey}
	case !named(t.holder(c)):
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
	unnamed := func(c *credential.Credential) bool { return !named(t.holder(c)) }
	unlocked := func(c *credential.Credential) bool { return c == t.passkey || unlocks(t.passkey, c) }
	switch {
	case p.matches(NextPasskey) && slices.ContainsFunc(t.proofs, unlocked):
		return NextPasskey
	case t.document != nil && p.matches(t.document.kind) && !slices.ContainsFunc(used, unnamed):
		return t.document.kind
	}
	return ""
}

func (p *Policy) unnamed(c *credential.Credential) Decision {
	if named(&c.Holder) {
		return red(refuse(RuleHolderUnnamed, "This proof belongs to no passkey; a badge or status with the hash of one is needed"), c)
	}
	return red(refuse(RuleHolderUnnamed, "This proof does not name its holder; one with a full name or the hash of a passkey is needed"), c)
}

// mismatch is the red for a code that does not fit those before it. The
// traveller holds what is left of them, so the verdict never describes a stranger.
func (p *Policy) mismatch(t *Traveller, fit namematch.Likeness) Decision {
	f := refuse(RuleHolderMismatch, "These codes belong to different people; the health proof and the "+
		documentNames(p.config.MatchHolder.With)+" must be the same traveller's")
	if fit == namematch.Unclear {
		f = refuse(RuleHolderUnclear, "Too little of the name is there to tell this traveller from a relative; a document with the whole name is needed")
	}
	t.mismatched = true
	d := red(f, nil)
	d.Reason, d.Next = credential.ReasonHolderMismatch, p.firstProofs()
	if d.Proof = t.latest(); d.Proof != nil {
		d.Next = p.identifiers(t, d.Proof)
	}
	return d
}

// identified goes on once a passkey or a document fits.
func (p *Policy) identified(t *Traveller, what string, n now) Decision {
	t.mismatched = false
	p.wait(t, n)
	if len(t.proofs) > 0 {
		return p.conclude(t, nil, n)
	}
	return pending(RuleNextProof, what+" read; now show your health proof", p.firstProofs(), nil)
}

func (p *Policy) showPasskey(t *Traveller, key *credential.Credential, n now) Decision {
	if len(key.Unlocks) == 0 {
		return p.notHealthProof(key)
	}
	matching := len(p.config.MatchHolder.With) > 0
	t.passkey = key
	fit := t.agreement()
	if fit != namematch.Same {
		fit = t.startAfresh(fit)
		t.passkey = key
	}
	_, foreign := p.issuerFault(key)
	if younger(key.Holder.BirthDate, p.config.Exempt.Under, n) && !foreign {
		p.hold(t, key, n)
	}
	combined := slices.ContainsFunc(p.ways, func(way []term) bool { return len(way) > 1 })
	switch {
	case !matching && !combined && len(t.proofs) == 0:
		t.Reset()
		return p.notHealthProof(key)
	case matching && fit != namematch.Same:
		p.wait(t, n)
		return p.mismatch(t, fit)
	}
	return p.identified(t, "Passkey", n)
}
