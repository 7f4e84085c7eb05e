package status

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

func TestTally(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tally := NewTally()
		// A green every ten minutes for two days, and one red two hours before the end.
		for i := range 288 {
			time.Sleep(10 * time.Minute)
			tally.Record(&pipeline.Outcome{Verdict: pipeline.Verdict{
				Result: credential.Green, Reason: credential.ReasonOK, ElapsedUS: int64(i),
				Holder: &credential.Holder{Name: "SPECIMEN"}, Issuer: credential.Issuer{Country: "UT", Name: "SPECIMEN Clinic"},
			}})
			if i == 275 {
				tally.Record(&pipeline.Outcome{Verdict: pipeline.Verdict{Result: credential.Red, Reason: credential.ReasonExpired}})
			}
		}
		var o Overview
		tally.Fill(&o)
		// The day is counted in steps of 24 minutes, and one has just begun: 23 h 36 min hold 142.
		if want := []Count{{"ok", "green", 6, 142, 288}, {"expired", "red", 0, 1, 1}}; !slices.Equal(o.Reasons, want) {
			t.Errorf("got %v, want %v", o.Reasons, want)
		}
		if len(o.Recent) != 50 || o.Recent[0].ElapsedUS != 287 || o.Recent[49].ElapsedUS != 239 || strings.Contains(fmt.Sprint(o.Recent), "SPECIMEN") {
			t.Errorf("the recent verdicts are %v", o.Recent)
		}
		time.Sleep(25 * time.Hour)
		if tally.Fill(&o); o.Reasons[0] != (Count{"ok", "green", 0, 0, 288}) || time.Since(o.StartedAt) != 73*time.Hour {
			t.Errorf("after a quiet day: %v, started %v", o.Reasons[0], o.StartedAt)
		}
	})
}

func TestTextObeysNothing(t *testing.T) {
	const bad = "x\x1b[2J\u009b\a"
	now := time.Now()
	synced, next := now.Add(-5*time.Hour), now.Add(time.Hour)
	source := syncer.SourceStatus{Name: bad, Type: bad, Progress: "3 of 9 " + bad, SyncedAt: &synced, NextSync: &next}
	o := Overview{
		Gate: bad, Version: bad, Time: now, Problems: []string{bad},
		Scanners: []Scanner{{scanner.State{Name: bad, Device: bad}, bad}},
		Displays: []Display{{Name: bad, Type: bad}},
		Trust:    Trust{Version: bad, Sources: []syncer.SourceStatus{source}, Expiring: []syncer.Key{{Name: bad, Country: bad, NotAfter: &next}}, ExpiringTotal: 3},
		Fleet:    &Fleet{AuditWaiting: 7},
		Policy:   Policy{bad, []string{bad}},
		Reasons:  []Count{{Reason: bad, Total: 1}},
		Recent:   []Verdict{{Scanner: bad, Message: bad, Checks: []credential.Check{{Name: bad}}, Warnings: []string{bad}}},
	}
	text := o.Text(false) + (&SyncEvent{SourceStatus: source}).Text(false)
	if strings.ContainsAny(text, "\x1b\u009b\a") {
		t.Errorf("the text holds an escape: %q", text)
	}
	for _, want := range []string{"Out of service", "not connected", "failed", "5 hours", "in 60 minutes", "3 of 9", "and 2 more", "records waiting: 7", "FAILED"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}
