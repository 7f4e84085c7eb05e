package convert

import (
	"fmt"
	"slices"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// productOf finds the product by des. nam decides where des is generic or stands for several
// products, and must not name another.
func (s *Source) productOf(d *credential.Dose, codes *healthcodes.Table, given string) (*product, error) {
	vaccine := codes.Vaccine(d)
	if vaccine.Disease != healthcodes.COVID19 {
		return nil, fmt.Errorf("%s lists a dose that is not against COVID-19, and the guide rejects such a certificate", s.Label)
	}
	var coded, named []*product
	for i := range products {
		if equalAlnum(products[i].des, d.Vaccine) {
			coded = append(coded, &products[i])
		}
	}
	if coded == nil && len(codes.Vaccine(&credential.Dose{Disease: credential.COVID19, Vaccine: d.Vaccine}).Products) > 0 {
		return nil, fmt.Errorf("%s: the guide has no EU code for the vaccine %s, so it cannot be converted", s.Label, sanitize.Short(d.Vaccine))
	}
	if i := slices.IndexFunc(coded, func(p *product) bool { return equalAlnum(p.mp, d.Product) }); i >= 0 {
		return coded[i], nil
	}
	brands := codes.Vaccine(&credential.Dose{Disease: credential.COVID19, Product: d.Product}).Products
	for _, brand := range brands {
		if p := productFor(brand.EU); p != nil && !slices.Contains(named, p) && (coded == nil || p.des == coded[0].des) {
			named = append(named, p)
		}
	}
	// "Vero cell" describes several vaccines, and so contradicts none.
	contradicts := len(named) == 0 && slices.ContainsFunc(brands, func(p *healthcodes.Product) bool { return p.EU != veroCell })
	switch p := productFor(given); {
	case coded != nil && !contradicts:
		return byMaker(coded, named, d.Maker, codes), nil
	case len(named) == 1 && len(brands) == 1:
		return named[0], nil
	case p != nil:
		return p, nil
	case given != "":
		return nil, fmt.Errorf("--product: the guide's table has no %q; give an mp such as EU/1/20/1528", sanitize.Short(given))
	}
	return nil, fmt.Errorf("%s: des %q and nam %q do not name one vaccine of the guide's table; give --product, such as EU/1/20/1528",
		s.Label, sanitize.Short(d.Vaccine), sanitize.Short(d.Product))
}

// byMaker chooses among the products of one des. The guide gives them all one
// nam, so the maker distinguishes them better.
func byMaker(coded, named []*product, name string, codes *healthcodes.Table) *product {
	m, _ := makerFor(name)
	for _, p := range coded {
		if known := codes.Product(p.mp); known != nil && m.ma != "" && known.EUMaker == m.ma {
			return p
		}
	}
	return append(named, coded...)[0]
}

// makerOf returns a DCC's ma, or "". A seal that names no maker, as version 1
// cannot, gets the one that holds the product's authorisation.
func makerOf(d *credential.Dose, known *healthcodes.Product, codes *healthcodes.Table, given string) string {
	if m, listed := makerFor(d.Maker); listed {
		return m.ma
	}
	makes := codes.Vaccine(&credential.Dose{Disease: credential.COVID19, Product: "COVID-19", Maker: d.Maker}).Products
	if known.EUMaker != "" && (d.Maker == "" || slices.Contains(makes, known)) {
		return known.EUMaker
	}
	if m, listed := makerFor(given); listed {
		return m.ma
	}
	return given
}
