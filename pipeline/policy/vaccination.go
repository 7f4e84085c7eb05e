package policy

import (
	"cmp"
	"math/bits"
	"slices"
	"strconv"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

type seriesDose struct {
	*credential.Dose
	vaccine healthcodes.Vaccine
	day     Days
	badge   bool
	// fault is the rule by which the dose does not count, or "".
	fault string
	// position is the dose's number, and seriesLength the number of doses in its series.
	position, seriesLength int
	// primary is the number of doses that completed the primary series.
	primary int
	// complete is set from the dose that ends the primary series on.
	complete, booster bool
	// boostable is set once a further dose would be a booster. A BADGE that plans
	// no boosts is complete, but a second of a two-dose product is still no booster.
	boostable bool
}

// vaccination judges the doses against one disease in a proof, and in the BADGEs that go with it.
func (p *Policy) vaccination(t *Traveller, proof *credential.Credential, disease healthcodes.Disease, n scanTime) finding {
	var buf [4]seriesDose
	var other seriesDose // the last dose that is against something else
	doses := buf[:0]
	for _, c := range t.withOtherBadges([]*credential.Credential{proof}) {
		var vaccine healthcodes.Vaccine
		for i := range c.Doses {
			// A VDS-NC names a vaccine once for any number of doses.
			if i == 0 || !sameVaccine(&c.Doses[i-1], &c.Doses[i]) {
				vaccine = p.codes.Vaccine(&c.Doses[i])
			}
			s := seriesDose{Dose: &c.Doses[i], vaccine: vaccine, badge: isBadge(c)}
			if c.Format == credential.ICVP && !p.codes.Listed(s.Dose) {
				return unlistedProduct(s.Dose)
			}
			if vaccine.Disease != disease {
				other = s
				continue
			}
			s.day = p.day(s.Date)
			s.fault = p.doseFault(&s, n)
			// These formats list a single dose, so its position can only come from its number.
			needsNumber := c.Format == credential.DCC || c.Format == credential.SafeIsland && s.Total > 0
			if needsNumber && s.Number <= 0 {
				return refuse(RuleIncomplete, "Vaccination incomplete, dose 0; a complete one is needed")
			}
			doses = append(doses, s)
		}
	}
	if len(doses) == 0 {
		return p.otherVaccine(&other)
	}
	slices.SortStableFunc(doses, func(a, b seriesDose) int {
		return cmp.Or(cmp.Compare(a.day, b.day), cmp.Compare(a.Number, b.Number))
	})
	p.assignPositions(doses)
	f := p.judgeSeries(doses, isYounger(t.holder(proof).BirthDate, p.config.Vaccination.noLapseAge(), n), n)
	f.disease = disease
	return f
}

func sameVaccine(a, b *credential.Dose) bool {
	return a.Disease == b.Disease && a.Vaccine == b.Vaccine && a.Product == b.Product && a.Maker == b.Maker
}

// unlistedProduct refuses an ICVP whose product is outside WHO's catalogue, as WHO's requirement REQ-CC-06 asks.
func unlistedProduct(dose *credential.Dose) finding {
	const longestID = 80
	what := "The ICVP names no product"
	if written := cmp.Or(dose.Product, dose.Vaccine); written != "" {
		name := sanitize.Text(written)
		if len(name) > longestID {
			name = sanitize.Short(written)
		}
		what = `The product "` + name + `" is not in the gate's copy of WHO's catalogue`
	}
	return refuse(RuleUnknownProduct, what+"; check the paper card. If the product is approved, "+
		"load WHO's latest export with policy.who_products, or add it to policy.products")
}

// otherVaccine refuses a vaccination with no dose against the disease. s is another of its doses.
func (p *Policy) otherVaccine(s *seriesDose) finding {
	if s.vaccine.Disease != healthcodes.Unknown {
		return p.wrongDisease(credential.KindVaccination, s.vaccine.Disease)
	}
	return refuse(RuleDisease, "The gate cannot tell which disease the vaccine "+s.name()+" is against; a proof for "+p.diseaseNames()+" is needed")
}

func (p *Policy) doseFault(s *seriesDose, n scanTime) string {
	unlisted := func(product *healthcodes.Product) bool { return !slices.Contains(p.products, product) }
	switch {
	case s.Date.IsZero():
		return RuleUndated
	case p.future(s.Date, n):
		return RuleFuture
	case p.products != nil && (len(s.vaccine.Products) == 0 || slices.ContainsFunc(s.vaccine.Products, unlisted)):
		return RuleProduct
	case s.Total <= 0 && !s.badge && s.vaccine.Doses() == 0:
		return RuleUnknownProduct
	}
	return ""
}

// assignPositions numbers the doses that count. A code may list only the last dose, so a stated number
// is trusted, minus the listed doses that do not count.
func (p *Policy) assignPositions(doses []seriesDose) {
	var last *seriesDose
	var planned int // the longest series that a BADGE has announced
	var counted int
	for i := range doses {
		s := &doses[i]
		if s.fault != "" {
			continue
		}
		s.position = s.Number
		if s.Number > 0 {
			s.position = max(s.Number-uncountedBelow(doses, s.Number), 1)
		}
		if last != nil {
			soon := s.day-last.day < p.interval(s)
			if numbered := s.Total > 0 && s.Number > 0; soon && (!numbered || p.config.Vaccination.MinInterval > 0) {
				s.fault, s.position = RuleIncomplete, 0
				continue
			}
			if repeated := s.position <= last.position && !soon; s.Number <= 0 || repeated && s.restartsNumbering(last, counted) {
				s.position = last.position + 1
			}
		} else if s.Booster && s.Number <= 0 && i == 0 {
			// A total above the product's own already counts the booster.
			primary := cmp.Or(s.vaccine.Doses(), 2)
			s.position = max(s.Total, min(cmp.Or(s.Total, primary), primary)+1)
		}
		s.position = max(s.position, 1)
		if s.seriesLength = cmp.Or(max(s.Total, 0), s.vaccine.Doses()); s.badge {
			s.seriesLength, planned = s.badgeSeriesLength(planned)
		}
		s.classify(last)
		last, counted = s, counted+1
	}
}

// restartsNumbering reports whether a dose is an additional one although its number is not above the
// last dose's position. Some issuers count from 1 again when the product changes, or for a booster.
// counted is the number of doses before it.
func (s *seriesDose) restartsNumbering(last *seriesDose, counted int) bool {
	changed := s.vaccine.Product() != last.vaccine.Product()
	boosts := last.complete && s.Number < last.Number && counted >= last.position
	if s.Total > 0 { // 1 of 2 opens a series of its own
		return last.complete && s.Number >= s.Total && (changed || boosts)
	}
	return changed || boosts || s.Number > last.Number
}

// classify decides whether a numbered dose completes a series or boosts one. last
// is the dose that counts before it, if the code lists any.
func (s *seriesDose) classify(last *seriesDose) {
	productDoses := cmp.Or(s.vaccine.Doses(), 2)
	// A further dose after a complete series; unless the issuer says that this
	// one opens or continues a series of its own.
	after := last != nil && last.complete && (s.Total <= 0 || s.position >= s.seriesLength && s.position > last.position)
	s.complete = s.position >= s.seriesLength || after
	// One dose of Janssen after one of Comirnaty only ends the primary series.
	endsPrimary := last != nil && !last.boostable && s.position <= last.position+1
	switch {
	case !s.complete, endsPrimary:
	case after:
		s.booster = s.position > last.position || last.booster
	default:
		// The EU writes a booster as 3/3, as 2/1, and formerly as 2/2 of a
		// single-dose product.
		s.booster = s.position > s.seriesLength || s.Total > 0 && s.position > productDoses
	}
	s.boostable = s.complete && !s.badge || s.booster || last != nil && last.boostable ||
		s.position >= productDoses && (s.complete || !s.badge)
	if s.complete && !s.booster {
		s.seriesLength = s.position
	}
	if s.primary = s.seriesLength; after && s.booster {
		s.primary = last.primary
	}
}

// interval returns the minimum days between a dose and the one before. A pharmacy and a registry may
// both record one COVID-19 dose, a day or two apart, and no schedule is shorter than two weeks.
func (p *Policy) interval(s *seriesDose) Days {
	if s.vaccine.Disease == healthcodes.COVID19 {
		return cmp.Or(p.config.Vaccination.MinInterval, 7)
	}
	return cmp.Or(p.config.Vaccination.MinInterval, 1)
}

// uncountedBelow counts the dose numbers below number that only refused doses have.
func uncountedBelow(doses []seriesDose, number int) int {
	var bad, good uint64
	for i := range doses {
		if s := &doses[i]; s.Number > 0 && s.Number < min(number, 64) {
			if s.fault != "" {
				bad |= 1 << s.Number
			} else {
				good |= 1 << s.Number
			}
		}
	}
	return bits.OnesCount64(bad &^ good)
}

// period returns from when and until when a dose counts, in days after it.
func (p *Policy) period(product *healthcodes.Product, booster bool) (wait, validFor Days) {
	v, own := &p.config.Vaccination, p.periods[product]
	wait, validFor = v.Wait, own.ValidFor.or(v.ValidFor.or(Forever))
	if own.Wait != nil {
		wait = *own.Wait
	}
	if booster {
		return v.BoosterWait, v.BoosterValidFor.or(validFor)
	}
	return wait, validFor
}

// strictestPeriod is period for a dose that may be any of several products.
func (p *Policy) strictestPeriod(s *seriesDose) (wait, validFor Days) {
	wait, validFor = p.period(s.vaccine.Product(), s.booster)
	for _, product := range s.vaccine.Products {
		w, v := p.period(product, s.booster)
		wait, validFor = max(wait, w), min(validFor, v)
	}
	return wait, validFor
}

// judgeSeries passes on the latest dose that is inside its period, so that a booster still in its
// waiting time does not invalidate the series before it.
func (p *Policy) judgeSeries(doses []seriesDose, neverLapses bool, n scanTime) finding {
	var latest, refused *seriesDose
	var outsidePeriod finding
	for i := len(doses) - 1; i >= 0; i-- {
		s := &doses[i]
		if s.fault != "" {
			refused = cmp.Or(refused, s)
			continue
		}
		latest = cmp.Or(latest, s)
		if !s.complete || s.position < p.config.Vaccination.MinDoses {
			continue
		}
		wait, validFor := p.strictestPeriod(s)
		age := n.today - s.day
		if age >= wait && (age <= validFor || neverLapses) {
			return s.passed(refused)
		}
		if outsidePeriod.rule == "" {
			outsidePeriod = s.outsidePeriod(age, wait, validFor)
		}
	}
	switch {
	case outsidePeriod.rule != "":
		return outsidePeriod
	case refused != nil:
		return p.refusedDose(refused)
	}
	needed := max(latest.seriesLength, p.config.Vaccination.MinDoses)
	return refuseWithAdvice(RuleIncomplete, "Vaccination incomplete, dose "+strconv.Itoa(latest.position)+" of "+strconv.Itoa(needed),
		humanize.Count(needed, "dose")+" are needed")
}

func (s *seriesDose) passed(refused *seriesDose) finding {
	f := finding{ok: true, rule: RuleVaccinated, booster: s.booster, dose: *s}
	what := "Vaccination"
	if s.vaccine.Disease != healthcodes.COVID19 {
		what += " against " + s.vaccine.Disease.Name()
	}
	if s.booster {
		f.rule, f.message = RuleBoosted, what+" complete with a booster, dose "+strconv.Itoa(s.position)
	} else {
		f.message = what + " complete, dose " + strconv.Itoa(s.position) + " of " + strconv.Itoa(s.position)
	}
	if refused != nil && refused.fault == RuleFuture {
		f.warning = "A dose that is dated in the future was not counted"
	}
	return f
}

func (s *seriesDose) outsidePeriod(age, wait, validFor Days) finding {
	dose := "the last dose"
	if s.booster {
		dose = "the booster"
	}
	detail := dose + " was given " + ago(age) + ", and it counts " + periodText(wait, validFor) + " after it"
	if age < wait {
		return refuse(RuleTooRecent, "The vaccination is too recent: "+detail)
	}
	return refuse(RuleLapsed, "The vaccination has lapsed: "+detail+"; a newer dose is needed")
}

func (p *Policy) refusedDose(s *seriesDose) finding {
	switch s.fault {
	case RuleUndated:
		return refuse(s.fault, "A dose has no date; a complete vaccination with dates is needed")
	case RuleFuture:
		return refuse(s.fault, "A dose is dated in the future; only doses already given count")
	case RuleProduct:
		return refuse(s.fault, "The vaccine "+s.name()+" is not accepted; it must be "+p.acceptedProducts())
	case RuleUnknownProduct:
		return refuse(s.fault, "The gate does not know how many doses the vaccine "+s.name()+
			" takes; a known vaccine, or a code that states the total, is needed")
	}
	return refuseWithAdvice(RuleIncomplete, "Vaccination incomplete", "doses count only if they are at least "+
		p.interval(s).String()+" apart")
}

func (p *Policy) acceptedProducts() string {
	return humanize.List(mapStrings(p.products, productName), "or")
}

func (s *seriesDose) name() string {
	if len(s.vaccine.Products) > 0 {
		return humanize.List(mapStrings(s.vaccine.Products, productName), "or")
	}
	name := "with no name"
	if written := cmp.Or(s.Product, s.Vaccine); written != "" {
		name = `"` + sanitize.Short(written) + `"`
	}
	if s.Maker != "" {
		name += ` by "` + sanitize.Short(s.Maker) + `"`
	}
	return name
}

// mentionLeftOut adds the doses that a code lists but that do not count: to the message of a red, or else as a warning.
func mentionLeftOut(d Decision, c *credential.Credential) Decision {
	switch {
	case c.LeftOut == "":
	case d.Result == credential.Red:
		d.Message += ". " + c.LeftOut
	default:
		d.Warnings = append(d.Warnings, c.LeftOut)
	}
	return d
}
