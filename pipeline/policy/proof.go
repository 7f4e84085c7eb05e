package policy

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// finding is the result of evaluating one proof, or one series of BADGEs.
type finding struct {
	ok            bool
	rule, message string
	// cause is the message without its advice. It is set where another BADGE may help.
	cause   string
	proof   *credential.Credential
	kind    credential.Kind
	disease healthcodes.Disease
	booster bool
	// dose is the vaccination's latest dose that counts.
	dose    seriesDose
	warning string
	// national is set once the destination's rules have passed it.
	national bool
}

func refuse(rule, message string) finding { return finding{rule: rule, message: message} }

func refuseWithAdvice(rule, cause, advice string) finding {
	return finding{rule: rule, cause: cause, message: cause + "; " + advice}
}

func containsCountry(codes []string, code string) bool {
	return slices.ContainsFunc(codes, func(listed string) bool { return listed == code && code != "" || country.Same(listed, code) })
}

// issuerFault applies issuers.allow and issuers.deny. If either is set, a proof with no issuing
// country is refused, since it may come from a denied one.
func (p *Policy) issuerFault(c *credential.Credential) (finding, bool) {
	allow := p.allowedFor(c.Kind)
	if allow == nil && p.deny == nil {
		return finding{}, false
	}
	code := country.Alpha2(c.Issuer.Country)
	if allowed := allow == nil || containsCountry(allow, code); allowed && code != "" && !containsCountry(p.deny, code) {
		return finding{}, false
	}
	what := "Proofs issued by " + code + " are not accepted"
	switch {
	case code == "":
		what = "The proof names no issuing country"
	case isSealed(c):
		what = "A " + documentNames([]string{string(c.Kind)}) + " issued by " + code + " is not accepted"
	}
	return refuse(RuleIssuer, what+"; it must come from "+p.acceptedIssuers(c.Kind)), true
}

func (p *Policy) acceptedIssuers(kind credential.Kind) string {
	if allow := p.allowedFor(kind); allow != nil {
		return humanize.List(allow, "or")
	}
	if p.deny == nil {
		return "any country"
	}
	return "a country other than " + humanize.List(p.deny, "or")
}

func (p *Policy) wrongDisease(kind credential.Kind, disease healthcodes.Disease) finding {
	what := "This " + string(kind) + " is for " + disease.Name()
	if disease == "" || disease == healthcodes.Unknown {
		what = "This " + string(kind) + " is not clearly for a disease that the gate knows"
	}
	return refuse(RuleDisease, what+"; a proof for "+p.diseaseNames()+" is needed")
}

func (p *Policy) diseaseNames() string {
	return humanize.List(mapStrings(p.diseases, healthcodes.Disease.Name), "or")
}

func (p *Policy) acceptedTests() string {
	if age := p.maxTestAge[healthcodes.Molecular]; age == p.maxTestAge[healthcodes.Antigen] {
		return "a negative molecular or antigen test from the last " + humanize.Duration(age)
	}
	var tests []string
	for _, method := range []healthcodes.Method{healthcodes.Molecular, healthcodes.Antigen} {
		if age := p.maxTestAge[method]; age != 0 {
			tests = append(tests, "a negative "+string(method)+" test from the last "+humanize.Duration(age))
		}
	}
	return humanize.List(tests, "or")
}

func testName(text string) string { return strings.ToLower(sanitize.CollapseSpaces(text)) }

func (p *Policy) testMethod(test *credential.Test) (healthcodes.Method, healthcodes.Disease) {
	method, disease := healthcodes.TestMethod(test.Type)
	if method == "" {
		method = p.testNames[testName(test.Type)]
	}
	return method, disease
}

func isPositiveTest(c *credential.Credential) bool {
	return c.Test != nil && healthcodes.TestOutcome(c.Test.Result) == healthcodes.Positive
}

