package policy

import (
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/dccrules"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Policy is a set of entry rules, ready to judge.
type Policy struct {
	config     Config
	zone       *time.Location
	codes      *healthcodes.Table
	evaluators map[credential.Kind]evaluator
	canonical  []byte
	version    string

	diseases []healthcodes.Disease
	// ways holds the ways to pass. Each needs all of its terms.
	ways        [][]term
	allow, deny []string
	// products is empty if any product is accepted.
	products   []*healthcodes.Product
	periods    map[*healthcodes.Product]Period
	maxTestAge map[healthcodes.Method]time.Duration
	testNames  map[string]healthcodes.Method
	// national is nil if no national rules apply.
	national *dccrules.Set
	accepted Ways

	// cases are whole policies, each with its name and condition, and no cases of its own.
	cases    []*Policy
	name     string
	when     condition
	warnings []string

	// also is a second policy that must open too, or nil.
	also *Policy
}

// Decision is the policy's answer to one code.
type Decision struct {
	Result credential.Result
	Reason credential.Reason
	// Message is a sentence for a person. Neither it nor Checks holds a name, a
	// birth date or a document number.
	Message string
	// Rule is one of the Rule constants.
	Rule string
	// Case names the case that applied, or several with commas between them. It is "" if none did.
	Case string
	// Accepted is what would have passed in place of a red. It is nil if Message alone says so.
	Accepted Ways
	// Next lists what may be shown next, as Next constants. Any one of them helps.
	Next     []string
	Checks   []credential.Check
	Warnings []string
	// Used holds the proofs on which a green rests, and a stand-in with the digest of its boarding pass.
	Used []*credential.Credential
	// BoardingPass is set for a green: the text of the traveller's pass, if one was shown.
	BoardingPass []byte
	// Proof is the credential that the verdict describes. It is nil if the
	// code was an unsigned document, and no proof of its holder is held.
	Proof *credential.Credential
}

// Default returns the policy of a gate that has none configured: a complete
// COVID-19 vaccination, a negative test of the last 72 hours, or a recovery.
func Default() *Policy {
	p, err := New(Config{})
	if err != nil {
		panic("the default policy is not valid: " + err.Error())
	}
	return p
}

// New checks a configuration, and loads its folder of national rules and its copy of WHO's export.
func New(config Config) (*Policy, error) {
	if config.File != "" {
		if err := config.readFile(); err != nil {
			return nil, err
		}
	}
	if err := config.readAirports(); err != nil {
		return nil, err
	}
	config, err := config.WithWHOProducts()
	if err != nil {
		return nil, err
	}
	p, err := compile(config)
	if err != nil {
		return nil, err
	}
	for _, rules := range append([]*Policy{p}, p.cases...) {
		if folder := rules.config.NationalRules.Folder; folder != "" {
			if rules.national, err = rules.national.WithFolder(folder); err != nil {
				return nil, err
			}
		}
	}
	if p.canonical, err = p.canonicalForm(); err != nil {
		return nil, err
	}
	p.setVersion()
	return p, nil
}

// WithRules returns a copy of the policy that also has these CertLogic rules
// and value sets, each a JSON document, and what the operator should know about
// them. Call it on the policy that New or And returned, so that withdrawn rules go. A
// policy with no national_rules.country applies none, and is returned as it is.
func (p *Policy) WithRules(rules, valueSets [][]byte) (*Policy, []string) {
	if !p.hasNationalRules() {
		if len(rules) > 0 {
			return p, []string{"a trust source supplies national rules, but none is applied; set policy.national_rules.country"}
		}
		return p, nil
	}
	return p.withRules(slices.Concat(valueSets, rules))
}

func (p *Policy) hasNationalRules() bool {
	return p.national != nil || slices.ContainsFunc(p.cases, (*Policy).hasNationalRules) || p.also != nil && p.also.hasNationalRules()
}

func (p *Policy) withRules(documents [][]byte) (*Policy, []string) {
	var problems []string
	extend := func(p Policy) *Policy {
		if p.national != nil {
			var faults []error
			p.national, faults = p.national.With(documents)
			problems = appendUnique(problems, append(mapStrings(faults, error.Error), p.nationalGaps()...)...)
		}
		return &p
	}
	extended := extend(*p)
	extended.cases = nil
	for _, c := range p.cases {
		extended.cases = append(extended.cases, extend(*c))
	}
	if p.also != nil {
		var more []string
		extended.also, more = p.also.withRules(documents)
		problems = appendUnique(problems, more...)
	}
	extended.setVersion()
	return extended, problems
}

// Zone returns the time zone in which days begin and end.
func (p *Policy) Zone() *time.Location { return p.zone }
