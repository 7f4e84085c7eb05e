package shc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

type bundle struct {
	Entries []entry `json:"entry"`
}

type entry struct {
	URL      string    `json:"fullUrl"`
	Resource *resource `json:"resource"`
}

// resource has the members of a Patient, an Immunization and an Observation.
type resource struct {
	Type   string `json:"resourceType"`
	Status string `json:"status"`
	// Modifiers may reverse a resource's meaning, so FHIR forbids ignoring them.
	Modifiers oneOrMany[struct{}] `json:"modifierExtension"`

	Names     array[name]     `json:"name"`
	BirthDate strictjson.Text `json:"birthDate"`

	Patient    reference           `json:"patient"`
	Vaccine    concept             `json:"vaccineCode"`
	Given      string              `json:"occurrenceDateTime"`
	Lot        strictjson.Text     `json:"lotNumber"`
	Subpotent  bool                `json:"isSubpotent"`
	Performers array[performer]    `json:"performer"`
	Protocols  oneOrMany[protocol] `json:"protocolApplied"`

	Subject object[reference] `json:"subject"`
	Code    object[concept]   `json:"code"`
	Sampled string            `json:"effectiveDateTime"`
	Period  struct {
		Start string `json:"start"`
	} `json:"effectivePeriod"`
	Value concept `json:"valueCodeableConcept"`
}

type protocol struct {
	Number strictjson.Count `json:"doseNumberPositiveInt"`
	Total  strictjson.Count `json:"seriesDosesPositiveInt"`
	// FHIR has these for a dose with no number, such as a recurring booster.
	NumberText strictjson.Text `json:"doseNumberString"`
	TotalText  strictjson.Text `json:"seriesDosesString"`
}

type name struct {
	Use    string            `json:"use"`
	Text   string            `json:"text"`
	Family oneOrMany[string] `json:"family"`
	Given  oneOrMany[string] `json:"given"`
}

type reference struct {
	To      string `json:"reference"`
	Display string `json:"display"`
}

type performer struct {
	Actor   reference `json:"actor"`
	Display string    `json:"display"`
}

type concept struct {
	Codings []coding `json:"coding"`
}

type coding struct {
	System string          `json:"system"`
	Code   strictjson.Text `json:"code"`
}

// array and object stay empty for a value of another shape: other resources
// use the same names, as an Organization does for a "name" that is a string.
type (
	array[T any]  []T
	object[T any] struct{ value T }
)

func (a *array[T]) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if decoder.PeekKind() != '[' {
		return decoder.SkipValue()
	}
	return json.UnmarshalDecode(decoder, (*[]T)(a))
}

func (o *object[T]) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if decoder.PeekKind() != '{' {
		return decoder.SkipValue()
	}
	return json.UnmarshalDecode(decoder, &o.value)
}

// oneOrMany is an array, or one value in its place. Québec's cards have a family
// name in an array, and a protocolApplied outside one.
type oneOrMany[T any] []T

func (s *oneOrMany[T]) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if kind := decoder.PeekKind(); kind == '[' || kind == 'n' {
		return json.UnmarshalDecode(decoder, (*[]T)(s))
	}
	*s = make(oneOrMany[T], 1)
	return json.UnmarshalDecode(decoder, &(*s)[0])
}

// fill leaves a card with no patient as KindOther, since it is about nobody.
func (b *bundle) fill(c *credential.Credential, aboutCOVID19 bool) error {
	patient, err := b.patient()
	if patient == nil {
		return err
	}
	c.Holder = patient.Resource.holder()
	var tests []*credential.Test
	var faults []string
	for _, e := range b.Entries {
		switch r := e.Resource; {
		case r == nil:
		case r.Type == "Immunization":
			if fault := r.doseFault(patient); fault != "" {
				faults = append(faults, fault)
			} else {
				c.Doses = append(c.Doses, r.dose())
			}
		case r.Type == "Observation" && r.hasStatus("final", "amended", "corrected") && patient.matches(r.Subject.value):
			tests = append(tests, r.test())
		}
	}
	c.LeftOut = leftOut(faults)
	test := decidingTest(tests, aboutCOVID19)
	switch {
	case test != nil && (len(c.Doses) == 0 || positiveAfterDoses(test, c.Doses)):
		c.Kind, c.Test, c.Doses = credential.KindTest, test, nil
	case len(c.Doses) > 0:
		c.Kind = credential.KindVaccination
	}
	return nil
}

func (b *bundle) patient() (found *entry, err error) {
	if len(b.Entries) == 0 {
		return nil, errors.New("the bundle is empty")
	}
	for i := range b.Entries {
		if e := &b.Entries[i]; e.Resource != nil && e.Resource.Type == "Patient" {
			if found != nil {
				return nil, errors.New("the bundle is about more than one patient")
			}
			found = e
		}
	}
	return found, nil
}

// doseFault returns why an Immunization does not count, or "".
func (r *resource) doseFault(patient *entry) string {
	switch {
	case r.Status == "":
		return "it has no status"
	case !r.hasStatus("completed"):
		return fmt.Sprintf(`its status is "%s", not "completed"`, sanitize.Short(r.Status))
	case r.Subpotent:
		return "it is marked as subpotent"
	case len(r.Modifiers) > 0:
		return "an unknown extension changes its meaning"
	case !patient.matches(r.Patient):
		return "it is another patient's"
	}
	return ""
}

