package policy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // a gate's image may have no zone files

	"golang.org/x/text/language"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const maxDoses = maxProofs

type compiler struct {
	*Policy
	faults []error

	// countries gives each known airport's country, and lists the named lists of airports.
	countries map[string]string
	lists     map[string][]string
	// used has the kinds of proof whose section of the policy applies to somebody.
	used            []credential.Kind
	asksNationality bool

	// key is the place of the case being compiled, and named has the keys that it names.
	key   string
	named map[string]reflect.Value
}

func compile(config Config) (*Policy, error) {
	c := compiler{Policy: &Policy{config: config, codes: healthcodes.New(), evaluators: evaluators()}}
	c.times()
	c.extraProducts()
	c.whoProducts()
	c.asksNationality = slices.ContainsFunc(config.Cases, func(each CaseConfig) bool { return each.When.Nationality != nil })
	written := c.config
	c.rules()
	// A case would repeat the errors of the keys that it inherits.
	if len(c.faults) == 0 {
		c.airportTable()
	}
	if len(c.faults) == 0 {
		c.compileCases(written)
	}
	for _, s := range written.proofSections() {
		if len(c.faults) == 0 && s.configured && !slices.Contains(c.used, s.kind) {
			c.failUnused(s.kind)
		}
	}
	c.config.AirportCountries = byCountry(c.countries)
	return c.Policy, errors.Join(c.faults...)
}

// rules compiles the keys that a case may replace.
func (c *compiler) rules() {
	setAges(&c.config.Exempt, &c.config.Vaccination, Age.split)
	// Skip the steps that depend on an invalid list, since they would repeat its error.
	if c.acceptedDiseases(); len(c.faults) == 0 {
		c.acceptedWays()
	}
	if len(c.faults) == 0 {
		c.dropUnused()
		c.vaccinations()
		c.tests()
		c.recoveries()
	}
	c.issuers()
	c.exemption()
	c.seals()
	c.holder()
	c.nationalRules()
	if len(c.faults) == 0 {
		c.accepted = c.spellOutWays()
	}
}

// inherits reports whether a key comes to the case being compiled from the policy around it.
func (c *compiler) inherits(key string) bool {
	section, _, _ := strings.Cut(key, ".")
	_, named := c.named[section]
	return c.key != "" && !named
}

func (c *compiler) fail(key, format string, args ...any) {
	switch {
	case c.inherits(key):
		key, format, args = c.key, "the case %q takes %s from the policy, but there %s", []any{c.name, key, fmt.Sprintf(format, args...)}
	case c.key != "":
		key = c.key + "." + key
	}
	c.faults = append(c.faults, yamlconf.Invalid(key, format, args...))
}

func (c *compiler) warn(format string, args ...any) {
	c.warnings = appendUnique(c.warnings, fmt.Sprintf(format, args...))
}

func (c *compiler) notEmpty(key string, list []string, consequence string) {
	if list != nil && len(list) == 0 {
		c.fail(key, "the list is empty, so %s", consequence)
	}
}

func item(key string, i int) string { return fmt.Sprintf("%s.%d", key, i) }

func unknown(name string, options []string, otherwise string) string {
	if near := yamlconf.Nearest(name, options); near != "" {
		return fmt.Sprintf("%q is unknown; did you mean %q?", sanitize.Short(name), near)
	}
	return fmt.Sprintf("%q is unknown; %s", sanitize.Short(name), cmp.Or(otherwise, "use "+humanize.List(options, "or")))
}

func (c *compiler) times() {
	name := strings.TrimSpace(c.config.TimeZone)
	if c.zone = loadZone(name); c.zone == nil {
		c.fail("time_zone", "%q is not a time zone; write its IANA name, such as Europe/Vienna or UTC", sanitize.Short(name))
	}
	c.config.Timeout = cmp.Or(c.config.Timeout, defaultTimeout)
	if c.config.Timeout < time.Second || c.config.Timeout > 10*time.Minute {
		c.fail("timeout", "it must be from 1s to 10m, since a traveller's codes stay in memory that long")
	}
	if c.config.ReuseAfter < 0 {
		c.fail("reuse_after", "it cannot be negative; write a time such as 5m")
	}
}

