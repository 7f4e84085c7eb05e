package wait

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestFor(t *testing.T) {
	for _, tc := range []struct {
		timeout, elapsed time.Duration
		want             bool
	}{
		{time.Hour, time.Minute, true},
		{time.Second, time.Second, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), tc.timeout)
			defer cancel()
			start := time.Now()
			if got := For(ctx, time.Minute); got != tc.want || time.Since(start) != tc.elapsed {
				t.Errorf("timeout %v: got %v after %v, want %v after %v", tc.timeout, got, time.Since(start), tc.want, tc.elapsed)
			}
		})
	}
}

func TestAtMost(t *testing.T) {
	for _, tc := range []struct{ each, elapsed time.Duration }{
		{time.Second, 2 * time.Second},
		{40 * time.Second, time.Minute}, // the limit covers both together
	} {
		synctest.Test(t, func(t *testing.T) {
			block := func() { For(t.Context(), tc.each) }
			start := time.Now()
			AtMost(time.Minute, block, block)
			if got := time.Since(start); got != tc.elapsed {
				t.Errorf("two waits of %v took %v, want %v", tc.each, got, tc.elapsed)
			}
		})
	}
}

func TestWakeNeverBlocks(t *testing.T) {
	c := make(chan struct{}, 1)
	Wake(c)
	Wake(c)
	if len(c) != 1 {
		t.Error("no signal is pending")
	}
}
