package policy

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/codec/mrz"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// maxLineGap is the longest pause between two lines of one passport.
const maxLineGap = 2 * time.Second

// document is a boarding pass or a passport.
type document struct {
	kind string
	name namematch.Name
	// birth is a passport's YYMMDD.
	birth, number string
	warning       string
	// truncated is set if the name may be cut short and refuse_cut_names is on.
	truncated bool
	// passText is a boarding pass as it was scanned.
	passText []byte
}

// likeness compares the document with a proof's holder. A different document number is ignored, since
// passports are renewed. An equal number confirms a truncated name, and an equal birth date confirms a
// partial match of a double family name.
func (d *document) likeness(h *credential.Holder) namematch.Likeness {
	born := strings.ReplaceAll(h.BirthDate, "-", "")
	born = born[min(len(born), 2):]
	for i := range min(len(born), len(d.birth)) {
		// Some states write 00 for an unknown month or day.
		if unknown := d.birth[i] == '<' || i >= 2 && d.birth[i&^1:][:2] == "00"; !unknown && d.birth[i] != born[i] {
			return namematch.Different
		}
	}
	sameNumber := d.number != "" && strings.EqualFold(d.number, h.DocumentNumber)
	switch match := likeness(h, d.name); {
	case match == namematch.Different, match == namematch.Same && !d.truncated:
		return match
	case sameNumber, match == namematch.Partial && len(born) == len("YYMMDD") && born == d.birth:
		return namematch.Same
	}
	return namematch.Unclear
}

// Present decides on unsigned text that no format claims. It recognises a
// boarding pass and the machine readable zone of a passport or identity card.
func (p *Policy) Present(t *Traveller, text []byte, at time.Time) (d Decision, recognised bool) {
	d, recognised = p.present(t.current(at), text, at)
	d.Proof = ifSigned(d.Proof)
	return d, recognised
}

func (p *Policy) present(t *Traveller, text []byte, at time.Time) (d Decision, recognised bool) {
	if pass, err := bcbp.Parse(text); !errors.Is(err, bcbp.ErrNotPass) {
		switch {
		case !p.asksFor(NextBoardingPass):
			return p.notNeeded("a boarding pass"), true
		case err != nil:
			return unreadable("boarding pass", err), true
		}
		return p.showPass(t, pass, text, p.now(at)), true
	}
	passport, err := mrz.Parse(text)
	switch {
	case errors.Is(err, mrz.ErrNotMRZ):
		return Decision{}, false
	case !p.asksFor(NextPassport) && !p.config.Exempt.ByPassport:
		return p.notNeeded("a passport or an identity card"), true
	case errors.Is(err, mrz.ErrPartial):
		passport, err = p.addLine(t, text, p.now(at))
	}
	if errors.Is(err, mrz.ErrPartial) {
		return pending(RuleNextIdentity, "Reading the passport; hold it still", []string{NextPassport}, nil), true
	}
	if t.lines = nil; err != nil {
		return unreadable("passport", err), true
	}
	return p.showPassport(t, passport, p.now(at)), true
}

// addLine joins the lines of a passport reader that sends each line as a separate scan.
func (p *Policy) addLine(t *Traveller, line []byte, n scanTime) (*mrz.Document, error) {
	if n.at.Sub(t.since) > maxLineGap {
		t.lines = nil
	}
	t.lines = append(t.lines, line...)
	p.extendDeadline(t, n)
	return mrz.Parse(t.lines)
}

func (p *Policy) notNeeded(what string) Decision {
	d := red(refuse(RuleDocumentNotNeeded, "This is "+what+"; show your health proof"), nil)
	d.Reason, d.Next = credential.ReasonUnsupported, p.acceptedKinds()
	if with := p.config.MatchHolder.With; len(with) > 0 {
		d.Message, d.Next = d.Message+" and your "+documentNames(with), append(d.Next, with...)
	}
	return d
}

func unreadable(what string, cause error) Decision {
	d := red(refuse(RuleDocumentMalformed, "The "+what+" cannot be read: "+cause.Error()+"; scan it again"), nil)
	d.Reason = credential.ReasonMalformed
	return d
}

// show adds a document to the traveller's codes, unless it has a fault.
func (p *Policy) show(t *Traveller, doc *document, fault finding, what string, n scanTime) Decision {
	t.document = doc
	match := t.worstMatch()
	if match != namematch.Same || fault.rule != "" {
		match = t.dropMismatched(match)
	}
	switch {
	case fault.rule != "":
		return red(fault, t.latest())
	case match == namematch.Same:
		t.document = doc
		return p.afterIdentity(t, what, n)
	case match == namematch.Different:
		t.document = doc
		p.extendDeadline(t, n)
	}
	return p.mismatch(t, match)
}

