package verdicttext

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const plain = Style(false)

func TestCode(t *testing.T) {
	for _, tc := range []struct {
		format credential.Format
		kind   credential.Kind
		want   string
	}{
		{credential.DCC, "vaccination", "EU DCC vaccination"},
		{credential.VDSNC, "test", "ICAO VDS-NC test"},
		{credential.CRED, "", "PathCheck CRED"},
		{credential.SafeIsland, "", "SafeIsland"},
		{credential.SHC, "", "SMART Health Card"},
		{credential.ICVP, "", "WHO ICVP"},
		{"future", "", "future"},
		{"", "", ""},
	} {
		if got := Code(&pipeline.Verdict{Format: tc.format, Kind: tc.kind}); got != tc.want {
			t.Errorf("got %q, want %q", got, tc.want)
		}
	}
}

func TestOutcomeShowsTheHolderOnlyIfAsked(t *testing.T) {
	outcome := &pipeline.Outcome{Verdict: pipeline.Verdict{Holder: &credential.Holder{Name: "SPECIMEN"}}}
	for _, withHolder := range []bool{false, true} {
		if text := plain.Outcome(outcome, withHolder); strings.Contains(text, "SPECIMEN") != withHolder {
			t.Errorf("withHolder %v: %q", withHolder, text)
		}
	}
}

func TestUnpassedCheck(t *testing.T) {
	for result, want := range map[credential.Result]string{credential.Pending: "open   policy", credential.Red: "FAILED policy"} {
		text := plain.Full(&pipeline.Verdict{Result: result, Checks: []credential.Check{{Name: "policy"}}})
		if !strings.Contains(text, want) {
			t.Errorf("%s: %q lacks %q", result, text, want)
		}
	}
}

func TestControlCharactersAreNeverPrinted(t *testing.T) {
	const bad = "a\x1b[2Jb"
	verdict := pipeline.Verdict{
		Result: credential.Red, Reason: bad, Rule: bad, Message: bad, Format: bad, Kind: bad, Warnings: []string{bad},
		Issuer: credential.Issuer{Name: bad, Country: bad},
		Holder: &credential.Holder{Name: bad, BirthDate: bad, DocumentNumber: bad},
		Checks: []credential.Check{{Name: bad, Detail: bad + bad}},
	}
	for name, text := range map[string]string{
		"Full":    plain.Full(&verdict),
		"Outcome": plain.Outcome(&pipeline.Outcome{Scanner: bad, Verdict: verdict}, true),
		"Status":  plain.Status(&display.Status{Problems: []string{bad}}),
	} {
		if strings.Contains(text, "\x1b") {
			t.Errorf("%s prints an escape character: %q", name, text)
		}
	}
}
