package policy_test

import (
	"testing"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestBothPoliciesMustOpen(t *testing.T) {
	const green, more, name = policy.RuleVaccinated, policy.RuleNextProof, "SPECIMEN/ANNA"
	const feverFromKenya = "accept: boarding-pass\ncases: [{name: fever, when: {from: NBO}, diseases: yellow-fever, accept: vaccination}]"
	fever, vaccinated, tested := card("XM0N24 2020-01-01"), dcc(comirnaty, 2, 2, "2021-12-01"), testProof(pcr, negative, "2022-02-01T08:00:00Z")
	child := credential.Holder{Name: "Specimen Ben", BirthDate: "2015-01-01"}
	type shown struct {
		code any
		rule string // "" for any red
	}
	for title, c := range map[string]struct {
		a, b  string
		steps []shown
	}{
		"both open":        {"accept: vaccination", "issuers: {allow: AT}", []shown{{vaccinated, green}}},
		"an issuer":        {"accept: vaccination", "issuers: {deny: AT}", []shown{{vaccinated, ""}}},
		"a narrower list":  {"", "accept: test", []shown{{vaccinated, policy.RuleKind}, {tested, policy.RuleTested}}},
		"a proof for each": {"accept: vaccination", "accept: test", []shown{{vaccinated, more}, {tested, policy.RuleCombined}}},
		"two diseases":     {"", "diseases: yellow-fever", []shown{{vaccinated, more}, {fever, policy.RuleCombined}}},
		"a holder":         {"", "match_holder: {with: boarding-pass}", []shown{{vaccinated, policy.RuleNextIdentity}, {trip(name, "FRA", "JFK"), green}}},
		"a flight":         {"match_holder: {with: boarding-pass}", "match_holder: {with: boarding-pass, flights: LH9}", []shown{{trip(name, "FRA", "JFK"), policy.RuleWrongFlight}}},
		"a case":           {"", feverFromKenya, []shown{{trip(name, "NBO", "FRA"), more}, {vaccinated, more}, {fever, policy.RuleCombined}}},
		"no case":          {"", feverFromKenya, []shown{{vaccinated, policy.RuleNextRoute}, {trip(name, "JFK", "FRA"), green}}},
		"one exemption":    {"{accept: test, exempt: {under: 12}}", "accept: test", []shown{{of(child, vaccinated), ""}}},
		// It is 2 February there, and the dose has lapsed.
		"a time zone": {"vaccination: {valid_for: 62d}", "{time_zone: Pacific/Kiritimati, vaccination: {valid_for: 62d}}", []shown{{vaccinated, ""}}},
	} {
		t.Run(title, func(t *testing.T) {
			a, b := load(t, c.a), load(t, c.b)
			for _, both := range []*policy.Policy{a.And(b), b.And(a)} {
				if both.Version() == a.Version() || both.Version() == b.Version() {
					t.Error("the version is that of one policy")
				}
				var traveller policy.Traveller
				for _, step := range c.steps {
					var d policy.Decision
					if text, ok := step.code.(string); ok {
						d, _ = both.Present(&traveller, []byte(text), noon)
					} else {
						d = both.Judge(&traveller, step.code.(*cred), noon)
					}
					if step.rule != "" {
						expect(t, d, step.rule)
					} else if d.Result != credential.Red {
						t.Errorf("got %s (%s), want red", d.Result, d.Message)
					}
				}
			}
		})
	}
}

func TestEmptyListsThatAHubPublishedStillLoad(t *testing.T) {
	text := []byte(`{"issuers":{"deny":[]},"match_holder":{"with":[]},"products":[],"time_zone":"UTC"}`)
	if _, err := policy.DecodePublishedConfig(text); err != nil {
		t.Error(err)
	}
	if _, err := policy.DecodeConfig("policy.yaml", text); err == nil {
		t.Error("a file may have them too")
	}
}
