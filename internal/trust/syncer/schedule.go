package syncer

import (
	"context"
	"crypto/sha256"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
)

const (
	// tick is how often files are polled; see source.Watcher.
	tick       = 250 * time.Millisecond
	settleTime = 100 * time.Millisecond
	// maxPollInterval bounds the time between two polls, however long one took.
	maxPollInterval = 2 * time.Second

	firstRetry = 5 * time.Second
	maxRetry   = 30 * time.Minute
	saveRetry  = time.Minute
	stopWait   = 300 * time.Millisecond
)

// schedule says when a source is next synced or polled.
type schedule struct {
	next          time.Time // of a sync; zero means now
	failures      int       // in a row
	lastEarlySync time.Time

	nextPoll  time.Time
	filesHash model.Hash // its files at the last sync
	cas       model.Hash // the other sources' CAs at the last sync
	wantsCAs  bool
}

// jitter shortens a duration by up to a tenth, so that gates do not sync together and none is late.
func jitter(d time.Duration) time.Duration { return d - rand.N(d/10+1) }

// plan sets the first sync after a start.
func (s *sourceState) plan(now time.Time) {
	s.schedule = schedule{wantsCAs: s.traits.OnlyCRLs}
	age := now.Sub(s.record.Synced)
	current := s.record.Error == "" && s.record.Settings == s.settings && !s.partsLost
	if current && age >= 0 && age < s.every {
		s.next = now.Add(jitter(s.every) - age)
	}
	s.applyRetryAfter(now)
}

func (s *sourceState) planAfterSync(now time.Time) {
	if s.record.Error == "" {
		s.failures, s.next = 0, now.Add(jitter(s.every))
		if s.partsLost {
			s.next, s.filesHash = time.Time{}, model.Hash{}
		}
		return
	}
	pause := min(firstRetry<<min(s.failures, 16), maxRetry)
	if s.every > 0 {
		pause = min(pause, s.every)
	}
	s.failures++
	s.next = now.Add(jitter(pause))
	s.applyRetryAfter(now)
}

func (s *sourceState) applyRetryAfter(now time.Time) {
	if pause := min(s.record.RetryAt.Sub(now), source.MaxRetryAfter); pause > 0 && (s.failures > 0 || s.record.Origin == s.traits.Origin) {
		if until := now.Add(pause + rand.N(pause/10+1)); until.After(s.next) {
			s.next = until
		}
	}
}

// otherCAsHash returns a hash of the CAs in the other sources. The caller
// holds mu.
func (sy *Syncer) otherCAsHash(s *sourceState) model.Hash {
	h := sha256.New()
	for _, other := range sy.sources {
		if other != s && other.index.Authorities != (model.Hash{}) {
			h.Write(other.index.Authorities[:])
		}
	}
	return model.Hash(h.Sum(nil))
}

// awaitsCAs reports whether CAs have come or gone that matter to the source.
func (sy *Syncer) awaitsCAs(s *sourceState) bool {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	return s.wantsCAs && s.cas != sy.otherCAsHash(s)
}

// RequestEarlySync reports an unknown signer of a format, so that the sources for that format may sync early. Their
// requests are the usual ones, and reveal nothing about the scan. It never blocks.
func (sy *Syncer) RequestEarlySync(format string) {
	sy.earlyFormats.Or(uint32(model.FormatsOf(format)))
}

// Run syncs each source when it is due, until ctx ends. It calls changed, one
// call at a time, after the snapshot or the problems have changed.
func (sy *Syncer) Run(ctx context.Context, changed func()) {
	sy.running.Store(true)
	defer sy.running.Store(false)
	var workers sync.WaitGroup
	// A failed disk may block a worker forever. An interrupted transaction leaves the store unchanged.
	defer wait.AtMost(stopWait, workers.Wait)
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	workers.Go(func() { sy.maintain(ctx) })

	sy.notifier.set(changed)
	defer sy.notifier.set(nil)
	for last := time.Now(); ; {
		now := time.Now()
		jumped := (now.Round(0).Sub(last.Round(0)) - now.Sub(last)).Abs() > time.Minute
		last = now
		sy.expedite(now, jumped)
		for _, s := range sy.list() {
			sy.startIfDue(ctx, &workers, s, now)
		}
		sy.notify()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-sy.wake:
		}
	}
}

