package policy

import (
	"crypto/sha256"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/codec/mrz"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// maxLineGap is the longest pause between two lines of one passport.
const maxLineGap = 2 * time.Second

const expiredPassport = "The passport has expired"

// document is a boarding pass or a passport.
type document struct {
	kind string
	// name is a passport's, and field a boarding pass's.
	name  namematch.Name
	field *namematch.Field
	// asProof has the digest by which reuse_after applies to the document, and a passport's holder.
	asProof *credential.Credential

	// birth is a passport's YYMMDD.
	birth, number, nationality string
	expiry                     credential.Moment
	// zone is a passport as it was scanned.
	zone []byte
	// decides is set for a passport whose birth date or nationality may stand in for a proof.
	decides bool

	legs []bcbp.Leg
	// truncated is set if the name may be cut short and refuse_cut_names is on.
	truncated bool
	// passText is a boarding pass as it was scanned.
	passText []byte
}

// Present decides on unsigned text that no format claims. It recognises a
// boarding pass and the machine readable zone of a passport or identity card.
func (p *Policy) Present(t *Traveller, text []byte, at time.Time) (d Decision, recognised bool) {
	d, recognised = p.present(t.current(at), text, at)
	d.Proof = ifSigned(d.Proof)
	return d, recognised
}

func (p *Policy) present(t *Traveller, text []byte, at time.Time) (d Decision, recognised bool) {
	n := p.now(at)
	if pass, err := bcbp.Parse(text); !errors.Is(err, bcbp.ErrNotPass) {
		switch {
		case !p.inForce(n, (*Policy).readsPass):
			return p.notNeeded(t, "a boarding pass", n), true
		case err != nil:
			return unreadable("boarding pass", err), true
		}
		return p.show(t, &code{doc: p.newPass(t, pass, text, n)}, n), true
	}
	passport, err := mrz.Parse(text)
	switch {
	case errors.Is(err, mrz.ErrNotMRZ):
		return Decision{}, false
	case !p.inForce(n, func(p *Policy) bool { return p.readsPassport() || p.config.Exempt.ByPassport }):
		return p.notNeeded(t, "a passport or an identity card", n), true
	case errors.Is(err, mrz.ErrPartial): // some readers send each line as a separate scan
		t.lines, t.linesAt = append(t.lines, text...), at
		text = t.lines
		passport, err = mrz.Parse(text)
	}
	if errors.Is(err, mrz.ErrPartial) {
		return pending(RuleNextIdentity, "Reading the passport; hold it still", []string{NextPassport}, nil), true
	}
	if t.lines = nil; err != nil {
		if visa := mrz.ParseVisa(text); visa != nil && p.inForce(n, func(p *Policy) bool { return p.acceptsKind(credential.KindVisa) }) {
			return p.showSticker(t, p.newPassport(visa, text, n), n), true
		}
		return unreadable("passport", err), true
	}
	doc := p.newPassport(passport, text, n)
	if !p.inForce(n, func(p *Policy) bool { return p.readsPassport() || p.exemptByPassport(doc, n) }) {
		return p.notNeeded(t, "the passport of someone who is not exempt", n), true
	}
	doc.decides = p.inForce(n, func(p *Policy) bool { return p.hasNationality() || p.exemptByPassport(doc, n) })
	return p.show(t, &code{doc: doc}, n), true
}

func (p *Policy) hasNationality() bool { return p.when.nationality != nil }

// DependsOnFlight reports whether the current flight could change a decision at a time.
func (p *Policy) DependsOnFlight(at time.Time) bool { return p.inForce(p.now(at), (*Policy).readsPass) }

func (p *Policy) readsPass() bool {
	return p.asksFor(NextBoardingPass) || p.acceptsKind(kindPass) || p.when.asksRoute()
}

func (p *Policy) readsPassport() bool {
	return p.asksFor(NextPassport) || p.config.MatchHolder.IfUnclear == NextPassport || p.hasNationality() || p.acceptsSeal()
}

func (p *Policy) exemptByPassport(passport *document, n scanTime) bool {
	return p.config.Exempt.ByPassport && p.exempts() && isYounger(passport.asProof.Holder.BirthDate, p.config.Exempt.age(), p.now(n.at))
}

func (p *Policy) notNeeded(t *Traveller, what string, n scanTime) Decision {
	rules := p.choose(t, n).rules
	first := rules[0]
	d := red(refuse(RuleDocumentNotNeeded, "This is "+what+"; show your health proof"), nil)
	switch {
	case first.passAlone():
		d.Message = "This is " + what + "; show your boarding pass"
	case first.acceptsSeal():
		d.Message = "This is " + what + "; show " + first.acceptedText()
	}
	d.Reason, d.Next, d.Accepted = credential.ReasonUnsupported, first.acceptedKinds(), accepted(rules, "")
	if with := first.config.MatchHolder.With; len(with) > 0 && !first.passAlone() {
		d.Message, d.Next = d.Message+" and your "+documentNames(with), appendUnique(d.Next, with...)
	}
	return d
}

func unreadable(what string, cause error) Decision {
	d := red(refuse(RuleDocumentMalformed, "The "+what+" cannot be read: "+cause.Error()+"; scan it again"), nil)
	d.Reason = credential.ReasonMalformed
	return d
}

// newPass identifies a pass by the leg that it is shown for, so that a reprint with another seat, or the
// same pass on a phone, is the same pass.
func (p *Policy) newPass(t *Traveller, pass *bcbp.Pass, text []byte, n scanTime) *document {
	suits := func(leg bcbp.Leg) bool {
		return p.legFault(t.Flight, leg, n) == legFits && (p.also == nil || p.also.legFault(t.Flight, leg, n) == legFits)
	}
	leg := pass.Legs[max(slices.IndexFunc(pass.Legs, suits), 0)]
	id := strings.Join([]string{"BCBP", pass.Family, pass.Given, leg.Booking, leg.From, leg.Flight, strconv.Itoa(leg.Day), leg.Sequence}, "/")
	return &document{
		kind: NextBoardingPass, field: namematch.NewField(pass.Family, pass.Given, pass.Cut),
		legs: pass.Legs, passText: slices.Clone(text),
		asProof: &credential.Credential{Kind: credential.KindOther, Type: "BCBP", Digest: sha256.Sum256([]byte(strings.ToUpper(id)))},
	}
}

// markCutNames applies refuse_cut_names to the held passes too, since the policy may have changed.
func (p *Policy) markCutNames(t *Traveller, shown *code, n scanTime) {
	refuses := p.inForce(n, func(p *Policy) bool { return p.config.MatchHolder.RefuseCutNames })
	for _, codes := range [...][]*code{t.held, {shown}} {
		for _, c := range codes {
			if c.kind() == NextBoardingPass {
				c.doc.truncated = refuses && c.doc.field.MayBeCut()
			}
		}
	}
}

// documentFault returns the red for a document that the rules refuse, and that document. While it is
// not known which rules apply, all of them must refuse it.
func (c *choice) documentFault(t *Traveller, n scanTime) (d Decision, refused *document) {
	for _, rules := range c.rules {
		switch fault, doc := rules.documentFault(t, n); {
		case doc == nil && c.needs != "":
			return Decision{}, nil
		case doc != nil && refused == nil:
			if d, refused = fault, doc; c.needs == "" {
				d.Case = rules.name
			}
		}
	}
	return d, refused
}

func (p *Policy) documentFault(t *Traveller, n scanTime) (Decision, *document) {
	n = p.now(n.at) // a second policy may have another time zone
	if t.pass != nil {
		if d, refused := p.passFault(t, n); refused {
			return d, t.pass
		}
	}
	switch {
	case t.passport == nil:
	case p.config.MatchHolder.RefuseExpired && t.passport.expired(p, n):
		d := red(refuse(RuleDocumentExpired, expiredPassport+"; a valid one is needed"), t.latest())
		d.Next = []string{NextPassport}
		return d, t.passport
	case len(t.proofs) == 0 && p.exemptByPassport(t.passport, n):
		if f, refused := p.issuerFault(t.passport.asProof); refused {
			return red(f, nil), t.passport
		}
	}
	return Decision{}, nil
}

// The faults of a leg, from the furthest from passing to the nearest.
const (
	legNotCurrent = iota
	legOtherFlight
	legOtherDay
	legNotCheckedIn
	legFits
)

// legFault checks a leg against the current flight and match_holder. A pass has no year.
func (p *Policy) legFault(current *Flight, leg bcbp.Leg, n scanTime) int {
	h := &p.config.MatchHolder
	onDay := func(shift time.Duration) bool { return n.at.Add(shift).In(p.zone).YearDay() == leg.Day }
	switch {
	case current != nil && !current.route().hasLeg(leg):
		return legNotCurrent
	case h.From != "" && leg.From != h.From, h.Flights != nil && !slices.Contains(h.Flights, leg.Flight):
		return legOtherFlight
	case h.Today && !onDay(0) && !onDay(-h.DateMargin) && !onDay(h.DateMargin):
		return legOtherDay
	case h.CheckedIn && leg.NotCheckedIn:
		return legNotCheckedIn
	}
	return legFits
}

// passFault looks for one leg that meets every condition.
func (p *Policy) passFault(t *Traveller, n scanTime) (d Decision, refused bool) {
	nearest := legNotCurrent
	for _, leg := range t.pass.legs {
		nearest = max(nearest, p.legFault(t.Flight, leg, n))
	}
	const otherFlight = "The boarding pass is for another flight; it must be for "
	var f finding
	var flights []string
	switch nearest {
	case legFits:
		return d, false
	case legNotCurrent:
		r := t.Flight.route()
		f, flights = refuse(RuleWrongFlight, otherFlight+r.String()), r.flights
	case legOtherFlight:
		f, flights = refuse(RuleWrongFlight, otherFlight+p.acceptedFlights()), p.config.MatchHolder.Flights
	case legOtherDay:
		f = refuse(RuleWrongDay, "The boarding pass is for another day; it must be for today")
	case legNotCheckedIn:
		f = refuse(RuleNotCheckedIn, "The passenger has not checked in; a boarding pass from after check-in is needed")
	}
	d = red(f, t.latest())
	if d.Next = []string{NextBoardingPass}; flights != nil {
		d.Accepted = Ways{{{Kind: NextBoardingPass, Flights: flights}}}
	}
	return d, true
}

func (p *Policy) acceptedFlights() string {
	return route{from: p.config.MatchHolder.From, flights: p.config.MatchHolder.Flights}.String()
}

func (p *Policy) newPassport(passport *mrz.Document, text []byte, n scanTime) *document {
	// No document is valid for 50 years, so a later year is in the last century.
	expiry, _ := isodate.ParseDay(fullDate(passport.Expiry, n.at.AddDate(50, 0, 0))) // zero if it is not stated
	return &document{
		kind: NextPassport, birth: passport.Birth, number: passport.Number, nationality: nationalityCode(passport.Nationality),
		expiry: expiry, zone: slices.Clone(text),
		name: namematch.Name{Family: passport.Family, Given: passport.Given, Cut: passport.Cut, Unsure: passport.Unsure},
		asProof: &credential.Credential{
			Kind: credential.KindIdentity, Type: "MRZ",
			Issuer: credential.Issuer{Country: country.Alpha2(passport.State)},
			Holder: credential.Holder{Family: passport.Family, Given: passport.Given, BirthDate: isodate.Birth(fullDate(passport.Birth, n.at.In(p.zone)))},
			Digest: sha256.Sum256([]byte("MRZ " + passport.State + " " + passport.Number + " " + passport.Birth)),
		},
	}
}

func (d *document) expired(p *Policy, n scanTime) bool {
	return !d.expiry.IsZero() && p.day(d.expiry) < n.today
}

// fullDate turns YYMMDD into an ISO date in the hundred years before latest.
func fullDate(short string, latest time.Time) string {
	century := "20"
	if strings.ReplaceAll(short, "<", "0") > latest.Format("060102") && latest.Year() < 2100 {
		century = "19"
	}
	return century + short[:2] + "-" + short[2:4] + "-" + short[4:]
}

// childrenByDocument appends the findings on a passkey and a passport that prove a child's age.
func (p *Policy) childrenByDocument(found []finding, t *Traveller, n scanTime) []finding {
	if t.passkey != nil && isYounger(t.passkey.Holder.BirthDate, p.config.Exempt.age(), n) {
		found = p.evaluate(found, t, t.passkey, n)
	}
	if t.passport != nil && p.exemptByPassport(t.passport, n) {
		found = p.evaluate(found, t, t.passport.asProof, n)
	}
	return found
}

// ifSigned returns nil for a passport, which a verdict must not describe, and otherwise c.
func ifSigned(c *credential.Credential) *credential.Credential {
	if c != nil && c.Type == "MRZ" && c.Format == "" {
		return nil
	}
	return c
}
