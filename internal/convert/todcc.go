package convert

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issue"
	"github.com/sealgate/sealgate/internal/plain"
	"github.com/sealgate/sealgate/internal/vocabulary"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// ToDCC makes a DCC for each dose of a VDS-NC, in their order, or one for its
// recovery. It also returns when they expire.
func ToDCC(s *Source, now time.Time, o Options) (all []*issue.DCC, expires time.Time, err error) {
	var lacking lacks
	name, err := s.dccName(o.FamilyName)
	if err != nil {
		return nil, expires, err
	}
	if s.content.Kind == credential.KindRecovery {
		all = []*issue.DCC{{Recoveries: []issue.DCCRecovery{s.recovery(o, &lacking)}}}
	} else if all, err = s.vaccinations(o, &lacking); err != nil {
		return nil, expires, err
	}
	expires = s.expiry(now, o.Expires, &lacking)
	if err := lacking.err(); err != nil {
		return nil, expires, err
	}
	for _, d := range all {
		d.Name, d.BirthDate = name, s.content.Holder.BirthDate
		if err := d.Validate(); err != nil {
			return nil, expires, fmt.Errorf("a DCC from %s would break its format's rules:\n%w", s.Label, err)
		}
	}
	return all, expires, nil
}

// familyMarks end the family name in a machine readable zone, on a data page,
// and in a seal that writes the zone's fillers as spaces.
var familyMarks = [...]string{"<<", ",", "  "}

// NameUnmarked reports whether a VDS-NC leaves open which of several words are
// the family name.
func (s *Source) NameUnmarked() bool {
	name := strings.Trim(s.name, " <")
	return strings.ContainsAny(name, " <") && !slices.ContainsFunc(familyMarks[:], func(mark string) bool { return strings.Contains(name, mark) })
}

// dccName ends the family name where Doc 9303 marks that, and otherwise at the
// first space, as the guide says. family overrides both.
func (s *Source) dccName(family string) (issue.DCCName, error) {
	wordsOf := func(text string) []string {
		return strings.Fields(strings.NewReplacer("<", " ", ",", " ").Replace(text))
	}
	name := func(family, given []string) (issue.DCCName, error) {
		return issue.DCCName{Family: strings.Join(family, " "), Given: strings.Join(given, " ")}, nil
	}
	words := wordsOf(s.name)
	if n := len(wordsOf(family)); n > 0 {
		switch rest := len(words) - n; {
		case rest >= 0 && alike(strings.Join(words[:n], ""), family):
			return name(words[:n], words[n:])
		case rest >= 0 && alike(strings.Join(words[rest:], ""), family):
			return name(words[rest:], words[:rest])
		}
		return issue.DCCName{}, fmt.Errorf("--family-name is neither the start nor the end of the name in %s", s.Label)
	}
	for _, mark := range familyMarks {
		if before, after, found := strings.Cut(strings.Trim(s.name, " <"), mark); found {
			return name(wordsOf(before), wordsOf(after))
		}
	}
	first := min(1, len(words))
	return name(words[:first], words[first:])
}

// expiry never lets a DCC outlast the vaccination certificate that it is made from.
func (s *Source) expiry(now, given time.Time, lacking *lacks) time.Time {
	until := s.content.Expires
	if s.content.Recovery != nil {
		until = s.content.Recovery.Until
	}
	end := until.End(time.UTC)
	switch {
	case given.IsZero() && !end.After(now):
		lacking.add("a DCC needs an expiry, and %s has no cvu that is still ahead; give --expires", s.Label)
	case !s.content.Expires.IsZero() && given.After(end):
		lacking.add("%s is valid only until %s; give an earlier --expires, or none", s.Label, until)
	}
	return cmp.Or(given, end)
}

// uvci follows the guide's formula. An identifier that a UVCI cannot hold is
// replaced by its hash, and a missing one by that of the whole content.
func (s *Source) uvci(suffix string) string {
	id := strings.ToUpper(s.content.ID)
	switch {
	case id == "":
		id = fmt.Sprintf("%X", s.content.Digest[:16])
	case len(id) > 48 || strings.Trim(id, issue.UVCIAlphabet) != "":
		digest := sha256.Sum256([]byte(s.content.ID))
		id = fmt.Sprintf("%X", digest[:16])
	}
	return issue.UVCI(s.content.Issuer.Country, id+suffix)
}

func (s *Source) recovery(o Options, lacking *lacks) issue.DCCRecovery {
	r := s.content.Recovery
	if o.Issuer == nil {
		lacking.add("a DCC names its issuer, and a VDS-NC recovery does not; give --issuer")
	}
	from, until := cmp.Or(r.From.String(), o.ValidFrom), cmp.Or(r.Until.String(), o.ValidUntil)
	if from == "" {
		lacking.add("%s has no cvf, and a DCC recovery needs its first day; give --valid-from", s.Label)
	}
	if until == "" {
		lacking.add("%s has no cvu, and a DCC recovery needs its last day; give --valid-until", s.Label)
	}
	return issue.DCCRecovery{
		DCCEvent:      issue.DCCEvent{Country: r.Country, Issuer: o.issuer(), ID: s.uvci("")},
		FirstPositive: r.FirstPositive.String(), From: from, Until: until,
	}
}

