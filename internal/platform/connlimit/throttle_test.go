package connlimit

import (
	"net/netip"
	"testing"
	"time"
)

func TestClientsAreBounded(t *testing.T) {
	limiter, now := &Throttle{Rate: 1, Burst: 1}, time.Now()
	for i := range 5 * maxClients {
		limiter.Allow(netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}), now)
	}
	if n := len(limiter.recent) + len(limiter.older); n > 2*maxClients {
		t.Errorf("%d clients are remembered", n)
	}
}
