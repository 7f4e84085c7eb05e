package gate

import (
	"errors"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

func TestReadyNeedsAScannerAndTrust(t *testing.T) {
	canVerify := false
	b := newStatusBus(slog.New(slog.DiscardHandler), func(time.Time) (bool, []problem) { return canVerify, nil })
	b.setScannerNames([]string{"a", "b"})
	for _, step := range []struct{ canVerify, connected, ready bool }{{true, false, false}, {false, true, false}, {true, true, true}} {
		canVerify = step.canVerify
		b.setScanner(scanner.State{Name: "b", Connected: step.connected})
		b.refresh()
		if got, _ := b.current(); got.Ready != step.ready {
			t.Errorf("%+v: got %+v", step, got)
		}
	}
}

func TestStuckDisplayDropsItsBacklog(t *testing.T) {
	b := newStatusBus(slog.New(slog.DiscardHandler), nil)
	stuck, wide := make(chan display.Event, 4), make(chan display.Event, 16)
	b.subscribe(stuck)
	b.subscribe(wide)
	newest := &pipeline.Outcome{}
	for range 3 {
		b.publish(&pipeline.Outcome{})
	}
	b.publish(newest)
	if first, second := <-stuck, <-stuck; first.Status == nil || second.Outcome != newest || len(wide) != 5 {
		t.Errorf("the stuck display has %+v and %+v, the other %d events", first, second, len(wide))
	}
}

func TestEachProblemKeepsItsTopic(t *testing.T) {
	b := newStatusBus(slog.New(slog.DiscardHandler), func(time.Time) (bool, []problem) {
		return false, problemsAbout("trust", []string{"no key"})
	})
	b.setScannerNames([]string{"lane"})
	b.setScanner(scanner.State{Name: "lane", Problem: "unplugged"})
	b.setFailure(`display "web"`, errors.New("port in use"))
	b.refresh()
	got, topics := b.current()
	if want := []string{`scanner "lane": unplugged`, "no key", `display "web": port in use`}; !slices.Equal(got.Problems, want) {
		t.Errorf("problems %q, want %q", got.Problems, want)
	}
	if want := []string{`scanner "lane"`, "trust", `display "web"`}; !slices.Equal(topics, want) {
		t.Errorf("topics %q, want %q", topics, want)
	}
	if cause := b.failureOf(`display "web"`); cause != "port in use" {
		t.Errorf("the display's cause is %q", cause)
	}
}
