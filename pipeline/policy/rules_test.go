package policy_test

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func born(date string, c *cred) *cred { return with(c, func(c *cred) { c.Holder.BirthDate = date }) }

func from(country string, c *cred) *cred {
	return with(c, func(c *cred) { c.Issuer.Country = country })
}

func TestEntryRules(t *testing.T) {
	type row struct {
		proof      *cred
		rule, says string
	}
	full, half := dcc(comirnaty, 2, 2, "2021-12-01"), dcc(comirnaty, 1, 2, "2021-12-01")
	for yaml, rows := range map[string][]row{
		"vaccination: {wait: 14d, valid_for: 270d, booster_valid_for: forever, no_lapse_under: 18, by_product: {Janssen: {wait: 28}}}": {
			{dcc(comirnaty, 2, 2, "2022-01-18"), policy.RuleVaccinated, ""},
			{dcc(comirnaty, 2, 2, "2022-01-19"), policy.RuleTooRecent, "13 days ago, and it counts from 14 days to 270 days"},
			{dcc(comirnaty, 2, 2, "2021-05-07"), policy.RuleVaccinated, ""},
			{dcc(comirnaty, 2, 2, "2021-05-06"), policy.RuleLapsed, "271 days ago"},
			{born("2004-02-02", dcc(comirnaty, 2, 2, "2021-05-06")), policy.RuleVaccinated, ""},
			{born("2004-02-01", dcc(comirnaty, 2, 2, "2021-05-06")), policy.RuleLapsed, ""},
			{dcc(janssen, 1, 1, "2022-01-05"), policy.RuleTooRecent, "from 28 days"},
			{dcc(janssen, 1, 1, "2022-01-04"), policy.RuleVaccinated, ""},
			{dcc(comirnaty, 3, 3, "2022-02-01"), policy.RuleBoosted, ""},
			{dcc(comirnaty, 3, 3, "2021-01-01"), policy.RuleBoosted, ""},
			{dcc(comirnaty, 2, 1, "2022-02-01"), policy.RuleBoosted, ""},
			{dcc(janssen, 2, 2, "2022-02-01"), policy.RuleBoosted, ""},
			{card("208 2021-01-01", "208 2021-02-01", "208 2021-02-01"), policy.RuleLapsed, ""},
			{card("208 2021-01-01 1", "208 2021-02-01 2", "208 2022-01-01 2"), policy.RuleVaccinated, ""},
			{card("219 2021-10-01", "219 2021-11-01", "219 2022-01-30"), policy.RuleTooRecent, ""},
			{status(2), policy.RuleNoDetails, ""},
		},
		"vaccination: {valid_for: 90d, booster_wait: 7d}": {
			{dcc(comirnaty, 3, 3, "2021-10-01"), policy.RuleLapsed, "booster"},
			{dcc(comirnaty, 3, 3, "2022-01-30"), policy.RuleTooRecent, ""},
			{card("212 2021-12-01", "208 2022-01-30"), policy.RuleVaccinated, ""},
		},
		"vaccination: {products: [Pfizer, EU/1/20/1525, sputnik-light]}": {
			{full, policy.RuleVaccinated, ""},
			{dcc("Sputnik-V", 2, 2, "2021-12-01"), policy.RuleProduct, "Sputnik V is not accepted; it must be Comirnaty, Janssen or Sputnik Light"},
			{dcc("Sputnik", 2, 2, "2021-12-01"), policy.RuleProduct, ""},
			{dcc("Novovac", 2, 2, "2021-12-01"), policy.RuleProduct, "Novovac"},
			{card("505 2021-05-01 1", "208 2021-06-01 2"), policy.RuleProduct, ""},
			{card("208 2021-05-01 1", "208 2021-06-01 2", "505 2021-12-01 3"), policy.RuleVaccinated, ""},
		},
		"vaccination: {min_doses: 2, min_interval: 17d}": {
			{dcc(janssen, 1, 1, "2021-12-01"), policy.RuleIncomplete, "2 doses are needed"},
			{card("208 2021-05-01", "208 2021-05-17"), policy.RuleIncomplete, "17 days apart"},
			{card("208 2021-05-01", "208 2021-05-18"), policy.RuleVaccinated, ""},
		},
		"products: [{name: Novovac, doses: 3, aliases: [NV-3, 777]}, {name: abdala, doses: 3}, {name: janssen, doses: 2}]": {
			{card("777 2021-05-01", "nv3 2021-06-01", "NOVOVAC 2021-07-01"), policy.RuleVaccinated, "3 of 3"},
			{card("Abdala 2021-05-01 2"), policy.RuleIncomplete, "2 of 3"},
			{card("212 2021-05-01"), policy.RuleIncomplete, ""},
		},
		"accept: booster": {
			{full, policy.RuleNoBooster, "show a booster"},
			{dcc(janssen, 2, 2, "2022-01-01"), policy.RuleBoosted, ""},
			{dcc("Novovac", 2, 2, "2022-01-01"), policy.RuleNoBooster, ""},
			{status(2), policy.RuleNoBooster, ""},
			{testProof(pcr, negative, "2022-02-01T08:00:00Z"), policy.RuleKind, ""},
		},
		"test: {types: {PCR: 48h, antigen: 1d}, aliases: {Virolens: antigen}}": {
			{testProof(pcr, negative, "2022-01-30T12:00:00Z"), policy.RuleTested, ""},
			{testProof(antigen, negative, "2022-01-31T11:00:00Z"), policy.RuleTestTooOld, "antigen test from the last 24 hours"},
			{testProof("VIROLENS", "FREE", "2022-01-31T12:00:00Z"), policy.RuleTested, ""},
		},
		"test: {types: {molecular: 72h}}": {{testProof(antigen, negative, "2022-02-01T11:00:00Z"), policy.RuleTestType, "molecular"}},
		"recovery: {wait: 28d, valid_for: 90d}": {
			{recovered("2022-01-05", "2022-01-16", "2022-07-01"), policy.RuleRecoveryEarly, "from 28 days to 90 days"},
			{recovered("2021-11-03", "2021-11-14", "2022-05-01"), policy.RuleRecovered, ""},
			{recovered("2021-11-02", "2021-11-14", "2022-05-01"), policy.RuleRecoveryLapsed, ""},
			{recovered("2021-12-01", "2021-12-12", "2022-01-31"), policy.RuleRecoveryLapsed, ""},
			{recovered("", "2021-12-12", "2022-03-31"), policy.RuleUndated, ""},
		},
		"issuers: {allow: [aut, D]}": {{full, policy.RuleVaccinated, ""}, {from("FR", full), policy.RuleIssuer, "AT or DE"}, {from("", full), policy.RuleIssuer, ""}},
		"issuers: {deny: [NO]}":      {{full, policy.RuleVaccinated, ""}, {from("NO", full), policy.RuleIssuer, ""}, {from("", full), policy.RuleIssuer, ""}},
		"exempt: {under: 12}": {
			{born("2010-02-02", half), policy.RuleExempt, ""},
			{born("2010-02-01", half), policy.RuleIncomplete, ""},
			{born("2010", half), policy.RuleIncomplete, ""},
			{born("2010-03", half), policy.RuleExempt, ""},
			{born("", half), policy.RuleIncomplete, ""},
			{born("2030-01-01", half), policy.RuleIncomplete, ""},
			{born("2015-01-01", testProof(pcr, "positive", "2022-02-01T08:00:00Z")), policy.RuleTestPositive, ""},
			{born("2015-01-01", passkey("ANNA SPECIMEN", "H")), policy.RuleExempt, ""},
			{&cred{Kind: credential.KindOther, Holder: credential.Holder{BirthDate: "2015"}}, policy.RuleNotHealthProof, ""},
		},
		"diseases: [Yellow Fever]\naccept: vaccination": {
			{card("XM0N24 2010-01-01"), policy.RuleVaccinated, "yellow fever"},
			{full, policy.RuleDisease, "is for COVID-19; a proof for yellow fever"},
			{status(2), policy.RuleDisease, ""},
		},
	} {
		t.Run(yaml, func(t *testing.T) {
			p := load(t, yaml)
			for i, r := range rows {
				d := p.Judge(nil, r.proof, noon)
				if expect(t, d, r.rule); d.Rule != r.rule || !strings.Contains(d.Message, r.says) {
					t.Errorf("row %d says %q, want %q in it", i, d.Message, r.says)
				}
			}
		})
	}
}

