package client

import (
	"context"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/fleet"
)

// dropExpired removes the claims that are older than the window by the clock of NATS. The bucket still has them
// for a time after reuse_after was shortened, in case that is undone.
func (h *history) dropExpired(ctx context.Context, log claimLog, window time.Duration) error {
	bucket, ok := log.(streamLog)
	if !ok || len(h.active) == 0 {
		return nil
	}
	stream, err := bucket.js.Stream(ctx, "KV_"+fleet.BucketClaims)
	if err != nil {
		return err
	}
	now := stream.CachedInfo().TimeStamp
	h.active = slices.DeleteFunc(h.active, func(held activeClaim) bool { return now.Sub(held.since) >= window })
	return nil
}
