package client

import (
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// bucket is a claim log that answers after a set delay, and also holds the hub's blobs.
type bucket struct {
	writing, reading time.Duration
	blobs            map[string][]byte

	mu      sync.Mutex
	entries map[string][][]byte
}

func (b *bucket) add(_ context.Context, key string, value []byte, last uint64) error {
	time.Sleep(b.writing)
	b.mu.Lock()
	defer b.mu.Unlock()
	if uint64(len(b.entries[key])) != last {
		return &jetstream.APIError{ErrorCode: jetstream.JSErrCodeStreamWrongLastSequence}
	}
	b.entries[key] = append(b.entries[key], value)
	return nil
}

func (b *bucket) next(ctx context.Context, key string, last uint64) (*jetstream.RawStreamMsg, error) {
	if !wait.For(ctx, b.reading) {
		return nil, ctx.Err()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if last >= uint64(len(b.entries[key])) {
		return nil, jetstream.ErrMsgNotFound
	}
	return &jetstream.RawStreamMsg{Sequence: last + 1, Data: b.entries[key][last], Time: time.Now()}, nil
}

func (b *bucket) get(_ context.Context, key string) ([]byte, error) { return b.blobs[key], nil }

// testFleet makes links that share a hub and a bucket.
type testFleet struct {
	*bucket
	t   *testing.T
	hub ed25519.PrivateKey
}

func withFleet(t *testing.T, test func(*testing.T, *testFleet)) {
	synctest.Test(t, func(t *testing.T) {
		_, hub, _ := ed25519.GenerateKey(nil)
		f := &testFleet{&bucket{entries: map[string][][]byte{}, blobs: map[string][]byte{}}, t, hub}
		defer f.finishClaims()
		test(t, f)
	})
}

// finishClaims waits for every claim in flight to end.
func (*testFleet) finishClaims() {
	time.Sleep(2 * time.Minute)
	synctest.Wait()
}

func (f *testFleet) open(name, onTimeout string, previous *Link) *Link {
	public, key, _ := ed25519.GenerateKey(nil)
	l, err := Open(Config{Passback: &PassbackConfig{true, 50 * time.Millisecond, onTimeout}, credential: &fleet.Credential{
		Gate: name, Hub: f.hub.Public().(ed25519.PublicKey), Seed: key.Seed(), ClaimKey: []byte("shared"),
		Pass: fleet.Sign(f.hub, fleet.PurposePass, fleet.Pass{Gate: name, Key: public}),
	}}, Host{StateDir: f.t.TempDir(), PolicyChanged: func() {}, Log: slog.New(slog.DiscardHandler), Previous: previous})
	if err != nil {
		f.t.Fatal(err)
	}
	return l
}

func (f *testFleet) gate(name, onTimeout string) *Link {
	l := f.open(name, onTimeout, nil)
	l.published.Store(&published{latest: fleet.Announcement{Serial: 1, ClaimMillis: time.Hour.Milliseconds()}})
	f.connect(l)
	return l
}

func (f *testFleet) connect(l *Link) {
	s, claims := new(session), claimLog(f.bucket)
	s.claims.Store(&claims)
	l.session.Store(s)
}

// claims takes the outcome as a reason, with "late" before it for a time-out.
func (f *testFleet) claims(ctx context.Context, l *Link, want string, proofs ...byte) {
	f.t.Helper()
	var digests [][32]byte
	for _, proof := range proofs {
		digests = append(digests, [32]byte{proof})
	}
	_, timedOut, err := l.Claim(ctx, digests)
	got := "ok"
	if fault, ok := errors.AsType[*credential.Fault](err); ok {
		got = string(fault.Reason)
	} else if err != nil {
		got = err.Error()
	}
	if timedOut {
		got = "late " + got
	}
	if got != want {
		f.t.Errorf("gate %s, proofs %v: %s, want %s", l.credential.Gate, proofs, got, want)
	}
}

func TestAGreenWithNoConnectionIsClaimedOnceItIsBack(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		lenient, strict, judge := f.gate("A", "local"), f.gate("B", "red"), f.gate("C", "red")
		lenient.session.Store(nil)
		strict.session.Store(nil)
		began := time.Now()
		f.claims(t.Context(), lenient, "late ok", 1)
		f.claims(t.Context(), strict, "late unreachable", 2)
		if waited := time.Since(began); waited > 0 {
			t.Errorf("the gates waited %s for a connection that is known to be gone", waited)
		}
		time.Sleep(lateRetryPeriod / 2)
		f.connect(lenient)
		f.connect(strict)
		f.finishClaims()
		f.claims(t.Context(), judge, "already_used", 1)
		f.claims(t.Context(), judge, "ok", 2)
	})
}

func TestALateVerdictUsesAllItsProofsOrNone(t *testing.T) {
	for onTimeout, want := range map[string][2]string{"local": {"late ok", "already_used"}, "red": {"late unreachable", "ok"}} {
		for used := range byte(3) {
			withFleet(t, func(t *testing.T, f *testFleet) {
				slow, judge := f.gate("A", onTimeout), f.gate("B", "red")
				f.claims(t.Context(), judge, "ok", used)
				f.writing = time.Second
				f.claims(t.Context(), slow, want[0], 0, 1, 2)
				f.finishClaims()
				f.writing = 0
				f.claims(t.Context(), judge, want[1], (used+1)%3)
				f.claims(t.Context(), judge, want[1], (used+2)%3)
				f.claims(t.Context(), slow, "already_used", used)
			})
		}
	}
}

