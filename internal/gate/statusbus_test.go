package gate

import (
	"log/slog"
	"testing"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

func TestReadyNeedsAScannerAndTrust(t *testing.T) {
	canVerify := false
	b := newStatusBus(slog.New(slog.DiscardHandler), func(time.Time) (bool, []string) { return canVerify, nil })
	b.setScannerNames([]string{"a", "b"})
	for _, step := range []struct{ canVerify, connected, ready bool }{{true, false, false}, {false, true, false}, {true, true, true}} {
		canVerify = step.canVerify
		b.setScanner(scanner.State{Name: "b", Connected: step.connected})
		if b.refresh(); b.current().Ready != step.ready {
			t.Errorf("%+v: got %+v", step, b.current())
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
