package member

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/ledger"
	"github.com/sealgate/sealgate/internal/passback"
	"github.com/sealgate/sealgate/internal/pause"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// lateTime is how long a claim is pursued after the gate has stopped waiting.
	lateTime = 10 * time.Second
	// attemptTime is when a request is taken for lost, as with a server that died.
	attemptTime = 2 * time.Second
	claimPause  = 10 * time.Millisecond
	mostPursued = 64
	// problemTime is how long a time-out shows as a problem.
	problemTime  = time.Minute
	longestClaim = 2 << 10
)

// claims is the state of anti-passback across the fleet.
type claims struct {
	pursued  atomic.Int32
	timeouts atomic.Uint64

	mu     sync.Mutex
	marker *passback.Marker
	// abandoned has the nonces of claims that ended in red, and may yet be stored.
	abandoned   map[string]time.Time
	lastTimeout time.Time
}

// stake is the value of a claimed key, signed by the gate that Pass names. An
// empty value is a claim that was given back.
type stake struct {
	Pass  []byte `json:"pass"`
	Nonce string `json:"nonce"`
}

// claim is one green's attempt on all of its proofs.
type claim struct {
	*Link
	keys   []string
	nonce  string
	window time.Duration
	// contested means that the key now being tried is known to exist.
	contested atomic.Bool
	// touched is how many of the keys may hold this claim's stake.
	touched int
}

var errTimeout = errors.New("the fleet did not answer in time")

// Claim takes proofs for this gate, all or none, and waits no longer than the
// configured time. With timedOut, a nil error means that the gate decides alone.
func (l *Link) Claim(ctx context.Context, digests [][32]byte) (timedOut bool, err error) {
	latest := &l.published.Load().latest
	window, unheard := latest.ClaimWindow(), latest.Serial == 0
	if !l.config.Passback.enabled() || len(digests) == 0 || window == 0 && !unheard {
		return false, nil
	}
	// The connection itself is not asked, since it holds a lock while it dials.
	connected := l.Connected()
	if unheard || l.claims.pursued.Load() >= mostPursued || !connected && l.config.Passback.OnTimeout == "red" {
		return true, l.timedOut()
	}
	c := &claim{Link: l, keys: l.claims.keysOf(digests), nonce: rand.Text()[:16], window: window}
	answer, green := make(chan error, 1), make(chan bool, 1)
	l.claims.pursued.Add(1)
	go c.pursue(ctx, answer, green)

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
	}
	green <- err == nil
	return timedOut, err
}

// pursue answers for the fleet, and then makes the bucket agree with the
// verdict, which may have been given first.
func (c *claim) pursue(ctx context.Context, answer chan<- error, green <-chan bool) {
	defer c.claims.pursued.Add(-1)
	ctx, giveUp := context.WithTimeout(ctx, c.config.Passback.Timeout+lateTime)
	defer giveUp()
	err := c.takeAll(ctx)
	if answer <- err; !<-green {
		c.giveBack()
		return
	}
	for err != nil && !errors.Is(err, errTimeout) { // the proofs behind a used one have opened the gate too
		c.keys = c.keys[c.touched+1:]
		err = c.takeAll(ctx)
	}
}

func (l *Link) timedOut() error {
	l.claims.timeouts.Add(1)
	l.claims.mu.Lock()
	l.claims.lastTimeout = time.Now()
	l.claims.mu.Unlock()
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
	c.abandoned[nonce] = time.Now().Add(window + lateTime)
}

func (c *claims) isAbandoned(nonce string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, is := c.abandoned[nonce]
	return is
}

func (l *Link) claimBucket(ctx context.Context) (jetstream.KeyValue, error) {
	s := l.session.Load()
	if s == nil {
		return nil, nats.ErrDisconnected
	}
	if bucket := s.claims.Load(); bucket != nil {
		return *bucket, nil
	}
	bucket, err := s.js.KeyValue(ctx, fleet.BucketClaims)
	if err == nil {
		s.claims.Store(&bucket)
	}
	return bucket, err
}