// leftOut returns a sentence on the doses that have these faults, or "" for none.
func leftOut(faults []string) string {
	switch len(faults) {
	case 0:
		return ""
	case 1:
		return "A dose on the card was left out, because " + faults[0]
	}
	return fmt.Sprintf("%d doses on the card were left out, the first because %s", len(faults), faults[0])
}

// matches reports whether a reference may mean this entry. Only references in
// the "resource:" scheme can be compared, so any other matches.
func (e *entry) matches(r reference) bool {
	const scheme = "resource:"
	return r.To == e.URL || !strings.HasPrefix(r.To, scheme) || !strings.HasPrefix(e.URL, scheme)
}

func (r *resource) holder() (h credential.Holder) {
	if len(r.Names) > 0 {
		n := r.Names[max(0, slices.IndexFunc(r.Names, func(n name) bool { return n.Use == "official" }))]
		if h = verify.Named(strings.Join(n.Family, " "), strings.Join(n.Given, " "), "", ""); h.Name == "" {
			h.Name = sanitize.CollapseSpaces(n.Text)
		}
	}
	h.BirthDate = isodate.Birth(string(r.BirthDate))
	return h
}

func (r *resource) centre() string {
	if len(r.Performers) == 0 {
		return ""
	}
	return cmp.Or(r.Performers[0].Actor.Display, r.Performers[0].Display)
}

// dose has no date if the card gives only a year or a month, as FHIR allows.
func (r *resource) dose() credential.Dose {
	d := credential.Dose{Lot: string(r.Lot), Centre: r.centre()}
	d.Date, _ = isodate.ParseDay(r.Given)
	d.Product = r.Vaccine.join(coding.isCVX)
	// A shorter code would be taken for a CVX code.
	d.Vaccine = r.Vaccine.join(func(c coding) bool { return !c.isCVX() && len(c.Code) > 3 })
	if len(r.Protocols) == 1 {
		p := &r.Protocols[0]
		number, booster := healthcodes.DoseNumber(string(p.NumberText))
		total, _ := healthcodes.DoseNumber(string(p.TotalText))
		d.Number, d.Total, d.Booster = cmp.Or(int(p.Number), number), cmp.Or(int(p.Total), total), booster
	}
	return d
}

func (c coding) isCVX() bool {
	return c.System == "http://hl7.org/fhir/sid/cvx" || c.System == "urn:oid:2.16.840.1.113883.12.292"
}

// join returns the codes that are wanted, separated by "|".
func (c concept) join(wanted func(coding) bool) string {
	codes := make([]string, 0, 4)
	for _, each := range c.Codings {
		if each.Code != "" && wanted(each) {
			codes = append(codes, string(each.Code))
		}
	}
	return strings.Join(codes, "|")
}

// codes returns a concept's codes in one system, or else all of them.
func (c concept) codes(system string) string {
	return cmp.Or(c.join(func(each coding) bool { return each.System == system }), c.join(func(coding) bool { return true }))
}

// hasStatus ignores case, since Québec writes "Completed".
func (r *resource) hasStatus(wanted ...string) bool {
	return slices.Contains(wanted, strings.ToLower(r.Status))
}

func (r *resource) test() *credential.Test {
	t := &credential.Test{Type: r.Code.value.codes("http://loinc.org"), Result: r.Value.codes("http://snomed.info/sct"), Centre: r.centre()}
	t.Sampled, _ = isodate.Parse(cmp.Or(r.Sampled, r.Period.Start))
	if len(r.Modifiers) > 0 && healthcodes.TestOutcome(t.Result) != healthcodes.Positive {
		t.Result = "changed by an unknown extension"
	}
	return t
}

// decidingTest picks the test by which a card is judged. Of those for the virus
// itself, a positive one outweighs the rest, and otherwise the latest counts.
func decidingTest(tests []*credential.Test, aboutCOVID19 bool) (chosen *credential.Test) {
	best := 0
	for _, t := range tests {
		method, disease := healthcodes.TestMethod(t.Type)
		weight := 3
		switch {
		case disease != healthcodes.COVID19 && !aboutCOVID19:
			continue
		case disease != healthcodes.COVID19:
			weight = 1
		case method == healthcodes.Antibody:
			weight = 2
		case healthcodes.TestOutcome(t.Result) == healthcodes.Positive:
			weight = 4
		}
		if weight > best || weight == best && later(t.Sampled, chosen.Sampled) {
			t.Disease, chosen, best = credential.COVID19, t, weight
		}
	}
	return chosen
}

func later(a, b credential.Moment) bool { return a.Start(time.UTC).After(b.Start(time.UTC)) }

// positiveAfterDoses reports whether a test found the virus, and no dose came after it.
func positiveAfterDoses(t *credential.Test, doses []credential.Dose) bool {
	method, _ := healthcodes.TestMethod(t.Type)
	dosedSince := !t.Sampled.IsZero() && slices.ContainsFunc(doses, func(d credential.Dose) bool { return later(d.Date, t.Sampled) })
	return method != healthcodes.Antibody && healthcodes.TestOutcome(t.Result) == healthcodes.Positive && !dosedSince
}
