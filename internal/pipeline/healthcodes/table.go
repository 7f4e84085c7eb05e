// Package healthcodes maps the many ways in which issuers write diseases,
// vaccines and tests to one set of names: SNOMED CT, ICD-11, LOINC, CVX, ATC,
// the EU's value sets, ICVP product ids and free text.
//
// Where a text could mean several products, the answer lists them all and
// takes the longest series, so that an ambiguous name never lowers the number of doses needed.
package healthcodes

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// Product is a vaccine.
type Product struct {
	// ID is the name that a policy uses, and Name the one that people read.
	ID, Name string
	Disease  Disease
	// Doses is the length of the primary series, or 0 if the table has none.
	Doses int
	// EU, EUType and EUMaker are a DCC's mp, vp and ma. ICD11 is a VDS-NC's des.
	EU, EUType, EUMaker, ICD11 string

	// These are comma-separated lists. A code must be the whole field, while a brand or a maker may appear
	// among other words. A nickname is a maker's name that is commonly used for the product.
	codes, brands, makers, nicknames string
	// variantOf is the ID of a product that is sold under the same brand. A dose of that one is a dose of
	// this one if it has any of the qualifiers, a list like those above.
	variantOf, qualifiers string
}

// Table maps codes and names to products and diseases. It must not be extended once it is in use.
type Table struct {
	products []*Product
	// terms is keyed by the result of normalize.
	terms map[string]term
	// exact is a fast path, keyed by each term as the table spells it, as most issuers do too.
	exact map[string]match
	// catalogue has WHO's product ids, by catalogueKey. An operator's term takes precedence.
	catalogue map[string]match
	// operatorTerms has the built-in terms that the operator has named too.
	operatorTerms map[string]bool
}

// New returns a table of the built-in products.
func New() *Table {
	t := &Table{terms: map[string]term{}, exact: map[string]match{}, catalogue: map[string]match{}, operatorTerms: map[string]bool{}}
	for _, d := range diseases {
		t.define(d.codes, term{match: match{disease: d.id}, wholeField: true})
		t.define(d.words, term{match: match{disease: d.id}})
	}
	t.define(stopWords, term{})
	for _, p := range products() {
		t.products = append(t.products, &p)
		brand := match{brands: []*Product{&p}, disease: p.Disease}
		t.define(p.codes, term{match: brand, wholeField: true})
		t.define(p.brands, term{match: brand})
		t.define(p.makers, term{match: match{makers: []*Product{&p}}})
		t.define(p.nicknames, term{match: match{makers: []*Product{&p}, hasNickname: true}})
		t.define(p.qualifiers, term{match: match{variants: []*Product{&p}, unknownWord: true}}) // alone it names no product
	}
	for spelling := range t.exact {
		t.exact[spelling] = t.terms[normalize(spelling)].match
	}
	t.addBuiltInCatalogue()
	return t
}

func (t *Table) define(list string, meaning term) {
	if list == "" {
		return
	}
	for spelling := range strings.SplitSeq(list, ",") {
		key := normalize(spelling)
		merged := meaning
		merged.match = t.terms[key].match
		merged.add(meaning.match)
		t.terms[key], t.exact[spelling] = merged, match{}
	}
}

// Products returns every product in the table.
func (t *Table) Products() []*Product { return t.products }

// Product returns the one product that an operator means by an id, a code, a
// brand or a maker, or nil.
func (t *Table) Product(name string) *Product {
	key := normalize(name)
	for _, p := range t.products {
		if normalize(p.ID) == key || normalize(p.Name) == key {
			return p
		}
	}
	found := t.terms[key]
	if all := union(found.brands, found.makers); len(all) == 1 {
		return all[0]
	}
	return nil
}

