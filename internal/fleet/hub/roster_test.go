package hub

import (
	"math"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
)

func TestRatesAndSilence(t *testing.T) {
	var r roster
	r.setGates([]enroll.Gate{{Name: "A10"}, {Name: "A2"}})
	now := time.Now()
	answer, _ := r.accept("A2", fleet.Status{}, now)
	report := func(green, red uint64) GateView {
		now = now.Add(5 * time.Second)
		state := fleet.GateState{Verdicts: fleet.Verdicts{Green: green, Red: red}}
		answer, _ = r.accept("A2", fleet.Status{Challenge: answer.Challenge, EveryMillis: 5000, State: state}, now)
		return r.view(now)[0]
	}
	var view GateView
	for i := range uint64(40) { // the reds stop early
		view = report(2*i, min(i, 10))
	}
	if view.Name != "A2" || view.State != StateUp || math.Abs(view.PerMinute.Green-24) > 0.01 || view.PerMinute.Red != 0 {
		t.Errorf("%+v", view)
	}
	if view = report(1, 0); view.PerMinute != (Rates{}) {
		t.Errorf("after a restart: %+v", view)
	}
	if r.view(now.Add(16 * time.Second))[0].State != StateUp || r.view(now.Add(18 * time.Second))[0].State != StateDown {
		t.Error("a gate is not down after three missed reports")
	}
}

func TestPolicyVersionsOfOlderGatesAreComparable(t *testing.T) {
	for _, c := range []struct{ name, legacy, rules, want string }{
		{"same policy", "old", "new", "new"},
		{"other policy", "old2", "new2", "new2"},
		{"older gate, same policy", "old", "", "new"},
		{"older gate, other policy", "old2", "", "old2"},
	} {
		report := &fleet.GateState{PolicyVersion: c.legacy, RulesVersion: c.rules}
		v := View{PolicyVersion: "new", Gates: []GateView{{}, {Report: report}}}
		if v.unifyPolicyVersions("old"); report.PolicyVersion != c.want {
			t.Errorf("%s: got %q, want %q", c.name, report.PolicyVersion, c.want)
		}
	}
}