// takeAll returns nil, the fault already_used, or errTimeout.
func (c *claim) takeAll(ctx context.Context) error {
	for i, key := range c.keys {
		c.touched = i + 1
		value := fleet.Seal(c.key, "claim "+key, stake{c.credential.Pass, c.nonce})
		for delay, sent := claimPause, false; ; delay, sent = min(2*delay, 250*time.Millisecond), true {
			err := c.take(ctx, key, value, sent)
			if err == nil {
				break
			}
			if _, used := errors.AsType[*credential.Fault](err); used {
				c.touched = i
				return err
			}
			if c.claims.isAbandoned(c.nonce) || !pause.For(ctx, delay) {
				return errTimeout
			}
		}
	}
	return nil
}

// take makes one attempt on a key. sent means that an earlier one may have got there.
func (c *claim) take(ctx context.Context, key string, value []byte, sent bool) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	bucket, err := c.claimBucket(ctx)
	if err != nil {
		return err
	}
	if _, err = bucket.Update(ctx, key, value, 0); !isConflict(err) {
		if err == nil {
			c.contested.Store(false)
		}
		return err
	}
	if !sent {
		c.contested.Store(true)
	}
	entry, err := bucket.Get(ctx, key)
	if err != nil {
		return err
	}
	gate, nonce := c.holder(entry)
	if gate != "" && nonce != c.nonce && !c.claims.isAbandoned(nonce) {
		c.contested.Store(true)
		return ledger.AlreadyUsed("gate "+gate, min(max(time.Since(entry.Created()), 0), c.window), c.window)
	}
	if c.contested.Store(false); nonce == c.nonce {
		return nil
	}
	_, err = bucket.Update(ctx, key, value, entry.Revision())
	c.contested.Store(isConflict(err))
	return err
}

// isConflict knows both of a server's answers to a revision that is not the last.
func isConflict(err error) bool {
	const whileInFlight jetstream.ErrorCode = 10164
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == whileInFlight)
}

// holder returns whose stake an entry is, or nothing if it is no gate's.
func (c *claim) holder(entry jetstream.KeyValueEntry) (gate, nonce string) {
	value := entry.Value()
	if len(value) == 0 {
		return "", ""
	}
	var s stake
	var pass fleet.Pass
	// The pass inside gives the key that then checks the whole.
	_ = json.Unmarshal(value[min(ed25519.SignatureSize, len(value)):], &s)
	err := fleet.Open(c.credential.Hub, fleet.PurposePass, s.Pass, longestClaim, &pass)
	if err == nil {
		err = fleet.Open(pass.Key, "claim "+entry.Key(), value, longestClaim, &s)
	}
	if c.drops.Count(err) {
		return "", ""
	}
	return pass.Gate, s.Nonce
}

// giveBack frees what the claim took, so that a red uses nothing up.
func (c *claim) giveBack() {
	ctx, cancel := context.WithTimeout(context.Background(), min(c.window, time.Minute))
	defer cancel()
	for _, key := range c.keys[:c.touched] {
		for c.free(ctx, key) != nil && pause.For(ctx, 250*time.Millisecond) {
			continue
		}
	}
}

func (c *claim) free(ctx context.Context, key string) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	bucket, err := c.claimBucket(ctx)
	if err != nil {
		return err
	}
	entry, err := bucket.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return nil
	}
	if err == nil {
		if _, nonce := c.holder(entry); nonce == c.nonce {
			_, err = bucket.Update(ctx, key, nil, entry.Revision())
		}
	}
	return err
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
	if last.IsZero() || at.Sub(last) > problemTime {
		return nil
	}
	outcome := "were checked against this gate's own uses alone"
	if l.config.Passback.OnTimeout == "red" {
		outcome = "were refused"
	}
	return []string{fmt.Sprintf("the fleet did not answer within fleet.passback.timeout (%s), so codes %s", l.config.Passback.Timeout, outcome)}
}
