// Package dccrules holds the EU's national business rules and value sets, and
// picks the rules that apply to a proof: by country, region, type of
// certificate, version and validity.
package dccrules

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/certlogic"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Book has the rules for travellers to one place. It does not change.
type Book struct {
	country, region string
	// acceptance holds the destination's rules, and invalidation each issuing
	// country's. Each list is in the order of identifier and precedence.
	acceptance   []*Rule
	invalidation map[string][]*Rule
	sets         map[string]certlogic.Value
	allSets      certlogic.Value
	// elsewhere has the countries and regions whose acceptance rules were left out.
	elsewhere []string
}

// New returns a book with no rules for a two-letter country and a region,
// which may be empty. It has the three value sets that never changed.
func New(country, region string) *Book {
	text := certlogic.String
	b := &Book{
		country: country, region: strings.ToUpper(region), invalidation: map[string][]*Rule{},
		sets: map[string]certlogic.Value{
			"disease-agent-targeted": certlogic.Array(text(credential.COVID19)),
			"covid-19-lab-result":    certlogic.Array(text(healthcodes.EUPositive), text(healthcodes.EUNegative)),
			"covid-19-lab-test-type": certlogic.Array(text(healthcodes.EUAntigen), text(healthcodes.EUMolecular)),
		},
	}
	b.finish()
	return b
}

func (b *Book) clone() *Book {
	c := *b
	c.acceptance, c.elsewhere = slices.Clone(b.acceptance), slices.Clone(b.elsewhere)
	c.sets, c.invalidation = maps.Clone(b.sets), maps.Clone(b.invalidation)
	for issuer, rules := range c.invalidation {
		c.invalidation[issuer] = slices.Clone(rules)
	}
	return &c
}

// With returns a copy that also has these JSON documents: rules, lists of
// rules, or value sets. A value set replaces an earlier one of its name. A
// broken rule is both reported and kept, so that it refuses.
func (b *Book) With(documents [][]byte) (*Book, []error) {
	b = b.clone()
	var faults []error
	for _, data := range documents {
		document, err := certlogic.Parse(textfile.UTF8(data))
		if err != nil {
			faults = append(faults, fmt.Errorf("a national rule or value set is not JSON: %w", err))
			continue
		}
		faults = append(faults, b.add(document)...)
	}
	b.finish()
	return b, faults
}

func (b *Book) add(document certlogic.Value) (faults []error) {
	has := func(name string) bool { return member(document, name).Kind() != certlogic.Null }
	switch {
	case document.Kind() == certlogic.List:
		for _, item := range document.Members() {
			faults = append(faults, b.add(item.Value)...)
		}
		return faults
	case has("Logic") || has("Identifier"):
		return b.addRule(document)
	case has("valueSetId"):
		return b.addSet(member(document, "valueSetId").Text(), member(document, "valueSetValues"))
	case has("expected"): // rules are published with their tests
		return nil
	}
	notCodes := func(m certlogic.Member) bool { return codes(m.Value).Kind() == certlogic.Null }
	if len(document.Members()) == 0 || slices.ContainsFunc(document.Members(), notCodes) {
		return []error{errors.New(`this is neither a rule, which has "Identifier" and "Logic", nor a value set; a signed download belongs in a gateway source`)}
	}
	for _, set := range document.Members() {
		b.sets[set.Name] = codes(set.Value)
	}
	return nil
}

// codes returns an array of strings as it is, and null for anything else.
func codes(list certlogic.Value) certlogic.Value {
	notText := func(m certlogic.Member) bool { return m.Value.Kind() != certlogic.Text }
	if list.Kind() != certlogic.List || slices.ContainsFunc(list.Members(), notText) {
		return certlogic.Value{}
	}
	return list
}

func (b *Book) addSet(id string, values certlogic.Value) []error {
	if values.Kind() == certlogic.Record {
		var keys []certlogic.Value
		for _, m := range values.Members() {
			keys = append(keys, certlogic.String(m.Name))
		}
		values = certlogic.Array(keys...)
	}
	if id == "" || codes(values).Kind() == certlogic.Null {
		return []error{fmt.Errorf(`the value set %q has no codes under "valueSetValues"`, sanitize.Short(id))}
	}
	b.sets[id] = values
	return nil
}

func (b *Book) addRule(document certlogic.Value) []error {
	r, err := readRule(document)
	switch {
	case err != nil:
		return []error{err}
	case r.invalidates:
		b.invalidation[r.country] = append(b.invalidation[r.country], r)
	case r.country == b.country && (r.region == "" || r.region == b.region):
		b.acceptance = append(b.acceptance, r)
	default:
		b.elsewhere = append(b.elsewhere, sanitize.Short(strings.TrimSpace(r.country+" "+r.region)))
		return nil
	}
	if r.Broken != nil {
		return []error{fmt.Errorf("the rule %s cannot be evaluated: %w", r.ID, r.Broken)}
	}
	return nil
}

