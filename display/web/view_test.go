package web

import (
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/display/web/internal/phrases"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// english returns a view's sentences, and fails the test for a key with no words
// or a symbol with no drawing.
func english(t *testing.T, v view) string {
	t.Helper()
	catalog, err := phrases.Load("")
	if err != nil {
		t.Fatal(err)
	}
	if page, _ := static.ReadFile("static/screen.html"); !strings.Contains(string(page), `id="symbol-`+v.Symbol+`"`) {
		t.Errorf("no symbol %q", v.Symbol)
	}
	var sentences []string
	for _, key := range append([]string{v.Title, v.Cause, v.Advice}, v.Next...) {
		if words := catalog[0].Words[key]; words != "" {
			sentences = append(sentences, words)
		} else if key != "" {
			t.Errorf("no words for %s", key)
		}
	}
	return strings.Join(sentences, " | ")
}

func TestEveryRedSaysWhatToDo(t *testing.T) {
	for _, reason := range testkit.ConstantsOfType(t, "pipeline/credential", "Reason") {
		v := verdictView(&pipeline.Verdict{Result: credential.Red, Reason: credential.Reason(reason)}, &Config{})
		if words := english(t, v); v.State != "red" || !strings.Contains(words, "| Please") {
			t.Errorf("%s is %s: %s", reason, v.State, words)
		}
	}
	if v := verdictView(&pipeline.Verdict{Result: "greenish", Reason: credential.ReasonOK}, &Config{}); v.State != "red" {
		t.Errorf("an unknown result is %s", v.State)
	}
}

func TestWords(t *testing.T) {
	const blameless = "Sorry, we cannot check this"
	parts := &pipeline.Progress{Have: 1, Total: 3}
	for _, c := range []struct {
		verdict     pipeline.Verdict
		start, ends string
	}{
		{pipeline.Verdict{Reason: credential.ReasonTrustStale}, blameless, "It is not your fault. | Please see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonClockWrong}, blameless, "It is not your fault. | Please see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonUnreachable}, blameless, "It is not your fault. | Please see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonInternal}, blameless, "It is not your fault. | Please scan again, or see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonPolicy, Rule: policy.RuleNationalMissing}, blameless, "Please see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonMalformed}, "Code not read", "Please scan again."},
		{pipeline.Verdict{Reason: credential.ReasonUnsupported, Format: credential.CRED}, "Not accepted", "Please see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonBadSignature, Format: credential.DCC}, "Not accepted", "Please see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonBadSignature, Format: credential.CRED}, "Not accepted", "Please scan again, or see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonBadSignature, Format: credential.VDSNC}, "Not accepted", "Please scan again, or see an agent."},
		{pipeline.Verdict{Reason: credential.ReasonHolderMismatch, Next: []string{policy.NextPassport}}, "Not accepted", "or see an agent. | your passport"},
		{pipeline.Verdict{Result: credential.Pending, Progress: parts, Format: credential.SHC}, "Keep going", "Now show the next part."},
		{pipeline.Verdict{Result: credential.Pending, Progress: parts, Format: credential.SafeIsland}, "Keep going", "in front of the reader."},
		{pipeline.Verdict{Result: credential.Pending, Rule: policy.RuleNextDose, Next: []string{policy.NextDose}}, "One more step", "your other dose"},
		{pipeline.Verdict{Result: credential.Pending, Rule: policy.RuleNextIdentity, Next: []string{policy.NextPassport}}, "One more step", "your passport"},
	} {
		if got := english(t, verdictView(&c.verdict, &Config{})); !strings.HasPrefix(got, c.start) || !strings.HasSuffix(got, c.ends) {
			t.Errorf("got %q, want %q … %q", got, c.start, c.ends)
		}
	}
}

func TestHolderShownAsFarAsAllowed(t *testing.T) {
	anna := credential.Holder{Name: "SPECIMEN élodie", BirthDate: "1990-01-02", DocumentNumber: "X1234567"}
	green := func(holder credential.Holder) pipeline.Verdict {
		return pipeline.Verdict{Result: credential.Green, Holder: &holder}
	}
	for _, c := range []struct {
		verdict pipeline.Verdict
		extent  string
		want    []string
	}{
		{green(anna), "none", nil},
		{green(anna), "initials", []string{"S. É."}},
		{green(anna), "name", []string{"SPECIMEN élodie"}},
		{green(anna), "full", []string{"SPECIMEN élodie", "1990-01-02", "X1234567"}},
		{green(credential.Holder{BirthDate: "1990"}), "name", nil},
		{green(credential.Holder{Name: "a b 123 'c d e"}), "initials", []string{"A. B. C. D."}},
		{green(credential.Holder{Name: "SPECIMEN<<ANNA/MARIA"}), "initials", []string{"S. A. M."}},
		{green(credential.Holder{Name: "A\u202eB"}), "name", []string{`A\u202eB`}},
		{pipeline.Verdict{Result: credential.Pending, Holder: &anna}, "full", nil},
		{pipeline.Verdict{Result: credential.Red, Reason: credential.ReasonHolderMismatch, Holder: &anna}, "full", nil},
	} {
		if got := verdictView(&c.verdict, &Config{Holder: c.extent}).Holder; !slices.Equal(got, c.want) {
			t.Errorf("%s of a %s: got %q, want %q", c.extent, c.verdict.Result, got, c.want)
		}
	}
}

func TestNoHealthFactBesideAName(t *testing.T) {
	for _, verdict := range []pipeline.Verdict{
		{Reason: credential.ReasonPolicy, Rule: policy.RuleIncomplete},
		{Reason: credential.ReasonExpired, Accepted: policy.Ways{{{Kind: "vaccination", Diseases: []string{"polio"}}}}},
	} {
		verdict.Result, verdict.Holder = credential.Red, &credential.Holder{Name: "SPECIMEN ANNA"}
		for _, told := range []bool{false, true} {
			if v := verdictView(&verdict, &Config{Holder: "name", HolderWithHealth: told}); (v.Holder != nil) != told {
				t.Errorf("%s shows %q with holder_with_health %t", verdict.Reason, v.Holder, told)
			}
		}
	}
}
