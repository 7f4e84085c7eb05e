package pipeline_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

func newLane(w *pipelinetest.World) *pipeline.Lane {
	return &pipeline.Lane{Basis: func() pipeline.Basis { return w.Basis }, Now: func() time.Time { return now }}
}

func play(t *testing.T, lane *pipeline.Lane, scans ...scanner.Scan) (outcomes []*pipeline.Outcome) {
	queue := make(chan scanner.Scan, len(scans))
	for _, scan := range scans {
		queue <- scan
	}
	close(queue)
	lane.Publish = func(o *pipeline.Outcome) { outcomes = append(outcomes, o) }
	lane.Run(t.Context(), queue)
	if len(outcomes) != len(scans) {
		t.Fatalf("%d outcomes for %d scans", len(outcomes), len(scans))
	}
	return outcomes
}

func scanOf(text string) scanner.Scan { return scanner.Scan{Scanner: "lane", Data: []byte(text)} }

func TestPanicIsRedAndTheNextScanWorks(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	var log bytes.Buffer
	lane, calls := newLane(w), 0
	lane.Log = slog.New(slog.NewTextHandler(&log, nil))
	// As late as a panic can come: the verdict is already green.
	lane.Claim = func(context.Context, [][32]byte, time.Time) ([]string, error) {
		if calls++; calls == 1 {
			panic("SPECIMEN ANNA")
		}
		return nil, nil
	}
	genuine := scanOf(w.DCC(vaccinated()))
	got := play(t, lane, genuine, genuine)
	if got[0].Result != credential.Red || got[0].Reason != "internal" || got[0].Valid || got[1].Result != credential.Green {
		t.Errorf("got %+v, then %+v", got[0], got[1])
	}
	if !strings.Contains(log.String(), "panic while judging") || strings.Contains(log.String(), "ANNA") {
		t.Errorf("log: %s", &log)
	}
}

func TestDamagedScanIsNotJudged(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	var answer scanner.Answer
	scan := scanOf(w.DCC(vaccinated()))
	scan.Damage, scan.Answer = errors.New("a report was lost"), func(a scanner.Answer) { answer = a }
	got := play(t, newLane(w), scan)[0]
	if got.Reason != "malformed" || !strings.Contains(got.Message, "a report was lost") {
		t.Errorf("got %+v", got)
	}
	if answer.Result != "red" || !bytes.HasPrefix(answer.JSON(), []byte(`{"event":"verdict","scanner":"lane","time":"2022-03-15T12:00:00Z","result":"red"`)) {
		t.Errorf("the scanner was told %s, %s", answer.Result, answer.JSON())
	}
}

func TestOnlyAGreenIsClaimed(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	lane, seen := newLane(w), map[[32]byte]bool{}
	lane.Claim = func(_ context.Context, digests [][32]byte, _ time.Time) ([]string, error) {
		if seen[digests[0]] {
			return nil, credential.Faultf(credential.ReasonAlreadyUsed, "used")
		}
		seen[digests[0]] = true
		return nil, nil
	}
	content := vaccinated()
	got := play(t, lane, scanOf(w.DCC(specimen.DCCVaccination(1, 2, daysAgo(9)))), scanOf(w.DCC(content)), scanOf(strings.ToLower(w.DCC(content))))
	if len(seen) != 1 || got[1].Result != credential.Green || got[2].Result != credential.Red || got[2].Reason != "already_used" || !got[2].Valid {
		t.Errorf("%d claims; got %+v, then %+v", len(seen), got[1], got[2])
	}
}
