package dccrules_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/certlogic"
	"github.com/sealgate/sealgate/internal/pipeline/dccrules"
	"github.com/sealgate/sealgate/pipeline/credential"
)

var noon = time.Date(2022, 2, 1, 12, 0, 0, 0, time.UTC)

// rule returns a German acceptance rule, changed by pairs of old and new text.
func rule(logic string, changes ...string) string {
	return strings.NewReplacer(changes...).Replace(`{"Identifier": "VR-1", "Type": "Acceptance", "Country": "DE", "Version": "1.0.0",
"SchemaVersion": "1.0.0", "Engine": "CERTLOGIC", "EngineVersion": "0.7.5", "CertificateType": "Vaccination",
"Description": [{"lang": "de", "desc": "Zwei."}, {"lang": "en", "desc": "Two doses."}],
"ValidFrom": "2021-01-01T00:00:00Z", "ValidTo": "2030-01-01T00:00:00Z", "Logic": `) + logic + "}"
}

func with(set *dccrules.Set, texts ...string) (*dccrules.Set, []error) {
	var documents [][]byte
	for _, text := range texts {
		documents = append(documents, []byte(text))
	}
	return set.With(documents)
}

func TestAccept(t *testing.T) {
	const v1, v2 = `"Version": "1.0.0"`, `"Version": "1.10.0"`
	for name, c := range map[string]struct {
		rules           []string
		refused, broken bool
	}{
		"met":                       {rules: []string{rule("true")}},
		"not met":                   {rules: []string{rule("false")}, refused: true},
		"another country":           {rules: []string{rule("false", `"DE"`, `"FR"`)}},
		"another region":            {rules: []string{rule("false", `"DE"`, `"DE", "Region": "HE"`)}},
		"the region's rule wins":    {rules: []string{rule("false", v1, v2), rule("true", `"DE"`, `"DE", "Region": "by"`)}},
		"another certificate type":  {rules: []string{rule("false", "Vaccination", "Test")}},
		"general":                   {rules: []string{rule("false", "Vaccination", "General")}, refused: true},
		"versions are numbers":      {rules: []string{rule("false", v1, `"Version": "1.9.0"`), rule("true", v1, v2)}},
		"newer, but not in force":   {rules: []string{rule("false"), rule("true", v1, v2, "2021", "2023")}, refused: true},
		"one version twice":         {rules: []string{rule("true"), rule("false")}, refused: true},
		"in force to its last time": {rules: []string{rule("false", "2030-01-01T00", "2022-02-01T12")}, refused: true},
		"expired":                   {rules: []string{rule("false", "2030-01-01T00", "2022-02-01T11")}},
		"unknown operator":          {rules: []string{rule(`{"or":[true,true]}`)}, refused: true, broken: true},
		"unreadable version":        {rules: []string{rule("true", v1, v2), rule("true", v1, `"Version": "x"`)}, refused: true, broken: true},
	} {
		t.Run(name, func(t *testing.T) {
			set, faults := with(dccrules.New("DE", "BY"), c.rules...)
			failed, err := set.Accept(credential.KindVaccination, certlogic.Object(), noon)
			if (failed != nil) != c.refused || (err != nil) != c.broken || (faults != nil) != c.broken {
				t.Fatalf("failed rule %v, error %v, faults %v", failed, err, faults)
			}
			if failed != nil && failed.Description != "Two doses" {
				t.Errorf("description %q", failed.Description)
			}
		})
	}
}

func TestInvalidateAppliesOnlyTheIssuersRules(t *testing.T) {
	set, _ := with(dccrules.New("DE", ""), rule("false", "Acceptance", "Invalidation", `"DE"`, `"AT"`))
	for issuer, refused := range map[string]bool{"AT": true, "DE": false, "": false} {
		if failed, err := set.Invalidate(issuer, credential.KindVaccination, certlogic.Object(), noon); err != nil || (failed != nil) != refused {
			t.Errorf("issuer %q: failed rule %v, error %v", issuer, failed, err)
		}
	}
	if !set.Empty() || set.InForce(noon) {
		t.Error("an invalidation rule counts as one of the destination's")
	}
}

func TestValueSetsCloseGapsInACopy(t *testing.T) {
	base, _ := with(dccrules.New("DE", ""), rule(`{"in":["a",{"var":"external.valueSets.ours"}]}`))
	for _, document := range []string{
		`{"ours": ["a"]}`, `{"valueSetId": "ours", "valueSetValues": {"a": {}}}`, `[{"valueSetId": "ours", "valueSetValues": ["a"]}]`,
	} {
		set, faults := with(base, document)
		if got := set.ValueSets().Get("ours").String(); faults != nil || got != `["a"]` || len(set.Gaps()) > 0 {
			t.Errorf("%s: value set %s, faults %v, gaps %q", document, got, faults, set.Gaps())
		}
		if len(base.Gaps()) != 1 || bytes.Equal(base.Digest(), set.Digest()) {
			t.Errorf("%s: the original has gaps %q, or the copy's digest", document, base.Gaps())
		}
	}
}

func TestWithFolder(t *testing.T) {
	for content, want := range map[string]string{
		"\ufeff" + strings.ReplaceAll(rule("true"), "\n", "\r\n"): "",
		rule("true", `"ValidTo":`, `"ValidTo"`):                   "a.json:4: ",
		rule("true", `"DE"`, `"FR"`):                              "no rule here is for DE, only for FR",
		rule("true", `"Country": "DE",`, ""):                      `has no "Country"`,
		`{"x": 1}`:                                                "this is neither a rule",
	} {
		folder := t.TempDir()
		if err := os.WriteFile(filepath.Join(folder, "a.json"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		set, err := dccrules.New("DE", "").WithFolder(folder)
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("error %v, want %q", err, want)
		}
		if want == "" && !slices.Equal(set.IDs(), []string{"VR-1"}) {
			t.Errorf("rules %q", set.IDs())
		}
	}
}

// A rule that cannot be evaluated always refuses.
func FuzzWith(f *testing.F) {
	f.Add(rule(`{">=":[{"var":"payload.v.0.dn"},2]}`))
	f.Add(`[{"valueSetId": "ours", "valueSetValues": ["a"]}]`)
	f.Fuzz(func(t *testing.T, document string) {
		set, _ := with(dccrules.New("DE", ""), document)
		set.Gaps()
		if failed, err := set.Accept(credential.KindVaccination, certlogic.Object(), noon); err != nil && failed == nil {
			t.Errorf("error %v with no refusal", err)
		}
	})
}
