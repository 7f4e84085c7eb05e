package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/mrz"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// VisaConfig says which visas count.
type VisaConfig struct {
	// States lists the issuing states. For a visa it replaces IssuerConfig.Allow.
	States []string `yaml:"states"`
	// AllowTransit accepts a visa that is for transit only.
	AllowTransit bool `yaml:"allow_transit"`
}

// TravelDocumentConfig says which emergency travel documents count.
type TravelDocumentConfig struct {
	// States lists the issuing states. For a travel document it replaces IssuerConfig.Allow.
	States []string `yaml:"states"`
}

// isSeal reports whether a kind is that of a seal on paper, which proves nothing about health, and
// nothing at all without the document that it belongs to.
func isSeal(kind credential.Kind) bool {
	return kind == credential.KindVisa || kind == credential.KindTravelDocument
}

func (t term) isSeal() bool   { return isSeal(t.kind) }
func (t term) isHealth() bool { return !t.isSeal() && t.kind != kindPass }

// AcceptsSeals reports whether the policy, or any of its cases, takes a visa or a travel document.
func (p *Policy) AcceptsSeals() bool {
	return p.acceptsSeal() || slices.ContainsFunc(p.cases, (*Policy).acceptsSeal) || p.also != nil && p.also.AcceptsSeals()
}

func (p *Policy) acceptsSeal() bool { return p.anyTerm(term.isSeal) }

// sectionOf returns the key of the policy's section for a kind of proof.
func sectionOf(kind credential.Kind) string { return strings.ReplaceAll(string(kind), "-", "_") }

func (c *compiler) seals() {
	for _, states := range []struct {
		key  string
		list *[]string
	}{{"visa.states", &c.config.Visa.States}, {"travel_document.states", &c.config.TravelDocument.States}} {
		c.notEmpty(states.key, *states.list, "nobody could pass; name a state, or remove the key")
		var codes []string
		for i, name := range *states.list {
			code := c.country(item(states.key, i), name)
			if containsCountry(c.deny, code) {
				c.fail(item(states.key, i), "%s is also in issuers.deny; remove it from one list", code)
			}
			codes = append(codes, code)
		}
		*states.list = sortedSet(codes)
	}
	where := "the policy"
	if c.name != "" {
		where = `the case "` + c.name + `"`
	}
	if c.acceptsKind(credential.KindVisa) && c.allowedFor(credential.KindVisa) == nil {
		c.warn(`%s names no issuing state, so any state's visa would pass; add "visa: {states: [DE, FR]}" with those whose visas admit here`, where)
	}
	if c.config.Exempt.age() > 0 && !c.exempts() && !c.inherits("exempt") && c.config.Cases == nil {
		c.warn(`%s exempts nobody, since a child needs a visa or a travel document too; remove "exempt"`, where)
	}
}

// allowedFor returns the countries that may issue a kind of proof, or nil for any.
func (p *Policy) allowedFor(kind credential.Kind) []string {
	switch {
	case kind == credential.KindVisa && p.config.Visa.States != nil:
		return p.config.Visa.States
	case kind == credential.KindTravelDocument && p.config.TravelDocument.States != nil:
		return p.config.TravelDocument.States
	}
	return p.allow
}

// exempts reports whether a child's age can replace anything. It never replaces a seal.
func (p *Policy) exempts() bool {
	return slices.ContainsFunc(p.ways, func(way []term) bool {
		return slices.ContainsFunc(way, term.isHealth) || !slices.ContainsFunc(way, term.isSeal)
	})
}

func (p *Policy) showSeal(t *Traveller, c *credential.Credential, n scanTime) Decision {
	if c.Document == nil || !hasName(&c.Holder) || c.Kind == credential.KindVisa && c.Visa == nil {
		return red(refuse(RuleHolderUnnamed, "The seal does not name its holder, so it cannot be matched with a passport"), c)
	}
	if t.contradicts(c) {
		return printedVisaDiffers(c)
	}
	return p.show(t, &code{signed: c}, n)
}

func (*Policy) travelDocument(*Traveller, *credential.Credential, healthcodes.Disease, scanTime) finding {
	return finding{ok: true, rule: RuleTravelDocument, message: "Genuine travel document"}
}