func (s *Source) vaccinations(o Options, lacking *lacks) (all []*issue.DCC, err error) {
	words := vocabulary.New()
	doses := slices.SortedStableFunc(slices.Values(s.content.Doses), func(a, b credential.Dose) int {
		return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Date.String(), b.Date.String()))
	})
	for i, d := range doses {
		p, err := s.productOf(&d, words, o.Product)
		switch {
		case err != nil:
			return nil, err
		case i > 0 && d.Number == doses[i-1].Number:
			return nil, fmt.Errorf("%s lists dose %d twice", s.Label, d.Number)
		}
		suffix := ""
		if len(doses) > 1 {
			suffix = "/" + strconv.Itoa(d.Number)
		}
		known := words.Vaccine(&credential.Dose{Disease: credential.COVID19, Product: p.mp}).Product()
		v := issue.DCCVaccination{
			DCCEvent: issue.DCCEvent{Country: d.Country, Issuer: cmp.Or(d.Centre, o.issuer()), ID: s.uvci(suffix)},
			Vaccine:  p.sort(), Product: p.mp, Maker: makerOf(&d, known, words, o.Maker),
			Number: d.Number, Total: cmp.Or(d.Total, totalOf(doses, known, o.TotalDoses)), Date: d.Date.String(),
		}
		if v.Maker == "" {
			lacking.add("%s: the guide has no code for the maker %q of %s; give --maker, with its code in the EU's value set", s.Label, plain.Short(d.Maker), p.nam)
		}
		if v.Total == 0 {
			lacking.add("%s does not say how many doses of %s make a series; give --total-doses", s.Label, p.nam)
		}
		if v.Issuer == "" && o.Issuer == nil {
			lacking.add("%s names no administering centre, which a DCC has as its issuer; give --issuer", s.Label)
		}
		all = append(all, &issue.DCC{Vaccinations: []issue.DCCVaccination{v}})
	}
	return all, nil
}

// totalOf is the guide's sd for a seal that states none: the highest seq, but
// never less than the product's primary series.
func totalOf(doses []credential.Dose, known *vocabulary.Product, given int) int {
	series := cmp.Or(known.Doses, given)
	if series == 0 && len(doses) == 1 {
		return 0
	}
	return max(series, doses[len(doses)-1].Number)
}

// productOf goes by des. nam decides where des is generic or stands for several
// products, and must not name another.
func (s *Source) productOf(d *credential.Dose, words *vocabulary.Table, given string) (*product, error) {
	vaccine := words.Vaccine(d)
	if vaccine.Disease != vocabulary.COVID19 {
		return nil, fmt.Errorf("%s lists a dose that is not against COVID-19, and the guide rejects such a certificate", s.Label)
	}
	var coded, named []*product
	for i := range products {
		if alike(products[i].des, d.Vaccine) {
			coded = append(coded, &products[i])
		}
	}
	if coded == nil && len(words.Vaccine(&credential.Dose{Disease: credential.COVID19, Vaccine: d.Vaccine}).Products) > 0 {
		return nil, fmt.Errorf("%s: the guide has no EU code for the vaccine %s, so it cannot be converted", s.Label, plain.Short(d.Vaccine))
	}
	if i := slices.IndexFunc(coded, func(p *product) bool { return alike(p.mp, d.Product) }); i >= 0 {
		return coded[i], nil
	}
	brands := words.Vaccine(&credential.Dose{Disease: credential.COVID19, Product: d.Product}).Products
	for _, brand := range brands {
		if p := productFor(brand.EU); p != nil && !slices.Contains(named, p) && (coded == nil || p.des == coded[0].des) {
			named = append(named, p)
		}
	}
	// "Vero cell" describes several vaccines, and so contradicts none.
	contradicts := len(named) == 0 && slices.ContainsFunc(brands, func(p *vocabulary.Product) bool { return p.EU != veroCell })
	switch p := productFor(given); {
	case coded != nil && !contradicts:
		return byMaker(coded, named, d.Maker, words), nil
	case len(named) == 1 && len(brands) == 1:
		return named[0], nil
	case p != nil:
		return p, nil
	case given != "":
		return nil, fmt.Errorf("--product: the guide's table has no %q; give an mp such as EU/1/20/1528", plain.Short(given))
	}
	return nil, fmt.Errorf("%s: des %q and nam %q do not name one vaccine of the guide's table; give --product, such as EU/1/20/1528",
		s.Label, plain.Short(d.Vaccine), plain.Short(d.Product))
}

// byMaker chooses among the products of one des. The guide gives them all one
// nam, so their maker tells more than it does.
func byMaker(coded, named []*product, name string, words *vocabulary.Table) *product {
	m, _ := makerFor(name)
	for _, p := range coded {
		if known := words.Product(p.mp); known != nil && m.ma != "" && known.EUMaker == m.ma {
			return p
		}
	}
	return append(named, coded...)[0]
}

// makerOf returns a DCC's ma, or "". A seal that names no maker, as version 1
// cannot, gets the one that holds the product's authorisation.
func makerOf(d *credential.Dose, known *vocabulary.Product, words *vocabulary.Table, given string) string {
	if m, listed := makerFor(d.Maker); listed {
		return m.ma
	}
	makes := words.Vaccine(&credential.Dose{Disease: credential.COVID19, Product: "COVID-19", Maker: d.Maker}).Products
	if known.EUMaker != "" && (d.Maker == "" || slices.Contains(makes, known)) {
		return known.EUMaker
	}
	if m, listed := makerFor(given); listed {
		return m.ma
	}
	return given
}
