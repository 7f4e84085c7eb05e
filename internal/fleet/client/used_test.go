package client

import (
	"testing"
	"time"
)

func TestAUseAtAnotherGateIsSeenWithoutAClaim(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		a, b := f.gate("A", "red"), f.gate("B", "red")
		if known, err := b.UsedElsewhere(t.Context(), [32]byte{1}); !known || err != nil {
			t.Errorf("an unused proof: %v", err)
		}
		f.claims(t.Context(), a, "ok", 1)
		if _, err := b.UsedElsewhere(t.Context(), [32]byte{1}); err == nil {
			t.Error("the other gate's claim is not seen")
		}
		f.reading = time.Hour
		start := time.Now()
		if known, err := b.UsedElsewhere(t.Context(), [32]byte{1}); known || err != nil || time.Since(start) > b.config.Passback.Timeout {
			t.Errorf("a silent fleet gave %v after %v", err, time.Since(start))
		}
	})
}
