package policy_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/pipeline/credential"
	dccformat "github.com/sealgate/sealgate/pipeline/dcc"
	"github.com/sealgate/sealgate/pipeline/policy"
)

const settledByPassport = "match_holder: {with: boarding-pass, if_unclear: passport, flights: LH400, from: FRA, today: true}"

func vaccinatedAs(h credential.Holder) *cred { return of(h, dcc(comirnaty, 2, 2, "2021-12-01")) }

// showInTurn shows a new traveller's codes until one is not pending, and returns the last decision.
func showInTurn(t *testing.T, p *policy.Policy, codes ...any) (d policy.Decision) {
	t.Helper()
	var traveller policy.Traveller
	for _, code := range codes {
		if d = show(t, p, &traveller, code, noon); d.Result != credential.Pending {
			break
		}
	}
	return d
}

func TestReportedNames(t *testing.T) {
	const green, unclear = policy.RuleVaccinated, policy.RuleHolderUnclear
	allowed := map[string][]string{
		"match": {green}, "match-or-unclear": {green, unclear}, "unclear": {unclear},
		"no-match": {unclear, policy.RuleHolderMismatch}, "unclear-if-refuse-cut-names": {unclear},
	}
	_, rows, _ := strings.Cut(string(testkit.ReadShared(t, "testdata/reports/names.tsv")), "\n")
	settling := load(t, settledByPassport)
	for row := range strings.Lines(rows) {
		c := strings.Split(strings.TrimRight(row, "\r\n"), "\t")
		h, field, want := credential.Holder{Family: c[0], Given: c[1], FamilyMRZ: c[2], GivenMRZ: c[3], BirthDate: anna.BirthDate}, c[4], c[5]
		yaml := "match_holder: {with: boarding-pass}"
		if want == "unclear-if-refuse-cut-names" {
			yaml = "match_holder: {with: boarding-pass, refuse_cut_names: true}"
		}
		for _, codes := range [][]any{{vaccinatedAs(h), pass(field)}, {pass(field), vaccinatedAs(h)}} {
			if d := showInTurn(t, load(t, yaml), codes...); !slices.Contains(allowed[want], d.Rule) {
				t.Errorf("%s: %s, want %s", field, d.Rule, want)
			}
		}
		// The passport of John Smith has no Paul.
		settles := want != "no-match" && field != "SMITH/JOHNPAULMR"
		if d := showInTurn(t, settling, vaccinatedAs(h), pass(field), passportOf(h)); (d.Rule == green) != settles {
			t.Errorf("%s with the passport: %s", field, d.Rule)
		}
	}
}

func zoneName(h credential.Holder) (family, given string) {
	family, _ = namematch.MRZ(cmp.Or(h.FamilyMRZ, h.Family))
	given, _ = namematch.MRZ(cmp.Or(h.GivenMRZ, h.Given))
	if family == "" {
		return given, ""
	}
	return family, given
}

func passportOf(h credential.Holder) string {
	family, given := zoneName(h)
	born := strings.ReplaceAll(h.BirthDate, "-", "") + "<<<<<<<<"
	return passport(family+"<<"+given, born[2:8], "300101")
}

// passesOf returns the name fields that several airlines would print.
func passesOf(family, given string) (fields []string) {
	first, _, _ := strings.Cut(given, "<")
	for _, space := range []string{"", " "} {
		f, g := strings.ReplaceAll(family, "<", space), strings.ReplaceAll(given, "<", space)
		for _, text := range []string{f + "/" + g, f + "/" + g + space + "MRS", f + "/" + first + space + "MR", f[:min(len(f), 18)] + "/" + g} {
			fields = append(fields, text[:min(len(text), 20)])
		}
	}
	return fields
}

