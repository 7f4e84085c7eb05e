package policy

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pipeline/certlogic"
	"github.com/sealgate/sealgate/internal/pipeline/dccrules"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func (c *compiler) nationalRules() {
	rules := &c.config.NationalRules
	switch {
	case *rules == NationalConfig{}:
	case rules.Country == "":
		c.fail("national_rules", `it does not say whose rules apply; add "country" with the destination's code, such as DE`)
	case len(c.faults) == 0 && !slices.Contains(c.diseases, healthcodes.COVID19):
		c.fail("national_rules", "they judge only COVID-19 proofs, and covid-19 is not among the diseases; add it, or remove this section")
	default:
		rules.Country = c.country("national_rules.country", rules.Country)
		rules.Region = strings.ToUpper(strings.TrimSpace(rules.Region))
		c.national = dccrules.New(rules.Country, rules.Region)
	}
}

func (p *Policy) destination() string {
	return strings.TrimSpace(p.config.NationalRules.Country + " " + p.config.NationalRules.Region)
}

func (p *Policy) nationalGaps() []string {
	if p.national.Empty() {
		return []string{"no national rule of " + p.destination() + " is loaded, so every COVID-19 proof is red; " +
			"set policy.national_rules.folder, or sync a gateway source that has them"}
	}
	return p.national.Gaps()
}

// applyNational turns a passing finding into a refusal if it fails a national rule. For an exempt
// child only the issuer's invalidation rules apply.
func (p *Policy) applyNational(f *finding, c *credential.Credential, holder *credential.Holder, n scanTime) {
	exempt := f.rule == RuleExempt
	switch {
	case !exempt && !p.national.InForce(n.at):
		*f = refuse(RuleNationalMissing, "The gate has no national rule of "+p.destination()+" that is in force today; ask the staff")
		return
	case c.Kind == credential.KindStatus:
		*f = refuse(RuleNoDetails, "A status code has too little for the national rules; the vaccination certificate itself is needed")
		return
	}
	issuer := country.Alpha2(c.Issuer.Country)
	data := p.ruleData(f, c, holder, issuer, n)
	rule, err := p.national.Invalidate(issuer, f.kind, data, n.at)
	if rule == nil && !exempt {
		rule, err = p.national.Accept(f.kind, data, n.at)
	}
	switch {
	case err != nil:
		*f = refuse(RuleNationalUnusable, "The national rule "+rule.ID+" cannot be evaluated: "+err.Error()+"; ask the staff")
	case rule != nil:
		*f = refuse(RuleNational, strings.TrimSuffix("The national rule "+rule.ID+" is not met: "+rule.Description, ": "))
	default:
		f.national = !exempt
	}
}

// object builds a CertLogic object. As in a DCC, empty strings are left out.
type object []certlogic.Member

func (o object) with(name string, value certlogic.Value) object {
	return append(o, certlogic.Member{Name: name, Value: value})
}

func (o object) text(name, text string) object {
	if text == "" {
		return o
	}
	return o.with(name, certlogic.String(text))
}

func (o object) value() certlogic.Value { return certlogic.Object(o...) }

// ruleData returns the CertLogic input: the proof in the EU's schema, and the "external" values.
func (p *Policy) ruleData(f *finding, c *credential.Credential, h *credential.Holder, issuer string, n scanTime) certlogic.Value {
	key, event := "r", make(object, 0, 10)
	switch {
	case f.kind == credential.KindVaccination && len(c.Doses) > 0:
		key, event = "v", p.doseData(event, f, c)
	case f.kind == credential.KindTest && c.Test != nil:
		key, event = "t", p.testData(event, c)
	case c.Recovery != nil:
		event = p.recoveryData(event, c)
	}
	event = event.text("is", c.Issuer.Name).text("ci", c.ID)
	name := make(object, 0, 4).text("fn", h.Family).text("gn", h.Given).text("fnt", h.FamilyMRZ).text("gnt", h.GivenMRZ)
	payload := make(object, 0, 4).with(key, certlogic.Array(event.value())).
		with("dob", certlogic.String(h.BirthDate)).with("nam", name.value()).text("ver", cmp.Or(c.Schema, "1.3.0"))
	external := make(object, 0, 7).text("validationClock", n.at.In(p.zone).Format(time.RFC3339Nano)).
		with("valueSets", p.national.ValueSets()).
		text("countryCode", p.config.NationalRules.Country).text("region", p.config.NationalRules.Region).
		text("issuerCountryCode", issuer).text("iat", c.IssuedAt.String()).text("exp", c.Expires.String())
	return make(object, 0, 2).with("payload", payload.value()).with("external", external.value()).value()
}

func (p *Policy) date(m credential.Moment) string {
	if m.IsZero() {
		return ""
	}
	return credential.Day(m.Date(p.zone)).String()
}

// doseData leaves a DCC's codes as they are, since rules are written for them.
// For another format it gives the dose that passed, as a DCC would have it.
func (p *Policy) doseData(event object, f *finding, c *credential.Credential) object {
	dose := c.Doses[0]
	if s := &f.dose; c.Format != credential.DCC {
		dose = *s.Dose
		dose.Disease, dose.Number, dose.Total = credential.COVID19, s.position, min(s.seriesLength, s.position)
		// A booster is 3/3 after a series of two, and 2/1 after a single dose.
		if s.booster {
			if dose.Total = s.position; s.primary == 1 {
				dose.Total = 1
			}
		}
		// A dose that may be either of two products has no code.
		if all := s.vaccine.Products; len(all) == 1 {
			dose.Product, dose.Vaccine, dose.Maker = cmp.Or(all[0].EU, all[0].Name), all[0].EUType, all[0].EUMaker
		} else if len(all) > 1 {
			dose.Product = ""
		}
	}
	return event.with("dn", certlogic.Int(dose.Number)).with("sd", certlogic.Int(dose.Total)).text("dt", p.date(dose.Date)).
		text("mp", dose.Product).text("tg", dose.Disease).text("vp", dose.Vaccine).text("ma", dose.Maker).
		text("co", country.Alpha2(dose.Country))
}

func (p *Policy) testData(event object, c *credential.Credential) object {
	test := *c.Test
	if c.Format != credential.DCC {
		method, _ := p.testMethod(c.Test)
		test.Disease, test.Type, test.Result = credential.COVID19, healthcodes.EUAntigen, healthcodes.EUNegative
		if method == healthcodes.Molecular {
			test.Type = healthcodes.EUMolecular
		}
	}
	return event.text("tt", test.Type).text("sc", test.Sampled.Start(p.zone).Format(time.RFC3339Nano)).text("tr", test.Result).
		text("tg", test.Disease).text("ma", test.Device).text("nm", test.Name).text("tc", test.Centre).
		text("co", country.Alpha2(test.Country))
}

func (p *Policy) recoveryData(event object, c *credential.Credential) object {
	r := *c.Recovery
	if c.Format != credential.DCC {
		r.Disease = credential.COVID19
	}
	if year, month, day := r.FirstPositive.Date(p.zone); !r.FirstPositive.IsZero() {
		if r.From.IsZero() {
			r.From = credential.Day(year, month, day+int(defaultRecoveryWait))
		}
		if r.Until.IsZero() {
			r.Until = credential.Day(year, month, day+int(defaultRecoveryValidFor))
		}
	}
	return event.text("fr", p.date(r.FirstPositive)).text("df", p.date(r.From)).text("du", p.date(r.Until)).
		text("tg", r.Disease).text("co", country.Alpha2(r.Country))
}