func TestBadPoliciesNameTheirLine(t *testing.T) {
	// The fault is on the last line of each.
	for yaml, want := range map[string]string{
		"time_zone: Europe/Wien":                                                        "not a time zone",
		"time_zone: Local":                                                              "not a time zone",
		"diseases:\n- covid\n- poilo":                                                   `did you mean "polio"`,
		"diseases: []":                                                                  "the list is empty",
		"accept: []":                                                                    "the list is empty",
		"accept:\n- test\n- vacination":                                                 `did you mean "vaccination"`,
		"accept:\n- vaccination\n- vaccination and test":                                "passes on its own",
		"accept:\n- vaccination\n- booster":                                             "passes on its own",
		"accept: vaccination or test":                                                   "several ways",
		"accept: vaccination and booster":                                               "one proof",
		"accept: polio vaccination":                                                     "not among the diseases",
		"accept: test\nvaccination: {wait: 14d}":                                        "no effect",
		"accept: vaccination\ntest: {types: {pcr: 1h}}":                                 "no effect",
		"vaccination:\n  products:\n  - janssen\n  - comirnati":                         `did you mean "comirnaty"`,
		"vaccination:\n  products: [Sputnik]":                                           "unknown",
		"vaccination:\n  products: [Stamaril]":                                          "not among the diseases",
		"vaccination:\n  products: []":                                                  "empty",
		"vaccination:\n  valid_for: 10d\n  wait: 14d":                                   "before its wait",
		"vaccination:\n  valid_for: 0d":                                                 "forever",
		"vaccination:\n  booster_valid_for: 0":                                          "forever",
		"recovery:\n  valid_for: 0":                                                     "forever",
		"vaccination:\n  wait: 36h":                                                     "whole number of days",
		"vaccination:\n  wait: -3":                                                      "whole number of days",
		"vaccination:\n  valid_for: 20d\n  by_product:\n    janssen: {wait: 28d}":       "before its wait",
		"vaccination:\n  products: pfizer\n  by_product:\n    janssen: {wait: 1d}":      "not among",
		"vaccination:\n  by_product:\n    janssen: {wait: 1d}\n    jcovden: {wait: 2d}": "twice",
		"test:\n  types:\n    pcr: 72h\n    antibody: 24h":                              "antibody",
		"test:\n  types:\n    antigne: 24h":                                             `did you mean "antigen"`,
		"test:\n  types:\n    antigen:":                                                 "the value is empty",
		"test:\n  aliases:\n    IgG: antigen":                                           "already known",
		"recovery:\n  valid_for: 10d\n  wait: 11d":                                      "before its wait",
		"issuers:\n  allow: [DE, FR]\n  deny: [fra]":                                    "both allowed and denied",
		"issuers:\n  deny: [Germany]":                                                   "not a country",
		"issuers:\n  deny: [EN]":                                                        "not a country",
		"exempt:\n  under: 120":                                                         "age",
		"exempt:\n  by_passport: true":                                                  "nobody is exempt",
		"products:\n- name: Novovac":                                                    "number of doses",
		"products:\n- {name: Novovac, doses: 1, aliases: [Comirnaty]}":                  "already stands for Comirnaty",
		"products:\n- {name: Novovac, doses: 1, aliases: [COVID19]}":                    "any vaccine against",
		"products:\n- {name: janssen, disease: polio}":                                  "against COVID-19",
		"match_holder: {with: ticket}":                                                  "boarding-pass",
		"match_holder: {flights: LH400}":                                                "boarding pass",
		"match_holder: {with: [passport, boarding-pass], today: true}":                  "avoid",
		"match_holder:\n  with: boarding-pass\n  flights: [Lufthansa]":                  "not a flight",
		"match_holder:\n  with: boarding-pass\n  from: Frankfurt":                       "not an airport",
		"national_rules: {folder: rules}":                                               "whose rules",
		"diseases: polio\nnational_rules: {country: DE}":                                "only COVID-19",
		"timeout: 1h":          "10m",
		"policy:\n  reuse: 5m": `did you mean "reuse_after"`,
	} {
		_, err := policy.DecodeConfig("p.yaml", []byte(yaml))
		line := "p.yaml:" + string(rune('1'+strings.Count(yaml, "\n"))) + ": "
		if err == nil || !strings.HasPrefix(err.Error(), line) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: error %q, want one with %s and %q", yaml, err, line, want)
		} else if testing.Verbose() {
			t.Log(err)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add("accept: [booster, vaccinated and tested]\nvaccination: {wait: 14d, by_product: {janssen: {wait: 28d}}}\nproducts: [{name: x, doses: 2}]")
	f.Add("match_holder: {with: boarding-pass, flights: LH400}\nexempt: {under: 12}\nnational_rules: {country: DE}")
	f.Fuzz(func(t *testing.T, yaml string) {
		config, err := policy.DecodeConfig("p.yaml", []byte(yaml))
		if err != nil || config.NationalRules.Folder != "" {
			return
		}
		p, err := policy.New(config)
		if err != nil {
			t.Fatalf("valid, yet New fails: %v", err)
		}
		if d := p.Judge(nil, testProof(pcr, "positive", "2022-02-01T08:00:00Z"), noon); d.Result != credential.Red {
			t.Errorf("a positive test is %s", d.Result)
		}
	})
}
