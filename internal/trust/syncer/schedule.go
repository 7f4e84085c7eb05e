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
	// Files are polled, as notifications miss mounts, swapped links and NFS.
	tick       = 250 * time.Millisecond
	settleTime = 100 * time.Millisecond
	// longestLook bounds the time between two looks, however long one took.
	longestLook = 2 * time.Second

	firstRetry   = 5 * time.Second
	longestRetry = 30 * time.Minute
	saveRetry    = time.Minute
	stopWait     = 300 * time.Millisecond
)

// schedule is when a source is next looked at.
type schedule struct {
	next     time.Time // of a sync; zero means now
	failures int       // in a row
	nudged   time.Time

	nextSurvey time.Time
	surveyed   model.Hash // its files at the last sync
	cas        model.Hash // the other sources' CAs at the last sync
	wantsCAs   bool
}

// jitter shortens a time by up to a tenth, so that gates do not come together,
// and none comes late.
func jitter(d time.Duration) time.Duration { return d - rand.N(d/10+1) }

// plan sets the first sync after a start.
func (s *kept) plan(now time.Time) {
	s.schedule = schedule{wantsCAs: s.traits.OnlyCRLs}
	age := now.Sub(s.record.Synced)
	if s.record.Error == "" && s.record.Settings == s.settings && !s.gone && age >= 0 && age < s.every {
		s.next = now.Add(jitter(s.every) - age)
	}
	s.obeyServer(now)
}

func (s *kept) planAfterSync(now time.Time) {
	if s.record.Error == "" {
		s.failures, s.next = 0, now.Add(jitter(s.every))
		if s.gone {
			s.next, s.surveyed = time.Time{}, model.Hash{}
		}
		return
	}
	pause := min(firstRetry<<min(s.failures, 16), longestRetry)
	if s.every > 0 {
		pause = min(pause, s.every)
	}
	s.failures++
	s.next = now.Add(jitter(pause))
	s.obeyServer(now)
}

func (s *kept) obeyServer(now time.Time) {
	if pause := min(s.record.RetryAt.Sub(now), source.LongestPause); pause > 0 && (s.failures > 0 || s.record.Origin == s.traits.Origin) {
		if until := now.Add(pause + rand.N(pause/10+1)); until.After(s.next) {
			s.next = until
		}
	}
}

// authoritiesBesides returns a hash of the CAs in the other sources. The caller
// holds mu.
func (k *Keeper) authoritiesBesides(s *kept) model.Hash {
	h := sha256.New()
	for _, other := range k.sources {
		if other != s && other.index.Authorities != (model.Hash{}) {
			h.Write(other.index.Authorities[:])
		}
	}
	return model.Hash(h.Sum(nil))
}

// awaitsCAs reports whether CAs have come or gone that matter to the source.
func (k *Keeper) awaitsCAs(s *kept) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return s.wantsCAs && s.cas != k.authoritiesBesides(s)
}

// Nudge tells the keeper that a signer of a format was not known. The sources
// for that format may then sync early, exactly as they otherwise would: they
// learn nothing of the scan. It never blocks.
func (k *Keeper) Nudge(format string) { k.nudges.Or(uint32(model.FormatsOf(format))) }

// Run syncs each source when it is due, until ctx ends. It calls changed, one
// call at a time, after the snapshot or the problems have changed.
func (k *Keeper) Run(ctx context.Context, changed func()) {
	k.running.Store(true)
	defer k.running.Store(false)
	var workers sync.WaitGroup
	// A dead disk may hold a worker. A transaction that is cut off leaves the store as it was.
	defer wait.AtMost(stopWait, workers.Wait)
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	workers.Go(func() { k.keepHouse(ctx) })

	k.audience.set(changed)
	defer k.audience.set(nil)
	for last := time.Now(); ; {
		now := time.Now()
		jumped := (now.Round(0).Sub(last.Round(0)) - now.Sub(last)).Abs() > time.Minute
		last = now
		k.advance(now, jumped)
		for _, s := range k.list() {
			k.tend(ctx, &workers, s, now)
		}
		k.announce()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-k.wake:
		}
	}
}

