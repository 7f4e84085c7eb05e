package web

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestWhatAPageIsShown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var asked time.Time
		s := newScreen(&Config{Hold: 5 * time.Second}, Gate{Waits: func() time.Duration { return 20 * time.Second }, Asked: func() time.Time { return asked }})
		events := make(chan display.Event)
		go s.follow(t.Context(), events)
		ready := func(ready bool) { events <- display.Event{Status: &display.Status{Ready: ready}} }
		judged := func(result credential.Result, ago time.Duration) {
			events <- display.Event{Outcome: &pipeline.Outcome{Time: time.Now().Add(-ago), Verdict: pipeline.Verdict{Result: result}}}
		}
		page := time.Now()
		expect := func(after time.Duration, connected time.Time, want, why string) {
			t.Helper()
			time.Sleep(after)
			synctest.Wait()
			if got, _ := s.current(connected); got.State != want {
				t.Errorf("%s: got %s, want %s", why, got.State, want)
			}
		}

		expect(0, page, "closed", "before any status")
		ready(true)
		expect(0, page, "ready", "the gate is ready")
		judged(credential.Green, 0)
		expect(4900*time.Millisecond, page, "green", "inside the hold")
		expect(0, time.Now(), "ready", "a page that connected after the verdict")
		expect(100*time.Millisecond, page, "ready", "after the hold")
		if s.latest != nil {
			t.Error("the verdict, with its holder, is still in memory")
		}
		judged(credential.Green, 5*time.Second)
		expect(0, page, "ready", "a green that lay in the queue for its whole hold")

		judged(credential.Green, 0)
		expect(4*time.Second, page, "green", "the next traveller")
		judged(credential.Red, 0)
		expect(4*time.Second, page, "red", "a new verdict has a hold of its own")
		judged(credential.Pending, 0)
		expect(19*time.Second, page, "pending", "while the gate waits")
		expect(time.Second, page, "ready", "once the gate has forgotten the traveller")

		judged(credential.Green, time.Second)
		asked = time.Now()
		expect(0, page, "ready", "the next traveller's code waits for its relay")
		judged(credential.Pending, time.Second)
		expect(0, page, "pending", "what is asked of a traveller outlasts that")

		judged(credential.Green, 0)
		ready(true)
		expect(0, page, "green", "a new problem that leaves the gate ready")
		events <- display.Event{Outcome: &pipeline.Outcome{Time: time.Now(), Late: true, Verdict: pipeline.Verdict{Result: credential.Red}}}
		expect(0, page, "green", "a late red for the traveller before")
		ready(false)
		expect(0, page, "closed", "out of service ends a green")
		judged(credential.Red, 0)
		expect(0, page, "red", "a scan at a closed gate gets its answer")
		expect(5*time.Second, page, "closed", "and then the gate is closed again")
	})
}
