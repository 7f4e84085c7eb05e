package policy

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Ways is what would pass. Any one way is enough, and it needs each of its requirements.
type Ways [][]Requirement

// Requirement is one code that a way to pass needs.
type Requirement struct {
	// Kind is vaccination, booster, test, recovery, visa, travel-document or boarding-pass.
	Kind string `json:"kind"`
	// Diseases are those of which the proof must be for one.
	Diseases []string `json:"diseases,omitempty"`
	// Method is a test's type, if the limit on its age depends on that.
	Method string `json:"method,omitzero"`
	// Flights are those of which a boarding pass must have one.
	Flights []string `json:"flights,omitempty"`
	// MinDays and MaxDays limit the age of a vaccination or a recovery, and MaxMinutes that of a test.
	MinDays    int `json:"min_days,omitzero"`
	MaxDays    int `json:"max_days,omitzero"`
	MaxMinutes int `json:"max_minutes,omitzero"`
}

// String formats the ways: "a yellow fever vaccination at least 10 days old, or a boarding pass".
func (w Ways) String() string {
	return strings.Join(mapStrings(w, func(way []Requirement) string { return strings.Join(mapStrings(way, Requirement.text), " with ") }), ", or ")
}

func (r Requirement) text() string {
	diseases := humanize.List(mapStrings(r.Diseases, func(id string) string { return healthcodes.Disease(id).Name() }), "or")
	var text string
	switch r.Kind {
	case NextBoardingPass:
		return strings.TrimSuffix("a boarding pass for "+humanize.List(r.Flights, "or"), " for ")
	case NextVisa, NextTravelDocument:
		return "a " + documentNames([]string{r.Kind})
	case NextTest:
		return "a negative " + strings.TrimSpace(diseases+" "+r.Method) + " test from the last " + humanize.Duration(time.Duration(r.MaxMinutes)*time.Minute)
	case NextRecovery:
		text = "a recovery from " + diseases
	case NextVaccination:
		text = "a complete " + diseases + " vaccination"
	default:
		text = "a booster against " + diseases
	}
	switch least, most := Days(r.MinDays).String(), Days(r.MaxDays).String(); {
	case r.MinDays > 0 && r.MaxDays > 0:
		return text + " between " + least + " and " + most + " old"
	case r.MinDays > 0:
		return text + " at least " + least + " old"
	case r.MaxDays > 0:
		return text + " at most " + most + " old"
	}
	return text
}

// Accepted returns what would pass for someone whose code could not be judged. It is nil while that
// depends on a document that the gate has not seen.
func (p *Policy) Accepted(t *Traveller, at time.Time) Ways {
	t = t.current(at)
	defer t.clearPerson()
	// The latest code is most likely the same person's, if it is a document that waits for a proof.
	if last := len(t.held) - 1; last >= 0 && t.held[last].doc != nil && !t.held[last].leftOver {
		t.add(t.held[last])
	}
	return accepted(p.choose(t, p.now(at)).rules, "")
}

// accepted returns the ways of the case with a name, or else those of the rules that ask for a proof,
// if these agree.
func accepted(rules []*Policy, name string) (ways Ways) {
	if i := slices.IndexFunc(rules, func(p *Policy) bool { return p.name == name }); i >= 0 && name != "" {
		return rules[i].accepted
	}
	for _, p := range rules {
		switch {
		case p.passAlone():
		case ways != nil && ways.String() != p.accepted.String():
			return nil
		default:
			ways = p.accepted
		}
	}
	if ways == nil {
		return rules[0].accepted
	}
	return ways
}

// spellOutWays returns the ways to pass with their diseases and periods.
func (p *Policy) spellOutWays() (all Ways) {
	for _, way := range p.ways {
		ways := Ways{nil}
		for _, t := range way {
			var longer Ways
			for _, start := range ways {
				for _, r := range p.requirements(t) {
					longer = append(longer, append(slices.Clip(start), r))
				}
			}
			ways = longer
		}
		all = append(all, ways...)
	}
	return all
}

// requirements returns the alternatives that meet a term.
func (p *Policy) requirements(t term) []Requirement {
	r, diseases := Requirement{Kind: string(t.kind)}, p.diseases
	if t.disease != "" {
		diseases = []healthcodes.Disease{t.disease}
	}
	if t.isHealth() {
		r.Diseases = mapStrings(diseases, diseaseID)
	}
	wait, validFor := Days(0), Days(Forever)
	switch t.kind {
	case credential.KindTest:
		return p.testRequirements(r)
	case credential.KindRecovery:
		wait, validFor = p.config.Recovery.Wait, p.config.Recovery.ValidFor.or(Forever)
	case credential.KindVaccination:
		if t.booster {
			r.Kind = "booster"
		}
		// Periods may differ by product. The narrowest is one in which any product passes.
		for _, product := range p.codes.Products() {
			if slices.Contains(diseases, product.Disease) && (p.products == nil || slices.Contains(p.products, product)) {
				w, v := p.period(product, t.booster)
				wait, validFor = max(wait, w), min(validFor, v)
			}
		}
		if wait == 0 && validFor == Forever && len(p.periods) == 0 || wait > validFor {
			wait, validFor = p.period(nil, t.booster)
		}
	}
	if r.MinDays = int(wait); validFor != Forever {
		r.MaxDays = int(validFor)
	}
	return []Requirement{r}
}

func (p *Policy) testRequirements(r Requirement) (all []Requirement) {
	for _, method := range []healthcodes.Method{healthcodes.Molecular, healthcodes.Antigen} {
		age := p.maxTestAge[method]
		if r.MaxMinutes = cmp.Or(int(age/time.Minute), 1); p.maxTestAge[healthcodes.Molecular] == p.maxTestAge[healthcodes.Antigen] {
			return []Requirement{r}
		}
		if r.Method = string(method); age != 0 {
			all = append(all, r)
		}
	}
	return all
}
