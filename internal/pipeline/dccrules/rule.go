package dccrules

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/pipeline/certlogic"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Rule is one business rule. Its texts are safe to show.
type Rule struct {
	ID, Description string
	// Broken says why the rule cannot be evaluated. Such a rule refuses every
	// proof that it may be about.
	Broken error

	country, region string
	// invalidates is set for a rule by which an issuer withdraws its own proofs.
	invalidates bool
	// kind is empty for a general rule.
	kind     credential.Kind
	version  [3]int64
	from, to time.Time
	logic    *certlogic.Expression
	// digest covers the whole document, and effect only what decides a verdict.
	digest, effect [32]byte
}

// member finds a member in any letter case: the gateway writes "ValidFrom",
// and national services "validFrom".
func member(object certlogic.Value, name string) certlogic.Value {
	for _, m := range object.Members() {
		if strings.EqualFold(m.Name, name) {
			return m.Value
		}
	}
	return certlogic.Value{}
}

// readRule fails only if it cannot tell which country the rule is from.
func readRule(document certlogic.Value) (*Rule, error) {
	text := func(name string) string { return strings.TrimSpace(member(document, name).Text()) }
	r := &Rule{
		ID:          sanitize.Short(cmp.Or(text("Identifier"), "with no identifier")),
		Description: description(member(document, "Description")),
		country:     country.Alpha2(text("Country")),
		region:      strings.ToUpper(text("Region")),
		invalidates: strings.EqualFold(text("Type"), "Invalidation"),
		digest:      sha256.Sum256([]byte(document.String())),
	}
	if r.country == "" {
		return nil, fmt.Errorf(`the rule %s has no "Country"; give it a code such as DE`, r.ID)
	}
	require := func(ok bool, fault string) {
		if !ok && r.Broken == nil {
			r.Broken = errors.New(fault)
		}
	}
	require(text("Identifier") != "", `it has no "Identifier"`)
	require(r.invalidates || strings.EqualFold(text("Type"), "Acceptance"), `its "Type" is neither Acceptance nor Invalidation`)
	switch kind := credential.Kind(strings.ToLower(text("CertificateType"))); kind {
	case credential.KindVaccination, credential.KindTest, credential.KindRecovery:
		r.kind = kind
	default:
		require(kind == "general", `its "CertificateType" is not General, Vaccination, Test or Recovery`)
	}
	var ok bool
	if r.version, ok = readVersion(text("Version")); !ok {
		// It may be the newest, so no other version may supersede it.
		r.version = [3]int64{math.MaxInt64}
		require(false, `its "Version" is not of the form 1.0.0`)
	}
	from, err := isodate.Parse(text("ValidFrom"))
	require(err == nil, `its "ValidFrom" is not a date and time`)
	to, err := isodate.Parse(text("ValidTo"))
	require(err == nil, `its "ValidTo" is not a date and time`)
	if r.from, r.to = from.Start(time.UTC), to.End(time.UTC); r.to.Before(r.from) {
		r.from, r.to = time.Time{}, time.Time{}
		require(false, `its "ValidTo" is before its "ValidFrom"`)
	}
	require(strings.EqualFold(text("Engine"), "CERTLOGIC"), `its "Engine" is not CERTLOGIC`)
	engine, ok := readVersion(text("EngineVersion"))
	require(ok && engine[0] <= 1, `its "EngineVersion" is not 0.x.y or 1.x.y`)
	schema, ok := readVersion(text("SchemaVersion"))
	require(ok && schema[0] == 1, `its "SchemaVersion" is not 1.x.y`)
	if r.logic, err = certlogic.Compile(member(document, "Logic")); err != nil {
		require(member(document, "Logic").Kind() != certlogic.Null, `it has no "Logic"`)
		require(false, `its "Logic" is not valid: `+err.Error())
	}
	r.effect = sha256.Sum256(fmt.Appendf(nil, "%q %q %q %t %q %v %s %s %t %v", r.ID, r.country, r.region, r.invalidates, string(r.kind), r.version,
		r.from.UTC().Format(time.RFC3339Nano), r.to.UTC().Format(time.RFC3339Nano), r.Broken != nil, member(document, "Logic")))
	return r, nil
}

func readVersion(text string) (version [3]int64, ok bool) {
	parts := strings.Split(text, ".")
	for i, part := range parts {
		n, err := strconv.ParseUint(part, 10, 31)
		if err != nil || i == len(version) {
			return version, false
		}
		version[i] = int64(n)
	}
	return version, true
}

// description returns the English text, or else the first.
func description(translations certlogic.Value) string {
	const maxLength = 240
	all := translations.Members()
	if len(all) == 0 {
		return ""
	}
	english := slices.IndexFunc(all, func(m certlogic.Member) bool { return strings.EqualFold(member(m.Value, "lang").Text(), "en") })
	text := []rune(sanitize.CollapseSpaces(member(all[max(english, 0)].Value, "desc").Text()))
	if len(text) > maxLength {
		text = append(text[:maxLength], '…')
	}
	return sanitize.Text(strings.TrimSuffix(string(text), "."))
}

func (r *Rule) inForce(at time.Time) bool {
	return !at.Before(r.from) && (r.to.IsZero() || !at.After(r.to))
}

// precedence orders the rules of one identifier: a region's before its
// country's, and newer versions first.
func precedence(a, b *Rule) int {
	return cmp.Or(cmp.Compare(b.region, a.region), slices.Compare(b.version[:], a.version[:]))
}

func (r *Rule) passes(data certlogic.Value) (bool, error) {
	if r.Broken != nil {
		return false, r.Broken
	}
	result, err := r.logic.Evaluate(data)
	if err == nil && result.Kind() != certlogic.Boolean {
		err = fmt.Errorf("its result is %v, not true or false", result.Kind())
	}
	return result.True(), err
}
