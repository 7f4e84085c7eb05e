package policy_test

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestExamplePolicies(t *testing.T) {
	fever := func(date string) *cred { return card("YellowFeverProductd2c75a15ed309658b3968519ddb31690 " + date) }
	polio := func(date string) *cred { return card("a3K3X000006MihtUAC " + date) }
	vaccinated := dcc(comirnaty, 2, 2, "2021-12-01")
	examples := map[string][]step{
		"covid-entry.yaml": {
			{vaccinated, policy.RuleVaccinated}, {dcc(comirnaty, 2, 2, "2021-05-01"), policy.RuleLapsed}, {dcc("Sputnik-V", 2, 2, "2021-12-01"), policy.RuleProduct},
		},
		"vaccinated-and-tested.yaml": {{vaccinated, policy.RuleNextProof}, {testProof(antigen, negative, "2022-02-01T08:00:00Z"), policy.RuleCombined}},
		"boarding-gate.yaml":         {{vaccinated, policy.RuleNextIdentity}, {pass("SPECIMEN/ANNA"), policy.RuleVaccinated}},
		"passport-control.yaml": {
			{vaccinated, policy.RuleIssuer}, {from("JP", vaccinated), policy.RuleNextIdentity}, {passport("SPECIMEN<<ANNA", "900102", "300101"), policy.RuleVaccinated},
		},
		"visa-check.yaml": {
			{printed(zoneOf(), 44), policy.RuleNextProof}, {from("US", visaIn(zoneOf())), policy.RuleIssuer}, {visaIn(zoneOf()), policy.RuleVisa},
			{pass("SPECIMEN/ANNA"), policy.RuleNextIdentity}, {passport("SPECIMEN<<ANNA", "900102", "300101"), policy.RulePassAccepted},
		},
		"national-rules.yaml": {{vaccinated, policy.RuleNationalMissing}},
		"yellow-fever.yaml": {
			{fever("2022-01-22"), policy.RuleVaccinated}, {fever("2022-01-23"), policy.RuleTooRecent}, {fever("1995-01-01"), policy.RuleVaccinated},
			{polio("2021-12-01"), policy.RuleDisease}, {vaccinated, policy.RuleDisease},
		},
		"yellow-fever-by-origin.yaml": {
			{trip("SPECIMEN/ANNA", "JFK", "FRA"), policy.RulePassAccepted},
			{trip("SPECIMEN/ANNA", "NBO", "FRA"), policy.RuleNextProof}, {vaccinated, policy.RuleDisease},
			{fever("2022-01-23"), policy.RuleTooRecent}, {fever("2022-01-22"), policy.RuleVaccinated},
			{of(credential.Holder{Family: "Specimen Lopez", Given: "Anna", BirthDate: anna.BirthDate}, fever("1995-01-01")), policy.RuleNextRoute},
			{trip("SPECIMEN/ANNA", "ADD", "IST", "FRA"), policy.RuleNextIdentity},
			{passport("SPECIMEN<<ANNA", "900102", "300101"), policy.RuleVaccinated},
			{trip("SPECIMEN/BEN", "LOS", "FRA"), policy.RuleNextProof}, {passport("SPECIMEN<<BEN", "210502", "260101"), policy.RuleExempt},
			{trip("SPECIMEN/CARL", "LOS", "FRA"), policy.RuleNextProof}, {passport("SPECIMEN<<CARL", "210501", "260101"), policy.RuleNextProof},
		},
		"polio.yaml": {
			{polio("2022-01-04"), policy.RuleVaccinated}, {polio("2022-01-05"), policy.RuleTooRecent}, {polio("2021-01-31"), policy.RuleLapsed},
			{card("IPV 2000-01-01", "IPV 2022-01-30"), policy.RuleTooRecent}, {card("IPV 2000-01-01", "IPV 2001-01-01"), policy.RuleLapsed},
		},
		"yellow-fever-and-polio.yaml": {
			{fever("1995-01-01"), policy.RuleNextProof}, {polio("2020-01-01"), policy.RuleLapsed}, {polio("2021-12-01"), policy.RuleCombined},
		},
	}
	files, _ := filepath.Glob("../../configs/policies/*")
	if len(files) != len(examples) {
		t.Errorf("%d examples, and %d are tested", len(files), len(examples))
	}
	for name, steps := range examples {
		t.Run(name, func(t *testing.T) {
			config, err := policy.LoadConfig("../../configs/policies/" + name)
			if err != nil {
				t.Fatal(err)
			}
			p, traveller := must(policy.New(config)), new(policy.Traveller)
			for _, s := range steps {
				expect(t, show(t, p, traveller, s.show, noon), s.rule)
			}
		})
	}
}

func TestManualHasEveryRuleKeyAndProduct(t *testing.T) {
	var manual string
	for _, page := range must(filepath.Glob("../../docs/reference/policy*.md")) {
		manual += string(must(os.ReadFile(page)))
	}
	names := slices.Concat(testkit.ConstantsWithPrefix(t, "pipeline/policy", "Rule"), testkit.ConstantsWithPrefix(t, "pipeline/policy", "Next"), keys(reflect.TypeFor[policy.Config]()))
	for _, product := range healthcodes.New().Products() {
		names = append(names, product.ID)
	}
	for _, disease := range healthcodes.Diseases() {
		names = append(names, string(disease))
	}
	for _, name := range names {
		if !strings.Contains(manual, "`"+name+"`") && !strings.Contains(manual, "."+name+"`") && !strings.Contains(manual, "`"+name+".") {
			t.Errorf("the manual lacks %s", name)
		}
	}
}

func keys(t reflect.Type) (all []string) {
	if t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() == reflect.Struct {
		for field := range t.Fields() {
			if key := field.Tag.Get("yaml"); key != "" {
				all = append(append(all, key), keys(field.Type)...)
			}
		}
	}
	return all
}