func (p *Policy) showPass(t *Traveller, pass *bcbp.Pass, text []byte, n scanTime) Decision {
	doc := &document{kind: NextBoardingPass, name: namematch.Name{Family: pass.Family, Given: pass.Given, Cut: pass.Cut, Titled: true}}
	doc.truncated, doc.passText = p.config.MatchHolder.RefuseCutNames && doc.name.MayBeCut(), slices.Clone(text)
	return p.show(t, doc, p.flightFault(pass.Legs, n), "Boarding pass", n)
}

// flightFault looks for one leg that meets every condition. A pass has no year.
func (p *Policy) flightFault(legs []bcbp.Leg, n scanTime) finding {
	h := &p.config.MatchHolder
	fault := refuse(RuleWrongFlight, "The boarding pass is for another flight; it must be for "+p.acceptedFlights())
	for _, leg := range legs {
		if otherAirport := h.From != "" && leg.From != h.From; otherAirport || h.Flights != nil && !slices.Contains(h.Flights, leg.Flight) {
			continue
		}
		for _, shift := range [...]time.Duration{0, -h.DateMargin, h.DateMargin} {
			if !h.Today || n.at.Add(shift).In(p.zone).YearDay() == leg.Day {
				return finding{}
			}
		}
		fault = refuse(RuleWrongDay, "The boarding pass is for another day; it must be for today")
	}
	return fault
}

func (p *Policy) acceptedFlights() string {
	h := &p.config.MatchHolder
	text := cmp.Or(humanize.List(h.Flights, "or"), "a flight")
	if h.From != "" {
		text += " from " + h.From
	}
	return text
}

func (p *Policy) showPassport(t *Traveller, passport *mrz.Document, n scanTime) Decision {
	doc := &document{
		kind: NextPassport, birth: passport.Birth, number: passport.Number,
		name: namematch.Name{Family: passport.Family, Given: passport.Given, Cut: passport.Cut, Unsure: passport.Unsure},
	}
	var fault finding
	// No document is valid for 50 years, so a later year is in the last century.
	if expiry, err := isodate.ParseDay(fullDate(passport.Expiry, n.at.AddDate(50, 0, 0))); err == nil && p.day(expiry) < n.today {
		if doc.warning = "The passport has expired"; p.config.MatchHolder.RefuseExpired {
			fault = refuse(RuleDocumentExpired, doc.warning+"; a valid one is needed")
		}
	}
	born := isodate.Birth(fullDate(passport.Birth, n.at.In(p.zone)))
	switch exempt := p.config.Exempt; {
	case exempt.ByPassport && fault.rule == "" && isYounger(born, exempt.Under, n):
		return p.showChild(t, doc, childProof(passport, born), n)
	case !p.asksFor(NextPassport) && fault.rule == "":
		return p.notNeeded("the passport of someone who is not exempt")
	}
	return p.show(t, doc, fault, "Passport", n)
}

// fullDate turns YYMMDD into an ISO date in the hundred years before latest.
func fullDate(short string, latest time.Time) string {
	century := "20"
	if strings.ReplaceAll(short, "<", "0") > latest.Format("060102") && latest.Year() < 2100 {
		century = "19"
	}
	return century + short[:2] + "-" + short[2:4] + "-" + short[4:]
}

// childProof wraps a child's passport as a proof, so that reuse_after applies to it too.
func childProof(passport *mrz.Document, born string) *credential.Credential {
	return &credential.Credential{
		Kind: credential.KindIdentity, Type: "MRZ",
		Issuer: credential.Issuer{Country: country.Alpha2(passport.State)},
		Holder: credential.Holder{Family: passport.Family, Given: passport.Given, BirthDate: born},
		Digest: sha256.Sum256([]byte("MRZ " + passport.State + " " + passport.Number + " " + passport.Birth)),
	}
}

func (p *Policy) showChild(t *Traveller, doc *document, child *credential.Credential, n scanTime) Decision {
	if !t.sameHolder(child) || t.matchHeld(child) != namematch.Same {
		t.Reset()
	}
	if f, refused := p.issuerFault(child); refused {
		return red(f, nil)
	}
	if p.asksFor(NextPassport) {
		t.document = doc
	}
	p.addProof(t, child, n)
	return p.decide(t, nil, n)
}

// ifSigned returns nil for a childProof, which a verdict must not describe, and otherwise c.
func ifSigned(c *credential.Credential) *credential.Credential {
	if c != nil && c.Type == "MRZ" && c.Format == "" {
		return nil
	}
	return c
}
