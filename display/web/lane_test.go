package web

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestWhatTheLaneShows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScreen(&Config{Hold: 5 * time.Second}, Gate{Asked: func() time.Time { return time.Time{} }})
		now := time.Now()
		lane := func(e display.LaneEvent) display.Event {
			e.Time = now
			return display.Event{Lane: &e}
		}
		verdict := func(result credential.Result, reason credential.Reason) display.Event {
			return display.Event{Outcome: &pipeline.Outcome{Time: now, Verdict: pipeline.Verdict{Result: result, Reason: reason}}}
		}
		ready := display.Event{Status: &display.Status{Ready: true}}
		for _, step := range []struct {
			event       display.Event
			start, ends string
		}{
			{ready, "Show your code", ""},
			{verdict(credential.Green, credential.ReasonOK), "Please proceed", "journey."},
			{verdict(credential.Pending, credential.ReasonLaneBusy), "Please wait", "when the way is clear."},
			{lane(display.LaneEvent{Kind: display.LaneStop}), "Please wait", ""},
			{lane(display.LaneEvent{Outcome: display.Passed}), "Show your code", ""},
			{lane(display.LaneEvent{Outcome: display.TimedOut, GivenBack: true}), "Time ran out", "Please scan again."},
			{lane(display.LaneEvent{Outcome: display.TimedOut}), "Time ran out", "Please see an agent."},
			{lane(display.LaneEvent{Outcome: display.Unauthorised}), "Please stop", "Please see an agent."},
			{lane(display.LaneEvent{Kind: display.LaneOverride}), "Please proceed", "opened the gate for you."},
			{lane(display.LaneEvent{Kind: display.LaneTamper}), "Gate needs attention", ""},
			{display.Event{Status: &display.Status{LaneClosed: "inhibit"}}, "Lane closed", ""},
			{lane(display.LaneEvent{Outcome: display.TimedOut, GivenBack: true}), "Lane closed", ""},
			{verdict(credential.Red, credential.ReasonLaneClosed), "Lane closed", ""},
			{lane(display.LaneEvent{Kind: display.LaneOpened}), "Lane closed", ""},
			{ready, "Show your code", ""},
		} {
			s.apply(step.event)
			v, _ := s.current(now)
			if got := english(t, v); !strings.HasPrefix(got, step.start) || !strings.HasSuffix(got, step.ends) {
				t.Errorf("got %q, want %q … %q", got, step.start, step.ends)
			}
		}
	})
}
