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

// Set holds the rules for one destination. It is immutable.
type Set struct {
	country, region string
	// acceptance holds the destination's rules, and invalidation each issuing
	// country's. Each list is in the order of identifier and precedence.
	acceptance      []*Rule
	invalidation    map[string][]*Rule
	valueSets       map[string]certlogic.Value
	valueSetsObject certlogic.Value
	// otherPlaces has the countries and regions whose acceptance rules were left out.
	otherPlaces []string
}

// New returns a Set with no rules for a two-letter country and a region,
// which may be empty. It has the three value sets that never changed.
func New(country, region string) *Set {
	text := certlogic.String
	s := &Set{
		country: country, region: strings.ToUpper(region), invalidation: map[string][]*Rule{},
		valueSets: map[string]certlogic.Value{
			"disease-agent-targeted": certlogic.Array(text(credential.COVID19)),
			"covid-19-lab-result":    certlogic.Array(text(healthcodes.EUPositive), text(healthcodes.EUNegative)),
			"covid-19-lab-test-type": certlogic.Array(text(healthcodes.EUAntigen), text(healthcodes.EUMolecular)),
		},
	}
	s.sortAndIndex()
	return s
}

func (s *Set) clone() *Set {
	c := *s
	c.acceptance, c.otherPlaces = slices.Clone(s.acceptance), slices.Clone(s.otherPlaces)
	c.valueSets, c.invalidation = maps.Clone(s.valueSets), maps.Clone(s.invalidation)
	for issuer, rules := range c.invalidation {
		c.invalidation[issuer] = slices.Clone(rules)
	}
	return &c
}

// With returns a copy that also has these JSON documents: rules, lists of
// rules, or value sets. A value set replaces an earlier one of its name. A
// broken rule is both reported and kept, so that it refuses.
func (s *Set) With(documents [][]byte) (*Set, []error) {
	s = s.clone()
	var faults []error
	for _, data := range documents {
		document, err := certlogic.Parse(textfile.UTF8(data))
		if err != nil {
			faults = append(faults, fmt.Errorf("a national rule or value set is not JSON: %w", err))
			continue
		}
		faults = append(faults, s.add(document)...)
	}
	s.sortAndIndex()
	return s, faults
}

