package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/internal/audit/passback"
	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// lateRetryPeriod is how long a claim is retried after the gate has stopped waiting for it.
	lateRetryPeriod = 10 * time.Second
	// attemptTimeout is the time-out of one request, in case its server has died.
	attemptTimeout  = 2 * time.Second
	firstClaimRetry = 10 * time.Millisecond
	maxInFlight     = 64
	// problemPeriod is how long a time-out shows as a problem.
	problemPeriod = time.Minute
)

// claims is the state of anti-passback across the fleet.
type claims struct {
	inFlight atomic.Int32
	// lookups are counted apart, so that they never leave a claim without room.
	lookups  atomic.Int32
	timeouts atomic.Uint64

	mu     sync.Mutex
	marker *passback.Marker
	// abandoned has the nonces of claims that ended in red or were given back, but may still be stored.
	abandoned   map[string]time.Time
	lastTimeout time.Time
}

// claim is the attempt to take all the proofs of one green verdict.
type claim struct {
	*Link
	keys   []string
	nonce  string
	window time.Duration
	// contested means that the key now being tried is known to exist.
	contested atomic.Bool
	// touched is how many of the keys may have a record of this claim.
	touched int
	// givenBack has the keys that an earlier time-out has released.
	givenBack sync.Map
	// done is closed when the claim sends nothing more.
	done chan struct{}
}

var errTimeout = errors.New("the fleet did not answer in time")

// Claim takes proofs for this gate, all or none, and waits no longer than the
// configured time. With timedOut, a nil error means that the gate decides alone.
func (l *Link) Claim(ctx context.Context, digests [][32]byte) (held *Held, timedOut bool, err error) {
	latest := &l.published.Load().latest
	window, noAnnouncement := time.Duration(latest.ClaimMillis)*time.Millisecond, latest.Serial == 0
	if hubKeepsNone := window == 0 && !noAnnouncement; hubKeepsNone || !l.config.Passback.enabled() || len(digests) == 0 {
		return nil, false, nil
	}
	// Use our own flag, since nats.Conn holds a lock while it dials.
	connected := l.Connected()
	offlineRed := !connected && l.config.Passback.OnTimeout == "red"
	if noAnnouncement || offlineRed || l.claims.inFlight.Load() >= maxInFlight {
		return nil, true, l.timedOut()
	}
	answer, green := make(chan error, 1), make(chan bool, 1)
	c := l.start(ctx, digests, window, answer, green)

	if err = errTimeout; connected {
		select {
		case err = <-answer:
		case <-time.After(l.config.Passback.Timeout):
		}
	}
	if timedOut = errors.Is(err, errTimeout); timedOut {
		if err = l.timedOut(); c.contested.Load() {
			err = credential.Faultf(credential.ReasonAlreadyUsed, "This code opened another gate a short while ago")
		}
	}
	if err != nil {
		l.claims.abandon(c.nonce, window)
	} else {
		held = &Held{c, ctx}
	}
	green <- err == nil
	return held, timedOut, err
}

func (l *Link) start(ctx context.Context, digests [][32]byte, window time.Duration, answer chan<- error, green <-chan bool) *claim {
	c := &claim{Link: l, keys: l.claims.keysOf(digests), nonce: rand.Text()[:16], window: window, done: make(chan struct{})}
	l.claims.inFlight.Add(1)
	go c.run(ctx, answer, green)
	return c
}

// run sends the fleet's answer, and then makes the bucket agree with the verdict, which may have been
// given before that answer came.
func (c *claim) run(ctx context.Context, answer chan<- error, green <-chan bool) {
	defer close(c.done)
	defer c.claims.inFlight.Add(-1)
	ctx, cancel := context.WithTimeout(ctx, c.config.Passback.Timeout+lateRetryPeriod)
	defer cancel()
	err := c.takeAll(ctx)
	if answer <- err; !<-green { // a red verdict uses up no proof
		ctx, cancel := context.WithTimeout(context.Background(), min(c.window, time.Minute))
		defer cancel()
		c.releaseAll(ctx, c.keys[:c.touched], false)
		return
	}
	for err != nil && !errors.Is(err, errTimeout) { // the gate opened anyway, so claim the proofs after the used one too
		c.keys = c.keys[c.touched+1:]
		err = c.takeAll(ctx)
	}
}

func (l *Link) timedOut() error {
	l.claims.timeouts.Add(1)
	l.claims.mu.Lock()
	l.claims.lastTimeout = time.Now()
	l.claims.mu.Unlock()
	return l.FaultIfSilent()
}

// FaultIfSilent returns the fault for a proof that the fleet gave no answer about, or nil if the gate
// may then decide alone.
func (l *Link) FaultIfSilent() error {
	if l.config.Passback.OnTimeout == "red" {
		return credential.Faultf(credential.ReasonUnreachable, "The gate cannot check that this code was not used at another gate; try again, or ask the staff")
	}
	return nil
}

