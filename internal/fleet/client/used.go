package client

import (
	"context"
	"time"

	"github.com/sealgate/sealgate/internal/audit/recorder"
)

// UsedElsewhere returns the fault already_used if another gate has claimed a proof. It stores nothing,
// and waits no longer than Claim. known is false if the fleet should have answered, and did not.
func (l *Link) UsedElsewhere(ctx context.Context, digest [32]byte) (known bool, used error) {
	window := time.Duration(l.published.Load().latest.ClaimMillis) * time.Millisecond
	if window == 0 || !l.config.Passback.enabled() {
		return true, nil
	}
	if !l.Connected() || l.claims.lookups.Load() >= maxInFlight {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, l.config.Passback.Timeout)
	defer cancel()
	answer := make(chan []activeClaim, 1)
	l.claims.lookups.Add(1)
	go func() { // nats.Conn ignores the context while it dials
		defer l.claims.lookups.Add(-1)
		if active, err := l.activeClaims(ctx, l.claims.keysOf([][32]byte{digest})[0], window); err == nil {
			answer <- active
		}
		close(answer)
	}()
	var active []activeClaim
	select {
	case active, known = <-answer:
	case <-ctx.Done():
	}
	for _, held := range active {
		if !held.own {
			return true, recorder.AlreadyUsed("gate "+held.gate, min(max(time.Since(held.since), 0), window), window)
		}
	}
	return known, nil
}

func (l *Link) activeClaims(ctx context.Context, key string, window time.Duration) ([]activeClaim, error) {
	log, err := l.claimLog(ctx)
	if err != nil {
		return nil, err
	}
	h, err := l.history(ctx, log, key)
	if err != nil {
		return nil, err
	}
	err = h.dropExpired(ctx, log, window)
	return h.active, err
}