func holdersOfTheEUTestData(t *testing.T) map[credential.Holder]bool {
	t.Helper()
	holders := map[credential.Holder]bool{}
	for line := range bytes.Lines(testkit.ReadShared(t, "testdata/dcc/cases.jsonl")) {
		var c struct{ Payload string }
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		// The names are wanted whether or not the signature holds.
		if seal, err := dccformat.Decode([]byte(c.Payload)); err == nil {
			holders[reflect.ValueOf(seal).Elem().FieldByName("Content").Interface().(*cred).Holder] = true
		}
	}
	if len(holders) < 50 {
		t.Fatalf("only %d holders", len(holders))
	}
	return holders
}

func TestEveryHolderOfTheEUTestDataGetsThroughAndNoRelative(t *testing.T) {
	p := load(t, settledByPassport)
	holders, fields, atOnce, relatives := holdersOfTheEUTestData(t), 0, 0, 0
	for h := range holders {
		family, given := zoneName(h)
		proof, own := vaccinatedAs(h), passesOf(family, given)
		for _, field := range own {
			if fields++; showInTurn(t, p, proof, pass(field)).Result == credential.Green {
				atOnce++
			}
			if d := showInTurn(t, p, proof, pass(field), passportOf(h)); d.Result != credential.Green {
				t.Errorf("%+v with %q: %s", h, field, d.Rule)
			}
		}
		first, rest, _ := strings.Cut(given, "<")
		for _, other := range []string{"QUIRIN", first + "A", first + "INE", first[:max(len(first), 1)-1], first[:max(len(first), 1)-1] + "U"} {
			relative := credential.Holder{Family: family, Given: strings.Trim(other+"<"+rest, "<"), BirthDate: h.BirthDate}
			for _, field := range passesOf(family, relative.Given) {
				if other == "" || other == first || slices.Contains(own, field) {
					continue
				}
				relatives++
				if showInTurn(t, p, proof, pass(field), passportOf(relative)).Result == credential.Green {
					t.Errorf("%q passed on the proof of %+v", field, h)
				}
			}
		}
	}
	t.Logf("%d holders; %d of their %d passes need no passport; %d passes of relatives", len(holders), atOnce, fields, relatives)
}

func TestAPassportSettlesOnlyAPassThatCouldBePrintedFromIt(t *testing.T) {
	p := load(t, settledByPassport)
	for _, c := range []struct {
		family, given, field, zone string
		green                      bool
	}{
		{"Mueller", "Daniel", "MUELLER/DANIELA", "MUELLER<<DANIEL", false},
		{"Mueller", "Daniel", "MUELLER/DANIELA", "MUELLER<<DANIELA", false},
		{"Smith", "John", "SMITH/JOHNPAULMR", "SMITH<<JOHN<PAUL", true},
		{"Smith", "John", "SMITH/JOHNPAULMR", "SMITH<<JOHN<PETER", false},
		{"Garcia", "Ana", "GARCIALOPEZ/ANA", "GARCIA<LOPEZ<<ANA", true},
		{"Garcia", "Ana", "GARCIALOPEZ/ANA", "GARCIA<<ANA", false},
		{"Doe", "Jane", "DOE/J", "DOE<<JANE", true},
		{"Doe", "Jane", "DOE/J", "DOE<<JOHN", false},
		{"Håkansson", "Åsa", "HAKANSSON/A", "HAAKANSSON<<AASA", true},
		{"Smith Jr", "John", "SMITH/JOHN", "SMITH<<JOHN", true},
	} {
		proof := vaccinatedAs(credential.Holder{Family: c.family, Given: c.given, BirthDate: anna.BirthDate})
		ticket, zone := pass(c.field), passport(c.zone, "900102", "300101")
		if d := showInTurn(t, p, proof, ticket); d.Result != credential.Pending || !slices.Equal(d.Next, []string{policy.NextPassport}) {
			t.Errorf("%+v without the passport: %s, then %v", c, d.Rule, d.Next)
		}
		for i, codes := range [][]any{{proof, ticket, zone}, {ticket, proof, zone}, {zone, ticket, proof}, {proof, zone, ticket}} {
			if d := showInTurn(t, p, codes...); (d.Result == credential.Green) != c.green {
				t.Errorf("%+v in order %d: %s", c, i, d.Rule)
			}
		}
	}
}