// loadZone also tries the usual capitals, for "europe/vienna" and "utc".
func loadZone(name string) *time.Location {
	titled := []byte(strings.ToLower(name))
	for i, letter := range titled {
		startsWord := i == 0 || strings.IndexByte("/_-", titled[i-1]) >= 0
		if startsWord && 'a' <= letter && letter <= 'z' {
			titled[i] -= 'a' - 'A'
		}
	}
	// "Local" would make the rules depend on the machine.
	if string(titled) == "Local" {
		return nil
	}
	for _, spelling := range []string{name, string(titled), strings.ToUpper(name)} {
		if zone, err := time.LoadLocation(spelling); err == nil {
			return zone
		}
	}
	return nil
}

func (c *compiler) disease(key, name string) healthcodes.Disease {
	disease := c.codes.Disease(name)
	if disease == "" || disease == healthcodes.Unknown {
		c.fail(key, "%s", unknown(name, mapStrings(healthcodes.Diseases(), diseaseID), ""))
		return ""
	}
	return disease
}

func (c *compiler) extraProducts() {
	seen := map[*healthcodes.Product]bool{}
	for i, extra := range c.config.Products {
		key := item("products", i)
		var disease healthcodes.Disease
		if extra.Disease != "" {
			disease = c.disease(key+".disease", extra.Disease)
		}
		known := c.codes.Product(extra.Name)
		switch {
		case seen[known]:
			c.fail(key+".name", "%s is listed twice; keep one entry", known.Name)
		case extra.Doses < 0, extra.Doses > maxDoses, known == nil && extra.Doses == 0:
			c.fail(key+".doses", "give the number of doses in the primary series of %q, from 1 to %d", sanitize.Short(extra.Name), maxDoses)
		default:
			if err := c.codes.Extend(extra.Name, disease, extra.Doses, extra.Aliases); err != nil {
				c.fail(key, "%v", err)
			} else {
				seen[c.codes.Product(extra.Name)] = true
			}
		}
	}
}

func (c *compiler) acceptedDiseases() {
	c.notEmpty("diseases", c.config.Diseases, "nobody could pass; name a disease, such as covid-19")
	if c.config.Diseases == nil {
		c.diseases = []healthcodes.Disease{healthcodes.COVID19}
	}
	for i, name := range c.config.Diseases {
		c.diseases = append(c.diseases, c.disease(item("diseases", i), name))
	}
	c.diseases = sortedSet(c.diseases)
}

func (c *compiler) product(key, name string) *healthcodes.Product {
	product := c.codes.Product(name)
	switch {
	case product == nil:
		options := mapStrings(c.codes.Products(), productID)
		c.fail(key, "the product %s", unknown(name, options, "docs/reference/policy-vocabulary.md lists the products, and policy.products adds one"))
	case !slices.Contains(c.diseases, product.Disease):
		c.fail(key, "%s is against %s, which is not among the diseases; add it there, or remove the product", product.Name, product.Disease.Name())
		return nil
	}
	return product
}

// proofSection is the section of a policy that configures a kind of proof.
type proofSection struct {
	kind       credential.Kind
	configured bool
	clear      func()
}

func (c *Config) proofSections() []proofSection {
	v, t, r := &c.Vaccination, &c.Test, &c.Recovery
	return []proofSection{
		{credential.KindVaccination, v.needsDetails() || v.noLapseAge() != 0, func() { *v = VaccinationConfig{} }},
		{credential.KindTest, t.Types != nil || t.Aliases != nil, func() { *t = TestConfig{} }},
		{credential.KindRecovery, r.Wait != 0 || r.ValidFor != 0, func() { *r = RecoveryConfig{} }},
		{credential.KindVisa, c.Visa.States != nil || c.Visa.AllowTransit, func() { c.Visa = VisaConfig{} }},
		{credential.KindTravelDocument, c.TravelDocument.States != nil, func() { c.TravelDocument = TravelDocumentConfig{} }},
	}
}

