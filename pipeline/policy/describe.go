package policy

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

type lines []string

func (l *lines) add(when bool, format string, args ...any) {
	if when {
		*l = append(*l, sanitize.Text(fmt.Sprintf(format, args...)))
	}
}

// Describe returns the policy in plain lines for the operator. Every setting
// that can change a decision is in them.
func (p *Policy) Describe() []string {
	var l lines
	p.describeRules(&l)
	l.add(true, "Waits %s for a traveller's next code", humanize.Duration(p.config.Timeout))
	l.add(p.config.ReuseAfter > 0, "A proof that opened the gate is refused for %s", humanize.Duration(p.config.ReuseAfter))
	l.add(true, "Days begin and end in the time zone %s", p.zone)
	airports := len(slices.Concat(slices.Collect(maps.Values(p.config.AirportCountries))...))
	l.add(airports > 0, "Knows the country of %s", humanize.Count(airports, "airport"))
	for _, c := range p.cases {
		l.add(true, "Case %s, %s:", c.name, c.when.text(p.zone))
		var own lines
		c.describeRules(&own)
		for _, line := range own {
			l = append(l, "  "+line)
		}
	}
	if p.also != nil {
		l = append(l, "A second policy must be met too:")
		for _, line := range p.also.Describe() {
			l = append(l, "  "+line)
		}
	}
	return l
}

// describeRules adds the settings that a case may replace.
func (p *Policy) describeRules(l *lines) {
	onlyPass := p.passAlone() && len(p.ways) == 1
	l.add(onlyPass, "Accepts a boarding pass, which is not signed, with no proof")
	l.add(p.anyTerm(term.isHealth), "Accepts %s, for %s", p.waysText(), p.diseaseNames())
	l.add(!onlyPass && !p.anyTerm(term.isHealth), "Accepts %s", p.waysText())
	if p.acceptsKind(credential.KindVaccination) {
		p.describeVaccination(l)
	}
	if p.acceptsKind(credential.KindTest) {
		l.add(true, "Test: %s", p.acceptedTests())
		for _, name := range slices.Sorted(maps.Keys(p.testNames)) {
			l.add(true, "Test: %q counts as %s", name, p.testNames[name])
		}
	}
	l.add(p.acceptsKind(credential.KindRecovery), "Recovery: inside its own window%s", p.recoveryLimits())
	l.add(p.allow != nil || p.deny != nil, "Issued by %s", p.acceptedIssuers(""))
	p.describeSeals(l)
	exempt := p.config.Exempt
	l.add(exempt.age() > 0, "Children under %v are exempt, on a signed code with their birth date", exempt.age())
	l.add(exempt.ByPassport, "A passport, which is not signed, also proves a child's age")
	p.describeNational(l)
	p.describeHolder(l)
}

func (p *Policy) describeVaccination(l *lines) {
	v := p.config.Vaccination
	l.add(true, "Vaccination: a complete series of %s", cmp.Or(p.acceptedProducts(), "any vaccine"))
	l.add(v.MinDoses > 0, "Vaccination: at least %s", humanize.Count(v.MinDoses, "dose"))
	l.add(v.MinInterval > 0, "Vaccination: doses at least %v apart", v.MinInterval)
	primary, booster := periodText(p.period(nil, false)), periodText(p.period(nil, true))
	l.add(primary != "", "Vaccination: counts %s after the last dose", primary)
	l.add(booster != "", "Vaccination: a booster counts %s after it", booster)
	l.add(booster == "" && (primary != "" || v.BoosterValidFor != 0), "Vaccination: a booster counts at once, and does not lapse")
	l.add(v.noLapseAge() > 0, "Vaccination: does not lapse for those under %v", v.noLapseAge())
	for _, product := range p.codes.Products() {
		if _, own := p.periods[product]; own {
			period := periodText(p.period(product, false))
			l.add(period != "", "Vaccination: %s counts %s after the last dose", product.Name, period)
			l.add(period == "", "Vaccination: %s counts at once, and does not lapse", product.Name)
		}
	}
	l.add(len(p.config.WHOProductIDs) > 0, "Product: %s loaded from WHO's catalogue", humanize.Count(len(p.config.WHOProductIDs), "id"))
	for _, extra := range p.config.Products {
		product := p.codes.Product(extra.Name)
		l.add(product.Doses > 0, "Product: %s is %s against %s", product.Name, humanize.Count(product.Doses, "dose"), product.Disease.Name())
		l.add(len(extra.Aliases) > 0, "Product: %s is also written %s", product.Name, strings.Join(extra.Aliases, ", "))
	}
}

func (p *Policy) describeNational(l *lines) {
	if p.national == nil {
		return
	}
	ids := p.national.IDs()
	l.add(true, "A COVID-19 proof must also meet the national rules of %s", p.destination())
	l.add(len(ids) > 0, "National rules: %s", strings.Join(ids, ", "))
	for _, gap := range p.nationalGaps() {
		l.add(true, "National rules: %s", gap)
	}
}

func (p *Policy) describeHolder(l *lines) {
	h := p.config.MatchHolder
	l.add(len(h.With) > 0, "The proof must match the traveller's %s", documentNames(h.With))
	l.add(h.Flights != nil || h.From != "", "The boarding pass must be for %s", p.acceptedFlights())
	l.add(h.Today && h.DateMargin == 0, "The flight must be today")
	l.add(h.DateMargin > 0, "The flight must be today, give or take %s", humanize.Duration(h.DateMargin))
	l.add(h.CheckedIn, "The passenger must have checked in")
	l.add(h.IfUnclear != "", "If the name on the boarding pass is unclear, the %s is asked for", h.IfUnclear)
	l.add(h.RefuseExpired, "The passport must not have expired")
	l.add(h.RefuseCutNames, "The name on the boarding pass must not be cut short")
}
