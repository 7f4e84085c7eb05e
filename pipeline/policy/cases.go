package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/text/humanize"
)

// Flight is the flight that a gate is boarding or meeting. While one is set it alone gives the route,
// and a boarding pass must have a leg on it.
type Flight struct {
	// Flights are the numbers under which it flies, such as LH400.
	Flights []string
	// From and To are IATA airport codes. Either may be empty if no case asks about it.
	From, To string
}

// route is a leg of a journey. An empty field is not known.
type route struct {
	from, to string
	flights  []string
}

func (f *Flight) route() route {
	return route{strings.ToUpper(strings.TrimSpace(f.From)), strings.ToUpper(strings.TrimSpace(f.To)), mapStrings(f.Flights, bcbp.Flight)}
}

func (r route) String() string {
	text := cmp.Or(humanize.List(r.flights, "or"), "a flight")
	if r.from != "" {
		text += " from " + r.from
	}
	if r.to != "" {
		text += " to " + r.to
	}
	return text
}

func (r route) hasLeg(leg bcbp.Leg) bool {
	return slices.Contains(r.flights, leg.Flight) && (r.from == "" || r.from == leg.From) && (r.to == "" || r.to == leg.To)
}

// CheckFlight returns an error if a flight lacks its number, or an airport that a case asks about. With
// such a flight a traveller must pass every case that might fit.
func (p *Policy) CheckFlight(f *Flight) error {
	r := f.route()
	if len(r.flights) == 0 || slices.Contains(r.flights, "") {
		return fmt.Errorf("%q does not name the flight; write the carrier and the number, such as LH400", f.Flights)
	}
	for _, c := range p.cases {
		for _, end := range []struct {
			key, airport string
			places       *places
		}{{"from", r.from, c.when.from}, {"to", r.to, c.when.to}} {
			if end.places != nil && !bcbp.IsAirport(end.airport) {
				return fmt.Errorf("the case %q asks about %q; give that airport's three-letter IATA code", c.name, end.key)
			}
		}
	}
	if p.also != nil {
		return p.also.CheckFlight(f)
	}
	return nil
}

// condition is a compiled "when". A nil or zero field asks nothing.
type condition struct {
	from, to             *places
	flights, nationality []string
	since, until         time.Time
}

// fit is whether a condition holds. The fit of several is the least of them.
type fit int

const (
	fitsNot fit = iota
	mayFit
	fits
)

func fitIf(known, holds bool) fit {
	switch {
	case !known:
		return mayFit
	case holds:
		return fits
	}
	return fitsNot
}

func (w *condition) inForce(at time.Time) bool {
	return !at.Before(w.since) && (w.until.IsZero() || !at.After(w.until))
}

func (w *condition) asksRoute() bool { return w.from != nil || w.to != nil || w.flights != nil }

func (w *condition) fitsRoute(r route) fit {
	onFlight := slices.ContainsFunc(r.flights, func(flight string) bool { return slices.Contains(w.flights, flight) })
	return min(w.from.has(r.from), w.to.has(r.to), fitIf(w.flights == nil || r.flights != nil, w.flights == nil || onFlight))
}

// choice is the rules that apply to a person.
type choice struct {
	// rules must all pass. While needs is set, they are those that may still apply.
	rules []*Policy
	// needs is the document with a fact that could change the choice, or "".
	needs string
	// byDocument is set if the choice depends on a document.
	byDocument bool
}

// choose picks the first case that fits each leg of the person's journey. If an airport's country or a
// nationality is not known, and no document can tell, each case that may fit applies.
func (p *Policy) choose(t *Traveller, n scanTime) (chosen choice) {
	switch {
	case t.Flight != nil:
		p.chooseFor(&chosen, t, t.Flight.route(), n)
	case t.pass != nil:
		for _, leg := range t.pass.legs {
			p.chooseFor(&chosen, t, route{leg.From, leg.To, []string{leg.Flight}}, n)
		}
	default:
		p.chooseFor(&chosen, t, route{}, n)
	}
	if p.also != nil {
		more := p.also.choose(t, n)
		chosen.rules, chosen.byDocument = appendUnique(chosen.rules, more.rules...), chosen.byDocument || more.byDocument
		if chosen.needs != NextBoardingPass {
			chosen.needs = cmp.Or(more.needs, chosen.needs)
		}
	}
	return chosen
}

func (p *Policy) chooseFor(chosen *choice, t *Traveller, r route, n scanTime) {
	for _, c := range p.cases {
		w := &c.when
		if !w.inForce(n.at) {
			continue
		}
		byRoute, byNationality := w.fitsRoute(r), fits
		if w.nationality != nil {
			byNationality = fitIf(t.nationality() != "", containsCountry(w.nationality, t.nationality()))
		}
		chosen.byDocument = chosen.byDocument || w.asksRoute() && t.Flight == nil || w.nationality != nil && t.passport != nil
		switch {
		case min(byRoute, byNationality) == fitsNot:
			continue
		case byRoute == mayFit && t.Flight == nil && t.pass == nil:
			chosen.needs = NextBoardingPass
		case byNationality == mayFit && t.passport == nil && chosen.needs == "":
			chosen.needs = NextPassport
		}
		if chosen.rules = appendUnique(chosen.rules, c); min(byRoute, byNationality) == fits {
			return
		}
	}
	chosen.rules = appendUnique(chosen.rules, p)
}

// inForce reports whether a test holds for the policy's own rules, or for a case that is in force.
func (p *Policy) inForce(n scanTime, test func(*Policy) bool) bool {
	return test(p) || slices.ContainsFunc(p.cases, func(c *Policy) bool { return c.when.inForce(n.at) && test(c) }) ||
		p.also != nil && p.also.inForce(n, test)
}

// Warnings returns what the operator should know about the cases at a time.
func (p *Policy) Warnings(at time.Time) []string {
	warnings := slices.Clone(p.warnings)
	for _, c := range p.cases {
		if until := c.when.until; !until.IsZero() && at.After(until) {
			warnings = append(warnings, fmt.Sprintf("the case %q ended on %s; it can be removed", c.name, until.In(p.zone).Format(longDate)))
		}
	}
	if p.also != nil {
		warnings = append(warnings, p.also.Warnings(at)...)
	}
	return warnings
}

const longDate = "2 January 2006"

// text formats a condition for Describe.
func (w *condition) text(zone *time.Location) string {
	var l lines
	l.add(w.from != nil, "from %v", w.from)
	l.add(w.to != nil, "to %v", w.to)
	l.add(w.flights != nil, "on %s", humanize.List(w.flights, "or"))
	l.add(w.nationality != nil, "for nationals of %s", humanize.List(w.nationality, "or"))
	l.add(!w.since.IsZero(), "since %s", w.since.In(zone).Format(longDate+" 15:04"))
	l.add(!w.until.IsZero(), "until %s", w.until.In(zone).Format(longDate+" 15:04"))
	return strings.Join(l, ", ")
}