func (p *Policy) visa(_ *Traveller, c *credential.Credential, _ healthcodes.Disease, _ scanTime) finding {
	if c.Visa.Stay.Transit && !p.config.Visa.AllowTransit {
		return refuse(RuleTransitOnly, "The visa is for transit only; one that allows entry is needed")
	}
	message := "Genuine visa for " + stayText(c.Visa.Stay)
	switch entries := c.Visa.Entries; entries {
	case credential.EntriesNotStated:
	case credential.EntriesUnlimited:
		message += ", with unlimited entries"
	case 1:
		message += ", with 1 entry"
	default:
		message += fmt.Sprintf(", with %d entries", entries)
	}
	return finding{ok: true, rule: RuleVisa, message: message}
}

func stayText(s credential.Stay) string {
	var l lines
	l.add(s.Transit, "transit only")
	l.add(s.SetAtBorder, "a stay that the border sets")
	l.add(s.UntilExpiry, "a stay until its last day")
	if l != nil {
		return l[0]
	}
	l.add(s.Years > 0, "%s", humanize.Count(s.Years, "year"))
	l.add(s.Months > 0, "%s", humanize.Count(s.Months, "month"))
	l.add(s.Days > 0, "%s", humanize.Count(s.Days, "day"))
	return "a stay of " + humanize.List(l, "and")
}

// bears reports whether a seal belongs to this passport. A visa must name its number and its holder.
// A travel document's seal must hold the very lines that are printed on it.
func (d *document) bears(seal *credential.Credential) bool {
	if seal.Kind == credential.KindTravelDocument {
		return mrz.Shows(d.zone, seal.Document.MRZ)
	}
	holder := seal.Holder
	holder.DocumentNumber = seal.Visa.Passport
	return d.number != "" && d.number == seal.Visa.Passport && d.likeness(&holder) == namematch.Same
}

// sealMismatch returns the red for a seal and a passport that name one person, but do not belong
// together. One of the two is among the person's codes, and the other is held.
func (t *Traveller) sealMismatch(d Decision) (Decision, bool) {
	for _, seal := range t.held {
		for _, passport := range t.held {
			if seal.signed == nil || !isSeal(seal.signed.Kind) || passport.kind() != NextPassport || passport.doc.bears(seal.signed) {
				continue
			}
			involved := seal == t.codes[0] && t.passport == nil || passport == t.codes[0] && !slices.ContainsFunc(t.proofs, isSealed)
			if !involved || passport.doc.likeness(&seal.signed.Holder) == namematch.Different {
				continue
			}
			seal.leftOver, passport.leftOver = true, true
			if seal.signed.Kind == credential.KindVisa {
				d = mismatch("The visa is for another passport; show the passport that bears it", t.latest())
			} else {
				d = mismatch("The printed lines are not those in the travel document's seal; show the document that bears it", t.latest())
			}
			d.Next = []string{NextPassport}
			return d, true
		}
	}
	return d, false
}

func isSealed(c *credential.Credential) bool { return isSeal(c.Kind) }

func mismatch(message string, proof *credential.Credential) Decision {
	d := red(refuse(RuleHolderMismatch, message), proof)
	d.Reason = credential.ReasonHolderMismatch
	return d
}

// nationality returns the person's, or "" if it is not known. That in a seal outranks the passport's,
// but counts only beside the passport.
func (t *Traveller) nationality() string {
	if t.passport == nil {
		return ""
	}
	var signed []string
	for _, c := range t.proofs {
		if isSealed(c) {
			signed = appendUnique(signed, nationalityCode(c.Document.Nationality))
		}
	}
	switch len(signed) {
	case 0:
		return t.passport.nationality
	case 1:
		return signed[0]
	}
	return ""
}

// nationalityCode returns the two letters for a Doc 9303 code. The stateless and refugees keep their three.
func nationalityCode(code string) string {
	if slices.Contains([]string{"XXA", "XXB", "XXC"}, code) {
		return code
	}
	return country.Alpha2(code)
}

func (p *Policy) describeSeals(l *lines) {
	if kind := credential.KindVisa; p.acceptsKind(kind) {
		l.add(true, "Visa: issued by %s, with the passport that it names", p.acceptedIssuers(kind))
		l.add(p.config.Visa.AllowTransit, "Visa: one for transit only counts too")
		l.add(!p.config.Visa.AllowTransit, "Visa: one for transit only is refused")
	}
	kind := credential.KindTravelDocument
	l.add(p.acceptsKind(kind), "Travel document: issued by %s, with its own printed lines", p.acceptedIssuers(kind))
}
