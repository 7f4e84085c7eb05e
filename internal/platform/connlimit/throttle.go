package connlimit

import (
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxClients bounds one generation of a Throttle, and generation is how long one lasts.
	maxClients = 8192
	generation = 2 * time.Minute
)

// Throttle limits each client's rate. It keeps two generations of clients, and
// drops the older one once its limiters have refilled or the recent one is full.
type Throttle struct {
	// Rate is in requests a second. It should refill Burst within two minutes.
	Rate  float64
	Burst int

	mu            sync.Mutex
	recent, older map[netip.Addr]*rate.Limiter
	rotatedAt     time.Time
}

// Allow counts a request, and reports whether it is within the limit.
func (t *Throttle) Allow(client netip.Addr, now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now.Sub(t.rotatedAt) > generation || len(t.recent) >= maxClients {
		t.recent, t.older, t.rotatedAt = map[netip.Addr]*rate.Limiter{}, t.recent, now
	}
	limiter := t.recent[client]
	if limiter == nil {
		if limiter = t.older[client]; limiter == nil {
			limiter = rate.NewLimiter(rate.Limit(t.Rate), t.Burst)
		}
		t.recent[client] = limiter
	}
	return limiter.AllowN(now, 1)
}

// ClientOf returns the ClientKey of a request. behindProxy takes the address from the end of X-Forwarded-For.
func ClientOf(r *http.Request, behindProxy bool) netip.Addr {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	address := remote.Addr()
	if forwarded := strings.Join(r.Header.Values("X-Forwarded-For"), ","); behindProxy {
		if last, err := netip.ParseAddr(strings.TrimSpace(forwarded[strings.LastIndexByte(forwarded, ',')+1:])); err == nil {
			address = last
		}
	}
	return ClientKey(address)
}
