package client

import (
	"context"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/audit/recorder"
)

// UsedElsewhere returns the fault already_used if another gate has claimed a proof. It stores nothing,
// and waits no longer than Claim. With no answer it returns nil, since Claim still comes before a green.
func (l *Link) UsedElsewhere(ctx context.Context, digest [32]byte) error {
	window := time.Duration(l.published.Load().latest.ClaimMillis) * time.Millisecond
	if window == 0 || !l.config.Passback.enabled() || !l.Connected() || l.claims.inFlight.Load() >= maxInFlight {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, l.config.Passback.Timeout)
	defer cancel()
	answer := make(chan error, 1)
	l.claims.inFlight.Add(1)
	go func() { // nats.Conn ignores the context while it dials
		defer l.claims.inFlight.Add(-1)
		if held, found := l.otherClaim(ctx, l.claims.keysOf([][32]byte{digest})[0], window); found {
			answer <- recorder.AlreadyUsed("gate "+held.gate, min(max(time.Since(held.since), 0), window), window)
		}
		close(answer)
	}()
	select {
	case err := <-answer:
		return err
	case <-ctx.Done():
		return nil
	}
}

func (l *Link) otherClaim(ctx context.Context, key string, window time.Duration) (held activeClaim, found bool) {
	log, err := l.claimLog(ctx)
	if err != nil {
		return held, false
	}
	h, err := l.history(ctx, log, key)
	if err != nil || h.dropExpired(ctx, log, window) != nil {
		return held, false
	}
	if i := slices.IndexFunc(h.active, func(each activeClaim) bool { return !each.own }); i >= 0 {
		return h.active[i], true
	}
	return held, false
}