// Extend adds a product, or changes the one that has this name. A zero disease
// or number of doses leaves a known product's as it is.
func (t *Table) Extend(name string, disease Disease, doses int, aliases []string) error {
	p := t.Product(name)
	switch {
	case p == nil:
		p = &Product{ID: name, Name: name, Disease: cmp.Or(disease, COVID19)}
		t.products = append(t.products, p)
		aliases = append([]string{name}, aliases...)
	case disease != "" && disease != p.Disease:
		return fmt.Errorf("%s is a vaccine against %s; remove the disease, or choose another name", p.Name, p.Disease.Name())
	case len(aliases) == 0:
		for key, known := range t.terms {
			if slices.Equal(known.brands, []*Product{p}) {
				t.operatorTerms[key] = true
			}
		}
	}
	if doses > 0 {
		p.Doses = doses
	}
	for _, alias := range aliases {
		key := normalize(alias)
		old, taken := t.terms[key]
		switch {
		case key == "":
			return fmt.Errorf("%q has no letter or digit; write the product's name or code", alias)
		case taken && slices.Equal(union(old.brands, old.makers), []*Product{p}):
			t.operatorTerms[key] = true
		case taken && old.variants == nil:
			return fmt.Errorf("%q already stands for %s; use a text that only this product has", alias, old.describe())
		default:
			t.terms[key] = term{
				match:      match{brands: []*Product{p}, disease: p.Disease, listed: true},
				wholeField: strings.Trim(key, "0123456789") == "",
			}
		}
	}
	return nil
}

// Disease returns the disease that a code or text names: "" if it is blank, Unknown if unrecognised.
func (t *Table) Disease(text string) Disease {
	if strings.TrimSpace(text) == "" {
		return ""
	}
	return cmp.Or(t.lookup(text).disease, Unknown)
}

// Vaccine is the combined meaning of a dose's fields.
type Vaccine struct {
	// Disease is Unknown if no field names one, or if the fields disagree.
	Disease Disease
	// Products holds each product that the fields may mean.
	Products []*Product
}

// Product returns the candidate with the longest series, or nil. A series of
// unknown length counts as the longest.
func (v Vaccine) Product() *Product {
	var longest *Product
	for _, p := range v.Products {
		if longest == nil || longest.Doses != 0 && (p.Doses == 0 || p.Doses > longest.Doses) {
			longest = p
		}
	}
	return longest
}

// Doses returns the length of the primary series, or 0 if it is not known.
func (v Vaccine) Doses() int {
	if p := v.Product(); p != nil {
		return p.Doses
	}
	return 0
}

// Vaccine identifies a dose.
func (t *Table) Vaccine(dose *credential.Dose) Vaccine {
	product, vaccineType, maker := t.lookup(dose.Product), t.lookup(dose.Vaccine), t.lookup(dose.Maker)
	v := Vaccine{
		Disease:  commonDisease(commonDisease(t.Disease(dose.Disease), product.disease), vaccineType.disease),
		Products: union(product.brands, vaccineType.brands),
	}
	// With nothing else said, "Janssen" or "Pfizer" is the COVID-19 vaccine.
	if onlyNickname := product.hasNickname && !product.unknownWord && !vaccineType.unknownWord; onlyNickname && v.Disease == "" {
		v.Disease = COVID19
	}
	if v.Disease == "" || v.Disease == Unknown {
		return Vaccine{Disease: Unknown}
	}
	// Makers sell other vaccines too, so a maker names a product only where
	// the product field does not name something else.
	guess := len(v.Products) == 0 && (!product.unknownWord || product.disease != "" || product.hasNickname)
	stated := v.Doses()
	for _, hints := range [...][]*Product{product.makers, vaccineType.makers, maker.makers, maker.brands} {
		for i, p := range hints {
			longerSeries := stated > 0 && p.Doses > stated && !slices.Contains(hints, v.Products[0])
			if p.Disease == v.Disease && (guess || longerSeries) {
				v.Products = union(v.Products, hints[i:i+1])
			}
		}
	}
	for _, variant := range union(product.variants, vaccineType.variants) {
		if i := slices.IndexFunc(v.Products, func(p *Product) bool { return p.ID == variant.variantOf }); i >= 0 {
			v.Products = union(slices.Concat(v.Products[:i], v.Products[i+1:]), []*Product{variant})
		}
	}
	return v
}

// commonDisease returns the disease that a and b name, or Unknown if they conflict.
func commonDisease(a, b Disease) Disease {
	if a != "" && b != "" && a != b {
		return Unknown
	}
	return cmp.Or(a, b)
}

// union may return a slice that aliases an argument, and never modifies one.
func union(a, b []*Product) []*Product {
	if len(a) == 0 {
		return b
	}
	for _, p := range b {
		if !slices.Contains(a, p) {
			a = append(slices.Clip(a), p)
		}
	}
	return a
}
