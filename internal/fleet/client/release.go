package client

import (
	"context"
	"time"

	"github.com/sealgate/sealgate/internal/platform/wait"
)

// ReleaseOwn frees the proofs that this gate claimed before now, when their Held is gone, as after a
// restart. It works in the background.
func (l *Link) ReleaseOwn(digests [][32]byte) {
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), maxReleaseRetry)
		defer cancel()
		asked := time.Now()
		for _, key := range l.claims.keysOf(digests) {
			for l.releaseOwn(ctx, key, asked) != nil && wait.For(ctx, 250*time.Millisecond) {
				continue
			}
		}
	}()
}

func (l *Link) releaseOwn(ctx context.Context, key string, before time.Time) error {
	attempt, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	log, err := l.claimLog(attempt)
	if err != nil {
		return err
	}
	h, err := l.history(attempt, log, key)
	for _, held := range h.active {
		if err == nil && held.own && held.since.Before(before) {
			err = (&claim{Link: l, nonce: held.nonce}).release(ctx, key, false)
		}
	}
	return err
}
