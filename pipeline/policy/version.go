package policy

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/pipeline/dccrules"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Version returns a short hash of the rules in force. Two gates with the same
// rules have the same version, however their files are laid out.
func (p *Policy) Version() string { return p.version }

// LegacyVersion returns the version that the first release gives the same rules, which is a hash
// of Describe. It is only for comparing with a gate or a hub of that release.
func (p *Policy) LegacyVersion() string {
	return p.hash([]byte(strings.Join(p.Describe(), "\n")+"\n"), (*dccrules.Set).DocumentDigest)
}

func (p *Policy) setVersion() { p.version = p.hash(p.canonical, (*dccrules.Set).Digest) }

func (p *Policy) hash(rules []byte, digest func(*dccrules.Set) []byte) string {
	for _, each := range append([]*Policy{p}, p.cases...) {
		if each.national != nil {
			rules = slices.Concat(rules, digest(each.national))
		}
	}
	if p.also != nil {
		rules = slices.Concat(rules, []byte(p.also.version))
	}
	sum := sha256.Sum256(rules)
	return hex.EncodeToString(sum[:6])
}

// canonicalForm returns the Config as RFC 8785 JSON, with one spelling for each effective value.
// Zero fields are left out, so a new key changes only the version of the policies that set it.
func (p *Policy) canonicalForm() ([]byte, error) {
	c := p.config
	c.TimeZone, c.NationalRules.Folder = p.zone.String(), ""
	c.Cases, c.AirportLists, c.AirportsFile = nil, nil, ""
	var countries map[string]string
	for _, each := range p.cases {
		for _, end := range []*places{each.when.from, each.when.to} {
			if end != nil && end.countries != nil {
				countries = end.countries
			}
		}
	}
	if countries != nil { // they count alike, whether a file, the policy or a hub gives them
		c.AirportCountries = byCountry(countries)
	}
	c.Issuers.Allow, c.Issuers.Deny = p.allow, p.deny
	c.Diseases = sortedSet(mapStrings(p.diseases, diseaseID))
	c.Accept = sortedSet(mapStrings(p.ways, func(way []term) string { return strings.Join(sortedSet(mapStrings(way, term.id)), "+") }))
	c.Vaccination = p.canonicalVaccination()
	c.Recovery.ValidFor = Validity(c.Recovery.ValidFor.or(Forever))
	c.Test.Types, c.Test.Aliases = map[string]time.Duration{}, map[string]string{}
	for method, age := range p.maxTestAge {
		if p.acceptsKind(credential.KindTest) {
			c.Test.Types[string(method)] = age
		}
	}
	for name, method := range p.testNames {
		c.Test.Aliases[name] = string(method)
	}
	c.Products = nil
	for _, extra := range p.config.Products {
		product := p.codes.Product(extra.Name)
		extra.Name, extra.Disease, extra.Doses = product.ID, string(product.Disease), product.Doses
		extra.Aliases = sortedSet(mapStrings(extra.Aliases, testName))
		c.Products = append(c.Products, extra)
	}
	slices.SortFunc(c.Products, func(a, b ProductConfig) int { return cmp.Compare(a.Name, b.Name) })

	durations := json.MarshalFunc(func(d time.Duration) ([]byte, error) { return fmt.Appendf(nil, `"%d"`, d), nil })
	encoded, err := json.Marshal(c, json.OmitZeroStructFields(true), json.WithMarshalers(durations), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return nil, fmt.Errorf("computing the policy's version: %w", err)
	}
	form := jsontext.Value(encoded)
	if err := form.Canonicalize(); err != nil {
		return nil, fmt.Errorf("computing the policy's version: %w", err)
	}
	for _, each := range p.cases {
		rules, err := each.canonicalForm()
		if err != nil {
			return nil, err
		}
		w := &each.when
		form = fmt.Appendf(form, "\n%q %q %q %q %q %s %s %s", each.name, w.from.list(), w.to.list(), w.flights, w.nationality,
			w.since.UTC().Format(time.RFC3339Nano), w.until.UTC().Format(time.RFC3339Nano), rules)
	}
	return form, nil
}

func (p *Policy) canonicalVaccination() VaccinationConfig {
	v := p.config.Vaccination
	v.Products = sortedSet(mapStrings(p.products, productID))
	v.ValidFor, v.ByProduct = Validity(v.ValidFor.or(Forever)), map[string]Period{}
	// An unset BoosterValidFor follows each product's own validity, so it has one value only if none has any.
	if len(p.periods) == 0 {
		v.BoosterValidFor = cmp.Or(v.BoosterValidFor, v.ValidFor)
	}
	for product := range p.periods {
		wait, validFor := p.period(product, false)
		v.ByProduct[product.ID] = Period{Wait: &wait, ValidFor: Validity(validFor)}
	}
	return v
}

func (t term) id() string { return fmt.Sprintf("%s/%s/%t", t.kind, string(t.disease), t.booster) }