func (b *Book) finish() {
	order := func(rules []*Rule) []*Rule {
		slices.SortFunc(rules, func(x, y *Rule) int {
			return cmp.Or(cmp.Compare(x.ID, y.ID), precedence(x, y), bytes.Compare(x.digest[:], y.digest[:]))
		})
		return slices.CompactFunc(rules, func(x, y *Rule) bool { return x.digest == y.digest })
	}
	b.acceptance = order(b.acceptance)
	for issuer, rules := range b.invalidation {
		b.invalidation[issuer] = order(rules)
	}
	slices.Sort(b.elsewhere)
	b.elsewhere = slices.Compact(b.elsewhere)
	var sets []certlogic.Member
	for _, name := range slices.Sorted(maps.Keys(b.sets)) {
		sets = append(sets, certlogic.Member{Name: name, Value: b.sets[name]})
	}
	b.allSets = certlogic.Object(sets...)
}

// ValueSets returns what rules read as external.valueSets.
func (b *Book) ValueSets() certlogic.Value { return b.allSets }

// InForce reports whether the destination has any rule at this time.
func (b *Book) InForce(at time.Time) bool {
	return slices.ContainsFunc(b.acceptance, func(r *Rule) bool { return r.inForce(at) })
}

// Accept returns the first of the destination's rules that the data does not
// pass, or nil. The error is set if that rule could not be evaluated.
func (b *Book) Accept(kind credential.Kind, data certlogic.Value, at time.Time) (*Rule, error) {
	return firstFailed(b.acceptance, kind, data, at)
}

// Invalidate is Accept for the issuing country's rules against its own proofs.
func (b *Book) Invalidate(issuer string, kind credential.Kind, data certlogic.Value, at time.Time) (*Rule, error) {
	return firstFailed(b.invalidation[issuer], kind, data, at)
}

func firstFailed(rules []*Rule, kind credential.Kind, data certlogic.Value, at time.Time) (*Rule, error) {
	var chosen *Rule
	for _, r := range rules {
		// Two rules that claim the same version must both pass.
		if !r.inForce(at) || chosen != nil && chosen.ID == r.ID && precedence(chosen, r) != 0 {
			continue
		}
		if chosen = r; r.kind != "" && r.kind != kind {
			continue
		}
		if ok, err := r.passes(data); !ok {
			return r, err
		}
	}
	return nil, nil
}

func (b *Book) all() []*Rule {
	all := slices.Clone(b.acceptance)
	for _, issuer := range slices.Sorted(maps.Keys(b.invalidation)) {
		all = append(all, b.invalidation[issuer]...)
	}
	return all
}

// IDs returns the identifiers of the destination's rules and the issuers'.
func (b *Book) IDs() (ids []string) {
	for _, r := range b.all() {
		ids = append(ids, r.ID)
	}
	return slices.Compact(ids)
}

// Empty reports whether the destination has no rules at all.
func (b *Book) Empty() bool { return len(b.acceptance) == 0 }

// Gaps says what the book lacks: the region's rules, or a value set that a rule needs.
func (b *Book) Gaps() (gaps []string) {
	if b.region != "" && !slices.ContainsFunc(b.acceptance, func(r *Rule) bool { return r.region != "" }) {
		gaps = append(gaps, fmt.Sprintf("no rule is for the region %q, so only the country's apply; check policy.national_rules.region", sanitize.Short(b.region)))
	}
	for _, r := range b.all() {
		if r.Broken != nil {
			continue
		}
		for _, path := range r.logic.Paths() {
			rest, isSet := strings.CutPrefix(path, "external.valueSets.")
			name, _, _ := strings.Cut(rest, ".")
			if _, have := b.sets[name]; isSet && !have {
				gaps = append(gaps, fmt.Sprintf("the rule %s needs the value set %q, and refuses what it cannot check until that is loaded", r.ID, sanitize.Short(name)))
			}
		}
	}
	return slices.Compact(gaps)
}

// Digest identifies the value sets and what the rules decide. It ignores descriptions and layout.
func (b *Book) Digest() []byte {
	var effects []string
	for _, r := range b.all() {
		effects = append(effects, string(r.effect[:]))
	}
	slices.Sort(effects)
	sum := sha256.Sum256([]byte(strings.Join(slices.Compact(effects), "") + b.allSets.String()))
	return sum[:]
}

// DocumentDigest identifies the value sets and the rules as written, for Policy.LegacyVersion.
func (b *Book) DocumentDigest() []byte {
	hash := sha256.New()
	for _, r := range b.all() {
		hash.Write(r.digest[:])
	}
	hash.Write([]byte(b.allSets.String()))
	return hash.Sum(nil)
}