// dropUnused leaves out the sections for proofs that "accept" does not take, since they may be there
// for the cases. A case's own section must have an effect.
func (c *compiler) dropUnused() {
	for _, s := range c.config.proofSections() {
		own := c.key != "" && !c.inherits(sectionOf(s.kind))
		switch accepted := c.acceptsKind(s.kind); {
		case accepted && !own:
			c.used = append(c.used, s.kind)
		case accepted, !s.configured:
		case own:
			c.failUnused(s.kind)
		default:
			s.clear()
		}
	}
	if c.inherits("national_rules") && !slices.Contains(c.diseases, healthcodes.COVID19) {
		c.config.NationalRules = NationalConfig{}
	}
}

func (c *compiler) failUnused(kind credential.Kind) {
	c.fail(sectionOf(kind), `these rules have no effect, since "accept" takes no %s; add it there, or remove them`, kind)
}

func (c *compiler) checkPeriod(key, waitKey string, wait, validFor Days) {
	switch {
	case wait < 0 || wait >= Forever:
		c.fail(key+waitKey, "nobody could pass; write a number of days, such as 14d")
	case wait > validFor:
		c.fail(key+waitKey, "a proof would lapse after %v, before its wait of %v is over; shorten the wait or lengthen the validity", validFor, wait)
	}
}

func (c *compiler) vaccinations() {
	v := &c.config.Vaccination
	c.checkPeriod("vaccination.", "wait", v.Wait, v.ValidFor.or(Forever))
	c.checkPeriod("vaccination.", "booster_wait", v.BoosterWait, v.BoosterValidFor.or(v.ValidFor.or(Forever)))
	if v.MinDoses < 0 || v.MinDoses > maxDoses {
		c.fail("vaccination.min_doses", "it must be from 1 to %d", maxDoses)
	}
	if v.MinInterval < 0 || v.MinInterval >= Forever {
		c.fail("vaccination.min_interval", "no second dose could count; write a number of days, such as 14d")
	}
	c.age("vaccination.no_lapse_under", v.noLapseAge())
	c.notEmpty("vaccination.products", v.Products, "no vaccination could pass; name a product, or remove the key to accept any")
	before := len(c.faults)
	for i, name := range v.Products {
		if product := c.product(item("vaccination.products", i), name); product != nil {
			c.products = append(c.products, product)
		}
	}
	slices.SortFunc(c.products, func(a, b *healthcodes.Product) int { return cmp.Compare(a.ID, b.ID) })
	c.products = slices.Compact(c.products)
	if len(c.faults) > before {
		return
	}
	for _, t := range slices.Concat(c.ways...) {
		against := func(p *healthcodes.Product) bool { return p.Disease == t.disease }
		namesDisease := t.kind == credential.KindVaccination && t.disease != ""
		if namesDisease && c.products != nil && !slices.ContainsFunc(c.products, against) {
			c.fail("vaccination.products", `none is against %s, which "accept" asks for; add one`, t.disease.Name())
		}
	}
	c.productPeriods()
}

func (c *compiler) productPeriods() {
	v := &c.config.Vaccination
	c.periods = map[*healthcodes.Product]Period{}
	for _, name := range slices.Sorted(maps.Keys(v.ByProduct)) {
		key, period := "vaccination.by_product."+name, v.ByProduct[name]
		if known := c.codes.Product(name); known != nil && c.inherits(key) && !slices.Contains(c.diseases, known.Disease) {
			continue
		}
		product := c.product(key, name)
		_, twice := c.periods[product]
		switch {
		case product == nil:
		case twice:
			c.fail(key, "%s is listed twice; keep one entry", product.Name)
		case c.products != nil && !slices.Contains(c.products, product):
			c.fail(key, "%s is not among vaccination.products; add it there, or remove this entry", product.Name)
		default:
			c.periods[product] = period
			wait, validFor := c.period(product, false)
			c.checkPeriod(key, "", wait, validFor)
		}
	}
}

