// Package healthcodes maps the many ways in which issuers write diseases,
// vaccines and tests to one set of names: SNOMED CT, ICD-11, LOINC, CVX, ATC,
// the EU's value sets, ICVP product ids and free text.
//
// Where a text could mean several products, the answer lists them all and
// takes the longest series, so that a doubt never shortens one.
package healthcodes

import (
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
	// EU, EUSort and EUMaker are a DCC's mp, vp and ma. ICD11 is a VDS-NC's des.
	EU, EUSort, EUMaker, ICD11 string

	// Each of these is a list with commas. A code is a whole field, while a
	// brand or a maker may stand among other words. A nickname is a maker by
	// whose name people call the product itself.
	codes, brands, makers, nicknames string
}

// Table knows a set of products. It does not change once it is in use.
type Table struct {
	products []*Product
	// terms is keyed by squashed text.
	terms map[string]term
	// spelt holds the reading of each term as the table spells it, which is how
	// most issuers write it.
	spelt map[string]reading
}

// New returns a table of the built-in products.
func New() *Table {
	t := &Table{terms: map[string]term{}, spelt: map[string]reading{}}
	for _, d := range diseases() {
		t.define(d.codes, term{reading: reading{disease: d.id}, whole: true})
		t.define(d.words, term{reading: reading{disease: d.id}})
	}
	t.define(fillers, term{})
	for _, p := range products() {
		t.products = append(t.products, &p)
		brand := reading{brands: []*Product{&p}, disease: p.Disease}
		t.define(p.codes, term{reading: brand, whole: true})
		t.define(p.brands, term{reading: brand})
		t.define(p.makers, term{reading: reading{makers: []*Product{&p}}})
		t.define(p.nicknames, term{reading: reading{makers: []*Product{&p}, nicknamed: true}})
	}
	for spelling := range t.spelt {
		t.spelt[spelling] = t.terms[squash(spelling)].reading
	}
	return t
}

func (t *Table) define(list string, meaning term) {
	if list == "" {
		return
	}
	for spelling := range strings.SplitSeq(list, ",") {
		key := squash(spelling)
		merged := meaning
		merged.reading = t.terms[key].reading
		merged.add(meaning.reading)
		t.terms[key], t.spelt[spelling] = merged, reading{}
	}
}

// Products returns every product in the table.
func (t *Table) Products() []*Product { return t.products }

// Product returns the one product that an operator means by an id, a code, a
// brand or a maker, or nil.
func (t *Table) Product(name string) *Product {
	key := squash(name)
	for _, p := range t.products {
		if squash(p.ID) == key || squash(p.Name) == key {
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
		if disease == "" {
			disease = COVID19
		}
		p = &Product{ID: name, Name: name, Disease: disease}
		t.products = append(t.products, p)
		aliases = append([]string{name}, aliases...)
	case disease != "" && disease != p.Disease:
		return fmt.Errorf("%s is a vaccine against %s; remove the disease, or choose another name", p.Name, p.Disease.Name())
	}
	if doses > 0 {
		p.Doses = doses
	}
	for _, alias := range aliases {
		key := squash(alias)
		old, taken := t.terms[key]
		switch {
		case key == "":
			return fmt.Errorf("%q has no letter or digit; write the product's name or code", alias)
		case taken && slices.Equal(union(old.brands, old.makers), []*Product{p}):
		case taken:
			return fmt.Errorf("%q already stands for %s; use a text that only this product has", alias, old.describe())
		default:
			t.terms[key] = term{
				reading: reading{brands: []*Product{p}, disease: p.Disease},
				whole:   strings.Trim(key, "0123456789") == "",
			}
		}
	}
	return nil
}

// Disease returns the disease that a code or a text names: "" for no text, and
// Unknown for one that the table cannot place.
func (t *Table) Disease(text string) Disease {
	if strings.TrimSpace(text) == "" {
		return ""
	}
	if disease := t.read(text).disease; disease != "" {
		return disease
	}
	return Unknown
}

// Vaccine is what the fields of a dose say together.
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
	product, sort, maker := t.read(dose.Product), t.read(dose.Vaccine), t.read(dose.Maker)
	v := Vaccine{
		Disease:  agree(agree(t.Disease(dose.Disease), product.disease), sort.disease),
		Products: union(product.brands, sort.brands),
	}
	// With nothing else said, "Janssen" or "Pfizer" is the COVID-19 vaccine.
	if v.Disease == "" && product.nicknamed && !product.strange && !sort.strange {
		v.Disease = COVID19
	}
	if v.Disease == "" || v.Disease == Unknown {
		return Vaccine{Disease: Unknown}
	}
	// Makers sell other vaccines too, so a maker names a product only where
	// the product field does not name something else.
	guess := len(v.Products) == 0 && (!product.strange || product.disease != "" || product.nicknamed)
	stated := v.Doses()
	for _, hints := range [...][]*Product{product.makers, sort.makers, maker.makers, maker.brands} {
		for i, p := range hints {
			if p.Disease == v.Disease && (guess || stated > 0 && p.Doses > stated && !overlap(hints, v.Products[:1])) {
				v.Products = union(v.Products, hints[i:i+1])
			}
		}
	}
	return v
}

// agree returns the disease that two fields name, if they name the same.
func agree(a, b Disease) Disease {
	switch {
	case a == "":
		return b
	case b == "" || a == b:
		return a
	}
	return Unknown
}

// union shares its arguments' memory where it can, and never writes to it.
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

func overlap(a, b []*Product) bool {
	return slices.ContainsFunc(a, func(p *Product) bool { return slices.Contains(b, p) })
}
