// Package wait has small helpers for sleeping, waiting with a timeout and signalling.
package wait

import (
	"context"
	"time"
)

// For sleeps for d. It returns false if ctx ended first.
func For(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// AtMost calls the blocking functions in order, and returns when they finish or limit passes,
// so that a goroutine stuck in the kernel cannot block shutdown.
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

// Wake sends on a channel of capacity 1 without blocking.
func Wake(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