// needsDetails reports whether the rules need a vaccination's dates or product.
func (v *VaccinationConfig) needsDetails() bool {
	return v.Products != nil || len(v.ByProduct) > 0 || v.MinDoses != 0 || v.MinInterval != 0 ||
		v.Wait != 0 || v.ValidFor.or(Forever) != Forever || v.BoosterWait != 0 || v.BoosterValidFor.or(Forever) != Forever
}

func (c *compiler) method(key, name string) healthcodes.Method {
	method, _ := healthcodes.TestMethod(name)
	switch method {
	case "":
		c.fail(key, "the type %s", unknown(name, []string{"molecular", "antigen"}, ""))
	case healthcodes.Antibody:
		c.fail(key, "an antibody test does not show that someone is free of infection; use molecular or antigen")
		return ""
	}
	return method
}

func (c *compiler) tests() {
	t := c.config.Test
	c.maxTestAge = map[healthcodes.Method]time.Duration{}
	switch {
	case t.Types == nil:
		c.maxTestAge[healthcodes.Molecular], c.maxTestAge[healthcodes.Antigen] = defaultTestAge, defaultTestAge
	case len(t.Types) == 0:
		c.fail("test.types", "it is empty, so no test could pass; give a type and its age, such as molecular: 72h")
	}
	for _, name := range slices.Sorted(maps.Keys(t.Types)) {
		key := "test.types." + name
		switch method := c.method(key, name); {
		case method == "":
		case t.Types[name] <= 0:
			c.fail(key, "no test could pass; give the greatest age of the sample, such as 72h, or remove the type")
		case c.maxTestAge[method] != 0:
			c.fail(key, "%s tests are listed twice; keep one entry", method)
		default:
			c.maxTestAge[method] = t.Types[name]
		}
	}
	c.testNames = map[string]healthcodes.Method{}
	for _, name := range slices.Sorted(maps.Keys(t.Aliases)) {
		key := "test.aliases." + name
		if known, _ := healthcodes.TestMethod(name); known != "" {
			c.fail(key, "this is already known as a test of the type %s; remove the entry", known)
		}
		c.testNames[testName(name)] = c.method(key, t.Aliases[name])
	}
}

func (c *compiler) recoveries() {
	r := &c.config.Recovery
	c.checkPeriod("recovery.", "wait", r.Wait, r.ValidFor.or(Forever))
}

// country returns the two-letter code of a real country, so that a typo in a deny list is caught.
func (c *compiler) country(key, name string) string {
	code := country.Alpha2(name)
	region, err := language.ParseRegion(code)
	// Doc 9303 adds these to ISO 3166. XA to XZ are for tests and private use.
	reserved := slices.Contains([]string{"EU", "KS", "UN", "UT"}, code) || strings.HasPrefix(code, "X")
	if reserved || err == nil && region.IsCountry() {
		return code
	}
	c.fail(key, "%q is not a country; write its ISO 3166 code, such as DE or AUS", sanitize.Short(name))
	return ""
}

func (c *compiler) issuers() {
	lists := c.config.Issuers
	c.notEmpty("issuers.allow", lists.Allow, "nobody could pass; name a country, or remove the key to accept any")
	for i, name := range lists.Allow {
		c.allow = append(c.allow, c.country(item("issuers.allow", i), name))
	}
	for i, name := range lists.Deny {
		code := c.country(item("issuers.deny", i), name)
		if containsCountry(c.allow, code) {
			c.fail(item("issuers.deny", i), "%s is both allowed and denied; remove it from one list", code)
		}
		c.deny = append(c.deny, code)
	}
	c.allow, c.deny = sortedSet(c.allow), sortedSet(c.deny)
}

func (c *compiler) age(key string, age Age) {
	if age < 0 || age > 25*ageOfYear {
		c.fail(key, "%v is not the age of a minor; write years, from 1 to 25, or months, such as 9 months", age)
	}
}

func (c *compiler) exemption() {
	c.age("exempt.under", c.config.Exempt.age())
	if c.config.Exempt.ByPassport && c.config.Exempt.age() == 0 {
		c.fail("exempt.by_passport", `nobody is exempt; add "under" with an age`)
	}
}
