package policy_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestSameRulesHaveOneVersion(t *testing.T) {
	for _, same := range [][2]string{
		{"", "\ufeffpolicy:\r\n  time_zone: utc\r\n  diseases: COVID19\r\n  accept: [recovery, Test, vaccination]\r\n"},
		{"", "{timeout: 30s, issuers: {}, test: {types: {pcr: 3d, antigen: 72h}}, recovery: {valid_for: forever}}"},
		{"", "vaccination: {valid_for: forever, booster_valid_for: forever, by_product: {}}"},
		{"vaccination: {products: [pfizer, janssen], wait: 14}", "vaccination: {wait: 336h, products: [Jcovden, Comirnaty]}"},
		{"vaccination: {valid_for: 9d}", "vaccination: {valid_for: 9d, booster_valid_for: 9d}"},
		{"time_zone: America/New_York", "TIME-ZONE: america/new_york"},
		{"exempt: {under: 2}", "exempt: {under: 24 Months}"},
		{"cases: [{name: a, when: {from: [nbo, ADD]}}]", "{airport_lists: {risk: [ADD, NBO]}, cases: [{name: a, when: {from: risk}}]}"},
		{"accept: test and vaccination", "accept: Vaccinated + tested"},
		{"issuers: {allow: [FR, deu]}", "issuers: {allow: [DE, fr, FRA]}"},
		{"products: [{name: x1, doses: 1, aliases: [a1, b1]}, {name: pfizer, doses: 3}]", "products: [{name: comirnaty, doses: 3}, {name: x1, doses: 1, aliases: [B1, a1]}]"},
	} {
		if load(t, same[0]).Version() != load(t, same[1]).Version() {
			t.Errorf("%q and %q differ", same[0], same[1])
		}
	}
}

func TestEveryKeyChangesTheVersion(t *testing.T) {
	policies := []string{
		"", "time_zone: Asia/Tokyo", "diseases: polio", "accept: test", "accept: vaccination", "accept: booster", "accept: vaccination and test",
		"accept: [vaccination, test]", "issuers: {deny: FR}", "issuers: {allow: FR}", "exempt: {under: 6}",
		"exempt: {under: 6, by_passport: true}", "vaccination: {wait: 1d}", "vaccination: {valid_for: 9d}", "vaccination: {booster_wait: 1d}",
		"vaccination: {booster_valid_for: 9d}", "vaccination: {min_doses: 2}", "vaccination: {min_interval: 2d}", "vaccination: {no_lapse_under: 9}",
		"vaccination: {products: janssen}", "vaccination: {by_product: {janssen: {wait: 2d}}}", "vaccination: {by_product: {janssen: {valid_for: 9d}}}",
		"vaccination: {booster_valid_for: forever, by_product: {janssen: {valid_for: 9d}}}",
		"test: {types: {pcr: 72h}}", "test: {types: {pcr: 8d}}", "test: {types: {pcr: 8d 30m}}", "test: {aliases: {x: pcr}}",
		"recovery: {wait: 1d}", "recovery: {valid_for: 90d}", "products: [{name: janssen, doses: 2}]", "products: [{name: janssen, aliases: x}]",
		"products: [{name: x, doses: 1}]", "products: [{name: x, doses: 1, disease: polio}]", "national_rules: {country: DE}",
		"national_rules: {country: DE, region: BY}", "match_holder: {with: passport}", "match_holder: {with: passport, refuse_expired: true}",
		"match_holder: {with: boarding-pass}", "match_holder: {with: boarding-pass, from: FRA}", "match_holder: {with: boarding-pass, flights: LH400}",
		"match_holder: {with: boarding-pass, today: true}", "match_holder: {with: boarding-pass, today: true, date_margin: 1h}",
		"match_holder: {with: boarding-pass, refuse_cut_names: true}", "timeout: 9s", "timeout: 9500ms", "reuse_after: 5m",
		"exempt: {under: 6 months}", "vaccination: {no_lapse_under: 9 months}", "airport_countries: {KE: NBO}", "airport_countries: {KE: MBA}",
		"match_holder: {with: boarding-pass, checked_in: true}", "match_holder: {with: boarding-pass, if_unclear: passport}", "accept: boarding-pass",
		"cases: [{name: a, when: {from: NBO}}]", "cases: [{name: b, when: {from: NBO}}]", "cases: [{name: a, when: {to: NBO}}]",
		"cases: [{name: a, when: {from: NBO}, accept: test}]", "cases: [{name: a, when: {flights: LH400}}]", "cases: [{name: a, when: {nationality: KE}}]",
		"cases: [{name: a, when: {since: 2027-01-01}}]", "cases: [{name: a, when: {until: 2027-01-01}}]",
		"{airport_lists: {risk: ADD}, cases: [{name: a, when: {from: risk}}]}",
		"accept: visa", "{accept: visa, visa: {states: DE}}", "{accept: visa, visa: {allow_transit: true}}",
		"accept: travel-document", "{accept: travel-document, travel_document: {states: DE}}",
		"who_product_ids: {x: polio}", "who_product_ids: {x: other}",
	}
	seen := map[string]string{}
	for _, yaml := range policies {
		version := load(t, yaml).Version()
		if other, taken := seen[version]; taken {
			t.Errorf("%q has the version of %q", yaml, other)
		}
		seen[version] = yaml
	}
	for _, key := range keys(reflect.TypeFor[policy.Config]()) {
		// The content of a folder or a file counts, and its path does not.
		if !slices.Contains([]string{"folder", "file", "who_products", "airports_file"}, key) && !strings.Contains(strings.Join(policies, "\n"), key+":") {
			t.Errorf("no case sets %s", key)
		}
	}
}

func TestVersionIgnoresTheWordingOfNationalRules(t *testing.T) {
	version := func(document string) string {
		p, _ := load(t, "national_rules: {country: DE}").WithRules(documents(document), nil)
		return p.Version()
	}
	for document, same := range map[string]bool{
		rule("true", "doses.", "shots."):           true,
		rule("true", "ValidFrom", "validFrom"):     true,
		rule("false"):                              false,
		rule("true", "2030", "2029"):               false,
		rule("true", "2021", "2022"):               false,
		rule("true", "Vaccination", "Test"):        false,
		rule("true", "CERTLOGIC", "REGO"):          false,
		rule("true", "Acceptance", "Invalidation"): false,
	} {
		if got := version(document) == version(rule("true")); got != same {
			t.Errorf("same version is %t for %s", got, document)
		}
	}
}

// Versions are stored in audit records and compared across a fleet, so a new key or new wording
// must not change them. The legacy ones are what the binary of 2f11dec prints.
func TestVersionsAreStable(t *testing.T) {
	for _, c := range []struct{ yaml, version, legacy string }{
		{"{}", "6b956e41a2a5", "c5926950016a"},
		{"{accept: [booster, vaccination and test], vaccination: {wait: 14d, valid_for: 270d, products: [pfizer, janssen]}, exempt: {under: 12}}", "9b1a6b4f4606", "3ea9183ca374"},
		{"{reuse_after: 5m, issuers: {deny: FR}, match_holder: {with: boarding-pass, flights: LH400, today: true}}", "06271977b4aa", "3e1873d7f780"},
		{"{national_rules: {country: DE}}", "d78c1abdc04f", "4588351c6b28"},
	} {
		if p := load(t, c.yaml); p.Version() != c.version || p.LegacyVersion() != c.legacy {
			t.Errorf("%s has version %s and legacy version %s", c.yaml, p.Version(), p.LegacyVersion())
		}
	}
}
