package client

import (
	"context"
	"time"
)

// maxReleaseRetry is how long a release waits for a fleet that does not answer.
const maxReleaseRetry = time.Hour

// Held is the claim of a green, which the gate may still give back. Its methods do not wait for the
// fleet, and do nothing if it is nil.
type Held struct {
	claim *claim
	ctx   context.Context // the gate's, which ends any work left
}

// GivenBackBefore reports whether a time-out at any gate has already given the proof back.
func (h *Held) GivenBackBefore(digest [32]byte) bool {
	if h == nil {
		return false
	}
	_, before := h.claim.givenBack.Load(h.claim.claims.keysOf([][32]byte{digest})[0])
	return before
}

// Release frees some of the claim's proofs: for this gate at once, and for the others when the fleet
// has stored that. timeout marks it as the one time that a time-out may do so.
func (h *Held) Release(digests [][32]byte, timeout bool) {
	if h == nil || len(digests) == 0 {
		return
	}
	c, keys := h.claim, h.claim.claims.keysOf(digests)
	c.claims.abandon(c.nonce, c.window)
	go func() {
		<-c.done
		ctx, cancel := context.WithTimeout(h.ctx, min(c.window, maxReleaseRetry))
		defer cancel()
		c.releaseAll(ctx, keys, timeout)
	}()
}

// Again claims proofs that were given back, for someone who has passed after all.
func (h *Held) Again(digests [][32]byte) *Held {
	if h == nil {
		return nil
	}
	green := make(chan bool, 1)
	green <- true
	return &Held{h.claim.start(h.ctx, digests, h.claim.window, make(chan error, 1), green), h.ctx}
}