// expedite brings syncs forward for unknown signers, new CAs, and a clock that
// was set.
func (sy *Syncer) expedite(now time.Time, jumped bool) {
	earlyFormats := model.Formats(sy.earlyFormats.Swap(0))
	sy.mu.Lock()
	defer sy.mu.Unlock()
	for _, s := range sy.sources {
		inFuture := s.maxAge > 0 && s.record.Synced.Sub(now) > model.ClockTolerance
		if inFuture && (s.futureSeen.IsZero() || jumped) {
			s.futureSeen = now.Round(0)
			sy.publish()
		}
		if jumped {
			s.lag = nil
		}
		if s.cancel != nil || s.record.RetryAt.After(now) && !jumped {
			continue
		}
		early := sy.config.EarlySync
		requested := earlyFormats != 0 && s.traits.For.Allows(earlyFormats)
		mayBringSigner := s.every > 0 && !s.traits.OnlyCRLs && s.failures == 0
		allowed := early > 0 && (s.lastEarlySync.IsZero() || now.Sub(s.lastEarlySync) >= early)
		if requested && mayBringSigner && allowed {
			s.lastEarlySync, s.next = now, time.Time{}
		}
		if s.cas == (model.Hash{}) {
			s.cas = sy.otherCAsHash(s)
		}
		if jumped || s.wantsCAs && s.cas != sy.otherCAsHash(s) {
			s.next, s.filesHash = time.Time{}, model.Hash{}
		}
	}
}

// startIfDue starts a sync if one is due, or else a poll of the source's files.
func (sy *Syncer) startIfDue(ctx context.Context, workers *sync.WaitGroup, s *sourceState, now time.Time) {
	watched := len(s.traits.Paths) > 0
	sy.mu.Lock()
	scheduled := s.every > 0 || watched && s.failures > 0
	due := scheduled && !now.Before(s.next)
	poll := watched && !now.Before(s.nextPoll)
	// A first CRL waits for the lists that may bring its CSCA.
	premature := s.traits.OnlyCRLs && s.awaitsFirstDownload() && slices.ContainsFunc(sy.sources, func(other *sourceState) bool {
		return !other.traits.OnlyCRLs && other.awaitsFirstDownload() && other.failures == 0
	})
	sy.mu.Unlock()
	if idle := !due && !poll; idle || premature || ctx.Err() != nil {
		return
	}
	select {
	case s.busy <- struct{}{}:
	default:
		return
	}
	workers.Go(func() {
		defer func() { <-s.busy }()
		if due || sy.filesChanged(ctx, s) {
			_ = sy.syncLocked(ctx, s, false, nil) // the outcome is in its record
		}
	})
}

func (s *sourceState) awaitsFirstDownload() bool { return s.every > 0 && s.record.Synced.IsZero() }

// filesChanged reports whether the source's files have changed, after waiting for writes to stop.
func (sy *Syncer) filesChanged(ctx context.Context, s *sourceState) bool {
	start := time.Now()
	hash := s.watcher.Hash()
	sy.mu.Lock()
	// Poll less often while each poll takes long.
	s.nextPoll = start.Add(min(max(100*time.Since(start), tick/2), maxPollInterval))
	same := hash == s.filesHash
	sy.mu.Unlock()
	if same {
		return false
	}
	for range 20 {
		if !wait.For(ctx, settleTime) {
			return false
		}
		earlier := hash
		if hash = s.watcher.Walk(); hash == earlier {
			break
		}
	}
	return true
}

// maintain frees memory after syncs, reloads a store that was changed from outside, and retries failed
// saves.
func (sy *Syncer) maintain(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	defer func() {
		sy.mu.Lock()
		defer sy.mu.Unlock()
		sy.unpace()
	}()
	for tried := time.Now(); sy.store != nil; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if sy.needsGC.Swap(false) {
			sy.releaseMemory()
		}
		if sy.store.ChangedExternally() {
			sy.reload()
		}
		if time.Since(tried) >= saveRetry && slices.ContainsFunc(sy.list(), func(s *sourceState) bool { return sy.contentsOf(s).saveError != nil }) {
			tried = time.Now()
			sy.commitMu.Lock()
			sy.reconcile()
			sy.commitMu.Unlock()
		}
	}
}