func TestAKeyThatIsKnownToExistOpensNoGate(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		first, second := f.gate("A", "local"), f.gate("B", "local")
		f.claims(t.Context(), first, "ok", 1)
		f.reading = time.Second
		f.claims(t.Context(), second, "late already_used", 1)
		stopping, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		f.claims(stopping, second, "late already_used", 1)
		if problems := second.claimProblems(time.Now()); len(problems) != 1 || second.claims.timeouts.Load() != 2 {
			t.Errorf("%d time-outs, and the problems %q", second.claims.timeouts.Load(), problems)
		}
	})
}

func TestOnlyItsOwnerReleasesAClaim(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		owner, other, judge := f.gate("A", "red"), f.gate("B", "red"), f.gate("C", "red")
		f.claims(t.Context(), owner, "ok", 1)
		key := owner.claims.keysOf([][32]byte{{1}})[0]
		owns := f.entries[key][0]
		s, _, err := other.verifyRecord(key, owns)
		if err != nil {
			t.Fatal(err)
		}
		f.entries[key] = append(f.entries[key], nil, []byte("litter"), other.signRecord(key, claimRecord{Nonce: s.Nonce, Release: true}))
		f.claims(t.Context(), judge, "already_used", 1)
		f.entries[key] = append(f.entries[key], owner.signRecord(key, claimRecord{Nonce: s.Nonce, Release: true}), owns)
		f.claims(t.Context(), judge, "ok", 1)

		f.entries[owner.claims.keysOf([][32]byte{{2}})[0]] = make([][]byte, fleet.MaxClaimRecords)
		f.claims(t.Context(), judge, "already_used", 2)
	})
}

// announce sends a policy to a follower, applies it, and returns the follower's problems.
func (f *testFleet) announce(to *follower, text string) string {
	f.t.Helper()
	data := []byte(`{"text":"` + text + `"}`)
	a := fleet.Announcement{Serial: to.published.Load().latest.Serial + 1, Policy: fleet.BlobOf(data), ClaimMillis: 1}
	f.blobs[fleet.ChunkKey(a.Policy.Hash, 0)] = data
	if err := errors.Join(to.receive(fleet.Sign(f.hub, fleet.SubjectCurrent, a)), to.applyPolicy(f.t.Context())); err != nil {
		f.t.Fatal(err)
	}
	return strings.Join(to.Problems(time.Now()), "\n")
}

func TestARefusedPolicyIsAProblemEachTimeItComes(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		to := &follower{Link: f.open("A", "local", nil), get: f.get}
		for range 2 {
			if problems := f.announce(to, "reuse_after: 5m"); problems != "" {
				t.Error(problems)
			}
			if problems := f.announce(to, "minimum_height: 2"); !strings.Contains(problems, "minimum_height") || to.Policy().ReuseAfter != 5*time.Minute {
				t.Errorf("the problems are %q", problems)
			}
		}
	})
}

func TestAReloadKeepsAPolicyThatIsNotOnDisk(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		previous := f.open("A", "local", nil)
		f.announce(&follower{Link: previous, get: f.get}, "reuse_after: 5m")
		if l := f.open("A", "red", previous); l.AwaitsPolicy() || l.Policy() != previous.Policy() {
			t.Error("the hub's policy is lost")
		}
		_, f.hub, _ = ed25519.GenerateKey(nil)
		if !f.open("A", "red", previous).AwaitsPolicy() {
			t.Error("another hub's policy is taken over")
		}
	})
}

func TestAReplacedPolicyDoesNotComeBack(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		to := &follower{Link: f.open("A", "local", nil), get: f.get}
		f.announce(to, "reuse_after: 5m")
		to.config.Policy = "local"
		f.announce(to, "accept: [test]")
		if l := f.open("A", "local", to.Link); !l.AwaitsPolicy() {
			t.Errorf("the gate goes by a policy with a reuse_after of %s", l.Policy().ReuseAfter)
		}
	})
}

func TestRecordsThatTheHubNeverTakesAreAProblem(t *testing.T) {
	withFleet(t, func(t *testing.T, f *testFleet) {
		l := f.gate("A", "local")
		report := func(times int, held uint64, busy bool) (problems int) {
			for range times {
				l.outbox.confirm("chain", fleet.Held{Seq: held}, busy)
				l.outbox.sent = 9
				time.Sleep(stallTimeout)
			}
			return strings.Count(strings.Join(l.Problems(time.Now()), ""), "hub drops")
		}
		if report(20, 1, true) != 0 || report(3, 1, false) != 0 {
			t.Error("a busy hub, or one lost batch, is a problem")
		}
		if report(20, 1, false) != 1 {
			t.Error("there is no word of it")
		}
		if report(20, 9, false) != 0 {
			t.Error("the problem outlasts the delivery")
		}
	})
}