func (s *Set) add(document certlogic.Value) (faults []error) {
	has := func(name string) bool { return member(document, name).Kind() != certlogic.Null }
	switch {
	case document.Kind() == certlogic.List:
		for _, item := range document.Members() {
			faults = append(faults, s.add(item.Value)...)
		}
		return faults
	case has("Logic") || has("Identifier"):
		return s.addRule(document)
	case has("valueSetId"):
		return s.addValueSet(member(document, "valueSetId").Text(), member(document, "valueSetValues"))
	case has("expected"): // rules are published with their tests
		return nil
	}
	notCodes := func(m certlogic.Member) bool { return codes(m.Value).Kind() == certlogic.Null }
	if len(document.Members()) == 0 || slices.ContainsFunc(document.Members(), notCodes) {
		return []error{errors.New(`this is neither a rule, which has "Identifier" and "Logic", nor a value set; a signed download belongs in a gateway source`)}
	}
	for _, set := range document.Members() {
		s.valueSets[set.Name] = codes(set.Value)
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

func (s *Set) addValueSet(id string, values certlogic.Value) []error {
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
	s.valueSets[id] = values
	return nil
}

func (s *Set) addRule(document certlogic.Value) []error {
	r, err := readRule(document)
	switch {
	case err != nil:
		return []error{err}
	case r.invalidates:
		s.invalidation[r.country] = append(s.invalidation[r.country], r)
	case r.country == s.country && (r.region == "" || r.region == s.region):
		s.acceptance = append(s.acceptance, r)
	default:
		s.otherPlaces = append(s.otherPlaces, sanitize.Short(strings.TrimSpace(r.country+" "+r.region)))
		return nil
	}
	if r.Broken != nil {
		return []error{fmt.Errorf("the rule %s cannot be evaluated: %w", r.ID, r.Broken)}
	}
	return nil
}

func (s *Set) sortAndIndex() {
	order := func(rules []*Rule) []*Rule {
		slices.SortFunc(rules, func(x, y *Rule) int {
			return cmp.Or(cmp.Compare(x.ID, y.ID), precedence(x, y), bytes.Compare(x.digest[:], y.digest[:]))
		})
		return slices.CompactFunc(rules, func(x, y *Rule) bool { return x.digest == y.digest })
	}
	s.acceptance = order(s.acceptance)
	for issuer, rules := range s.invalidation {
		s.invalidation[issuer] = order(rules)
	}
	slices.Sort(s.otherPlaces)
	s.otherPlaces = slices.Compact(s.otherPlaces)
	var sets []certlogic.Member
	for _, name := range slices.Sorted(maps.Keys(s.valueSets)) {
		sets = append(sets, certlogic.Member{Name: name, Value: s.valueSets[name]})
	}
	s.valueSetsObject = certlogic.Object(sets...)
}

// ValueSets returns what rules read as external.valueSets.
func (s *Set) ValueSets() certlogic.Value { return s.valueSetsObject }

// InForce reports whether the destination has any rule at this time.
func (s *Set) InForce(at time.Time) bool {
	return slices.ContainsFunc(s.acceptance, func(r *Rule) bool { return r.inForce(at) })
}

// Accept returns the first of the destination's rules that the data does not
// pass, or nil. The error is set if that rule could not be evaluated.
func (s *Set) Accept(kind credential.Kind, data certlogic.Value, at time.Time) (*Rule, error) {
	return firstFailed(s.acceptance, kind, data, at)
}

// Invalidate is like Accept, for the rules by which the issuing country withdraws its own proofs.
func (s *Set) Invalidate(issuer string, kind credential.Kind, data certlogic.Value, at time.Time) (*Rule, error) {
	return firstFailed(s.invalidation[issuer], kind, data, at)
}

func firstFailed(rules []*Rule, kind credential.Kind, data certlogic.Value, at time.Time) (*Rule, error) {
	var chosen *Rule
	for _, r := range rules {
		// Two rules that claim the same version must both pass.
		if superseded := chosen != nil && chosen.ID == r.ID && precedence(chosen, r) != 0; superseded || !r.inForce(at) {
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

func (s *Set) all() []*Rule {
	all := slices.Clone(s.acceptance)
	for _, issuer := range slices.Sorted(maps.Keys(s.invalidation)) {
		all = append(all, s.invalidation[issuer]...)
	}
	return all
}

// IDs returns the identifiers of the destination's rules and the issuers'.
func (s *Set) IDs() (ids []string) {
	for _, r := range s.all() {
		ids = append(ids, r.ID)
	}
	return slices.Compact(ids)
}

// Empty reports whether the destination has no rules at all.
func (s *Set) Empty() bool { return len(s.acceptance) == 0 }

// Gaps says what the Set lacks: the region's rules, or a value set that a rule needs.
func (s *Set) Gaps() (gaps []string) {
	if s.region != "" && !slices.ContainsFunc(s.acceptance, func(r *Rule) bool { return r.region != "" }) {
		gaps = append(gaps, fmt.Sprintf("no rule is for the region %q, so only the country's apply; check policy.national_rules.region", sanitize.Short(s.region)))
	}
	for _, r := range s.all() {
		if r.Broken != nil {
			continue
		}
		for _, path := range r.logic.Paths() {
			rest, isSet := strings.CutPrefix(path, "external.valueSets.")
			name, _, _ := strings.Cut(rest, ".")
			if _, have := s.valueSets[name]; isSet && !have {
				gaps = append(gaps, fmt.Sprintf("the rule %s needs the value set %q, and refuses what it cannot check until that is loaded", r.ID, sanitize.Short(name)))
			}
		}
	}
	return slices.Compact(gaps)
}

// Digest identifies the value sets and what the rules decide. It ignores descriptions and layout.
func (s *Set) Digest() []byte {
	var effects []string
	for _, r := range s.all() {
		effects = append(effects, string(r.effect[:]))
	}
	slices.Sort(effects)
	sum := sha256.Sum256([]byte(strings.Join(slices.Compact(effects), "") + s.valueSetsObject.String()))
	return sum[:]
}

// DocumentDigest identifies the value sets and the rules as written, for Policy.LegacyVersion.
func (s *Set) DocumentDigest() []byte {
	hash := sha256.New()
	for _, r := range s.all() {
		hash.Write(r.digest[:])
	}
	hash.Write([]byte(s.valueSetsObject.String()))
	return hash.Sum(nil)
}
