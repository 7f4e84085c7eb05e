// Package wait has the small ways in which goroutines wait for time or each other.
package wait

import (
	"context"
	"time"
)

// For reports whether the time passed before ctx ended.
func For(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// AtMost calls each wait in turn, and gives up on them after the limit, so that
// one that is stuck in the kernel cannot keep the program from stopping.
func AtMost(limit time.Duration, waits ...func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		for _, wait := range waits {
			wait()
		}
	}()
	select {
	case <-done:
	case <-time.After(limit):
	}
}

// Wake leaves a token in a channel of capacity 1, unless one is waiting there.
func Wake(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