// keysOf sorts the keys, so that of two gates that want the same ones, one gets all.
func (c *claims) keysOf(digests [][32]byte) []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	keys := make([]string, len(digests))
	for i, digest := range digests {
		keys[i] = fmt.Sprintf("%x", c.marker.Mark(digest))
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func (c *claims) abandon(nonce string, window time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if now := time.Now(); len(c.abandoned) >= 1024 {
		maps.DeleteFunc(c.abandoned, func(_ string, until time.Time) bool { return len(c.abandoned) > 512 || now.After(until) })
	}
	c.abandoned[nonce] = time.Now().Add(window + lateRetryPeriod)
}

func (c *claims) isAbandoned(nonce string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, is := c.abandoned[nonce]
	return is
}

// takeAll returns nil, the fault already_used, or errTimeout.
func (c *claim) takeAll(ctx context.Context) error {
	for i, key := range c.keys {
		c.touched = i + 1
		value := c.signRecord(key, claimRecord{Nonce: c.nonce})
		for delay, sent := firstClaimRetry, false; ; delay, sent = min(2*delay, 250*time.Millisecond), true {
			err := c.take(ctx, key, value, sent)
			if err == nil {
				break
			}
			if _, used := errors.AsType[*credential.Fault](err); used {
				c.touched = i
				return err
			}
			if c.claims.isAbandoned(c.nonce) || !wait.For(ctx, delay) {
				return errTimeout
			}
		}
	}
	return nil
}

// take makes one attempt on a key. sent means that an earlier attempt may have been stored.
func (c *claim) take(ctx context.Context, key string, value []byte, sent bool) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	log, err := c.claimLog(ctx)
	if err != nil {
		return err
	}
	if err = log.add(ctx, key, value, 0); !isConflict(err) {
		if err == nil {
			c.contested.Store(false)
		}
		return err
	}
	if !sent {
		c.contested.Store(true)
	}
	h, err := c.history(ctx, log, key)
	if err != nil {
		return err
	}
	if h.givenBack {
		c.givenBack.Store(key, true)
	}
	if slices.ContainsFunc(h.active, c.owns) {
		c.contested.Store(false)
		return nil
	}
	if err := h.dropExpired(ctx, log, c.window); err != nil {
		return err
	}
	for _, held := range h.active {
		if !held.own || !c.claims.isAbandoned(held.nonce) {
			return c.used("gate "+held.gate, held.since)
		}
	}
	if h.entries > fleet.MaxClaimRecords-2 { // no room for a claim and its release
		return c.used("another gate", h.newest)
	}
	c.contested.Store(false)
	err = log.add(ctx, key, value, h.last)
	c.contested.Store(isConflict(err))
	return err
}

func (c *claim) owns(held activeClaim) bool { return held.own && held.nonce == c.nonce }

func (c *claim) used(where string, since time.Time) error {
	c.contested.Store(true)
	return recorder.AlreadyUsed(where, min(max(time.Since(since), 0), c.window), c.window)
}

// releaseAll releases those of the keys that the claim took.
func (c *claim) releaseAll(ctx context.Context, keys []string, timeout bool) {
	for _, key := range keys {
		for c.release(ctx, key, timeout) != nil && wait.For(ctx, 250*time.Millisecond) {
			continue
		}
	}
}

func (c *claim) release(ctx context.Context, key string, timeout bool) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	log, err := c.claimLog(ctx)
	if err != nil {
		return err
	}
	h, err := c.history(ctx, log, key)
	if err != nil || !slices.ContainsFunc(h.active, c.owns) {
		return err
	}
	return log.add(ctx, key, c.signRecord(key, claimRecord{Nonce: c.nonce, Release: true, Timeout: timeout}), h.last)
}

func (l *Link) claimProblems(at time.Time) []string {
	if !l.config.Passback.enabled() {
		return nil
	}
	if latest := l.published.Load().latest; latest.Serial != 0 && latest.ClaimMillis == 0 {
		return []string{"fleet.passback has no effect, because the hub's policy has no reuse_after; set it there"}
	}
	l.claims.mu.Lock()
	last := l.claims.lastTimeout
	l.claims.mu.Unlock()
	if last.IsZero() || at.Sub(last) > problemPeriod {
		return nil
	}
	outcome := "were checked against this gate's own uses alone"
	if l.config.Passback.OnTimeout == "red" {
		outcome = "were refused"
	}
	return []string{fmt.Sprintf("the fleet did not answer within fleet.passback.timeout (%s), so codes %s", l.config.Passback.Timeout, outcome)}
}