func (p *Policy) test(_ *Traveller, c *credential.Credential, _ healthcodes.Disease, n scanTime) finding {
	test := c.Test
	needed := func(rule, what string) finding { return refuse(rule, what+"; "+p.acceptedTests()+" is needed") }
	if test == nil {
		return needed(RuleTestUnclear, "The code holds no test")
	}
	method, implied := p.testMethod(test)
	disease := cmp.Or(p.codes.Disease(test.Disease), implied)
	outcome, maxAge := healthcodes.TestOutcome(test.Result), p.maxTestAge[method]
	// A sample with a date but no time may be from the day's first minute.
	age := n.at.Sub(test.Sampled.Start(p.zone))
	switch {
	case !slices.Contains(p.diseases, disease):
		return p.wrongDisease(credential.KindTest, disease)
	case method == healthcodes.Antibody:
		return needed(RuleTestType, "An antibody test is not accepted")
	case outcome == healthcodes.Positive:
		return needed(RuleTestPositive, "The test is positive")
	case test.Result == "":
		return needed(RuleTestUnclear, "The test states no result")
	case outcome != healthcodes.Negative:
		return needed(RuleTestUnclear, `The test's result "`+sanitize.Short(test.Result)+`" is not a clear negative`)
	case test.Type == "":
		return needed(RuleTestType, "The test does not state its type")
	case method == "":
		return needed(RuleTestType, `The type of test "`+sanitize.Short(test.Type)+`" is unknown`)
	case maxAge == 0:
		return needed(RuleTestType, "Tests of the "+string(method)+" type are not accepted")
	case test.Sampled.IsZero():
		return needed(RuleUndated, "The test does not say when the sample was taken")
	case age < 0:
		return needed(RuleFuture, "The test's sample is dated in the future")
	case age > maxAge:
		return needed(RuleTestTooOld, "The test is too old: the sample was taken "+humanize.Duration(max(age, maxAge+time.Minute))+" ago")
	}
	when := "less than an hour"
	if age >= time.Hour {
		when = humanize.Duration(age.Truncate(time.Hour))
	}
	return finding{
		ok: true, rule: RuleTested, disease: disease,
		message: "Negative " + string(method) + " test, sampled " + when + " ago",
	}
}

// The window of a recovery that states none, as in Regulation (EU) 2021/953.
const (
	defaultRecoveryWait     Days = 11
	defaultRecoveryValidFor Days = 180
)

func (p *Policy) recoveryWindow(r *credential.Recovery) (first, last Days, ok bool) {
	wait, validFor := p.config.Recovery.Wait, p.config.Recovery.ValidFor.or(Forever)
	first, last = p.day(r.From), p.day(r.Until)
	if r.FirstPositive.IsZero() {
		unlimited := wait == 0 && validFor == Forever
		return first, last, unlimited && !r.From.IsZero() && !r.Until.IsZero()
	}
	tested := p.day(r.FirstPositive)
	if r.From.IsZero() {
		first = tested + cmp.Or(wait, defaultRecoveryWait)
	}
	if r.Until.IsZero() {
		if last = tested + validFor; validFor == Forever {
			last = tested + defaultRecoveryValidFor
		}
	}
	return max(first, tested+wait), min(last, tested+validFor), true
}

func (p *Policy) recovery(_ *Traveller, c *credential.Credential, _ healthcodes.Disease, n scanTime) finding {
	r := c.Recovery
	const needed = "; a recovery counts only inside its window"
	if r == nil {
		return refuse(RuleUndated, "The code holds no recovery"+needed)
	}
	disease := p.codes.Disease(r.Disease)
	first, last, dated := p.recoveryWindow(r)
	endsAtInstant := !r.Until.IsZero() && !r.Until.IsDay()
	switch {
	case !slices.Contains(p.diseases, disease):
		return p.wrongDisease(credential.KindRecovery, disease)
	case !dated:
		return refuse(RuleUndated, "The recovery does not say when the first positive test was"+needed)
	case p.future(r.FirstPositive, n):
		return refuse(RuleFuture, "The recovery's positive test is dated in the future"+needed)
	case n.today > last, endsAtInstant && n.at.After(r.Until.End(p.zone)):
		return refuse(RuleRecoveryLapsed, "The recovery has lapsed: its window ended "+ago(max(n.today-last, 0))+needed+p.recoveryLimits())
	case n.today < first, p.future(r.From, n):
		return refuse(RuleRecoveryEarly, "The recovery is too recent: its window opens in "+max(first-n.today, 1).String()+needed+p.recoveryLimits())
	}
	left := "valid until the end of today"
	if last > n.today {
		left = "valid for another " + (last - n.today).String()
	}
	return finding{ok: true, rule: RuleRecovered, disease: disease, message: "Recovered, " + left}
}

func (p *Policy) recoveryLimits() string {
	if limits := periodText(p.config.Recovery.Wait, p.config.Recovery.ValidFor.or(Forever)); limits != "" {
		return ", and " + limits + " after the first positive test"
	}
	return ""
}

func periodText(wait, validFor Days) string {
	switch {
	case wait == 0 && validFor == Forever:
		return ""
	case validFor == Forever:
		return "from " + wait.String()
	case wait == 0:
		return "up to " + validFor.String()
	}
	return "from " + wait.String() + " to " + validFor.String()
}