// advance brings syncs forward for unknown signers, new CAs, and a clock that
// was set.
func (k *Keeper) advance(now time.Time, jumped bool) {
	nudges := model.Formats(k.nudges.Swap(0))
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, s := range k.sources {
		if s.maxAge > 0 && s.record.Synced.Sub(now) > model.ClockSlack && (s.doubted.IsZero() || jumped) {
			s.doubted = now.Round(0)
			k.publish()
		}
		if jumped {
			s.lag = nil
		}
		if s.cancel != nil || s.record.RetryAt.After(now) && !jumped {
			continue
		}
		early := k.config.EarlySync
		if nudges != 0 && s.every > 0 && s.traits.For.Allows(nudges) && !s.traits.OnlyCRLs && s.failures == 0 &&
			early > 0 && (s.nudged.IsZero() || now.Sub(s.nudged) >= early) {
			s.nudged, s.next = now, time.Time{}
		}
		if s.cas == (model.Hash{}) {
			s.cas = k.authoritiesBesides(s)
		}
		if jumped || s.wantsCAs && s.cas != k.authoritiesBesides(s) {
			s.next, s.surveyed = time.Time{}, model.Hash{}
		}
	}
}

// tend starts a sync if one is due, or else a look at the source's files.
func (k *Keeper) tend(ctx context.Context, workers *sync.WaitGroup, s *kept, now time.Time) {
	watched := len(s.traits.Paths) > 0
	k.mu.Lock()
	due := !now.Before(s.next) && (s.every > 0 || watched && s.failures > 0)
	look := watched && !now.Before(s.nextSurvey)
	// A first CRL waits for the lists that may bring its CSCA.
	premature := s.traits.OnlyCRLs && s.every > 0 && s.record.Synced.IsZero() && slices.ContainsFunc(k.sources, func(other *kept) bool {
		return !other.traits.OnlyCRLs && other.every > 0 && other.record.Synced.IsZero() && other.failures == 0
	})
	k.mu.Unlock()
	if !due && !look || premature || ctx.Err() != nil {
		return
	}
	select {
	case s.turn <- struct{}{}:
	default:
		return
	}
	workers.Go(func() {
		defer func() { <-s.turn }()
		if due || k.filesChanged(ctx, s) {
			_ = k.syncInTurn(ctx, s, false, nil) // the outcome is in its record
		}
	})
}

// filesChanged waits for a file that is being written, as far as it can tell.
func (k *Keeper) filesChanged(ctx context.Context, s *kept) bool {
	start := time.Now()
	survey := source.Survey(s.traits.Paths)
	k.mu.Lock()
	// A large folder gets only a hundredth of a core.
	s.nextSurvey = start.Add(min(max(100*time.Since(start), tick/2), longestLook))
	same := survey == s.surveyed
	k.mu.Unlock()
	if same {
		return false
	}
	for range 20 {
		if !wait.For(ctx, settleTime) {
			return false
		}
		earlier := survey
		if survey = source.Survey(s.traits.Paths); survey == earlier {
			break
		}
	}
	return true
}

// keepHouse gives back the memory that a sync needed, notices a store that
// something else has touched, and tries again to save what a full disk refused.
func (k *Keeper) keepHouse(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	defer func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.unpace()
	}()
	for tried := time.Now(); k.store != nil; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if k.littered.Swap(false) {
			k.releaseMemory()
		}
		if k.store.Touched() {
			k.reload()
		}
		if time.Since(tried) >= saveRetry && slices.ContainsFunc(k.list(), func(s *kept) bool { return k.holdingOf(s).saveError != nil }) {
			tried = time.Now()
			k.changing.Lock()
			k.tidy()
			k.changing.Unlock()
		}
	}
}
