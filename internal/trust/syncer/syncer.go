package syncer

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// Syncer holds the trust of one gate. It is safe for concurrent use.
type Syncer struct {
	log      *slog.Logger
	store    *store.Store // nil if there is none
	readOnly bool
	tuner    Tuner

	snapshot      atomic.Pointer[snapshot.Snapshot]
	earlyFormats  atomic.Uint32 // model.Formats; see RequestEarlySync
	wake          chan struct{}
	largeDownload chan struct{} // see source.Env
	running       atomic.Bool   // Run is active
	needsGC       atomic.Bool   // a sync or a load has left garbage

	notifier notifier

	// commitMu is held from the saving of a change until it is published. It is taken before mu, which is
	// never held across I/O.
	commitMu sync.Mutex
	history  history // guarded by commitMu

	mu         sync.Mutex
	config     Config
	sources    []*sourceState
	blocks     *model.Source
	published  []model.Source // sources, and then blocks
	rebuilding bool
	paced      bool // see releaseMemory
}

// sourceState is a configured source and its state.
type sourceState struct {
	config   source.Config
	traits   source.Traits
	settings model.Hash
	busy     chan struct{} // semaphore, held during a sync
	cache    map[string]source.CachedPart
	watcher  *source.Watcher // used while busy is held

	// The rest is guarded by the syncer's mu. The data that contents point to never changes.
	contents
	timing
	schedule
	progress   source.Progress
	futureSeen time.Time      // when record.Synced was first seen to be in the future
	lag        *time.Duration // of the clock behind the source's servers, at the last sync
	stopped    bool
	cancel     context.CancelFunc // of the running sync
}

// contents is the data that a source has provided.
type contents struct {
	record store.Record
	index  *model.Index
	// unsaved has the parts that the store could not take, and saveError why.
	unsaved   map[model.Hash][]byte
	saveError error
	// partsLost means that the store has lost parts that are still in index.
	partsLost bool
	// folders is source.Folders at the last sync of local files. unread means that one of them could not be
	// read, and that no earlier content stands in for it.
	folders string
	unread  bool
}

// isLocal reports whether the source is files that are read afresh at each start.
func (s *sourceState) isLocal() bool { return s.every == 0 && !s.traits.Relayed }

// Open loads the store of a state folder, and reads the sources that are files.
// A damaged store is set aside. Nothing is fetched before Run or Sync.
// log and tuner may be nil.
func Open(config Config, stateDir string, log *slog.Logger, tuner Tuner) (*Syncer, error) {
	sy := newSyncer(store.In(stateDir), false, log, tuner)
	if err := sy.Reconfigure(config); err != nil {
		return nil, err
	}
	return sy, nil
}

func newSyncer(s *store.Store, readOnly bool, log *slog.Logger, tuner Tuner) *Syncer {
	sy := &Syncer{
		log: cmp.Or(log, slog.New(slog.DiscardHandler)), tuner: cmp.Or[Tuner](tuner, noTuner{}), store: s, readOnly: readOnly,
		wake: make(chan struct{}, 1), largeDownload: make(chan struct{}, 1),
	}
	sy.snapshot.Store(snapshot.New())
	return sy
}

// Snapshot returns the trust in force.
func (sy *Syncer) Snapshot() *snapshot.Snapshot { return sy.snapshot.Load() }

// Close ends any sync. The store is open only during a transaction, so nothing
// else is held.
func (sy *Syncer) Close() error {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	for _, s := range sy.sources {
		s.stop()
	}
	return nil
}

func (s *sourceState) stop() {
	if s.stopped = true; s.cancel != nil {
		s.cancel()
	}
	s.watcher.Close()
}

// Reconfigure applies new settings. What they no longer name is gone when it
// returns, and the sources that are files are current. After an error the old
// settings stay.
func (sy *Syncer) Reconfigure(config Config) error {
	return sy.reconfigure(context.Background(), config)
}

func (sy *Syncer) reconfigure(ctx context.Context, config Config) error {
	config.MaxAge = cmp.Or(config.MaxAge, defaultMaxAge)
	sources := make([]*sourceState, len(config.Sources))
	for i, c := range config.Sources {
		sources[i] = &sourceState{
			config: c, traits: c.Traits(), settings: c.Settings(), timing: config.timing(&c),
			busy: make(chan struct{}, 1), cache: map[string]source.CachedPart{}, watcher: source.NewWatcher(c.Traits()),
		}
	}
	blocks, err := config.blocks()
	if err != nil {
		return err
	}
	// The files are read into a draft, so that a new block list or CRL takes
	// effect with the keys beside it, and not after them.
	draft := newSyncer(sy.store, true, sy.log, sy.tuner)
	draft.config, draft.sources, draft.blocks = config, sources, blocks

	sy.commitMu.Lock()
	defer sy.commitMu.Unlock()
	if err := sy.load(draft); err != nil {
		return err
	}
	draft.publish()
	draft.readFiles(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}

	sy.mu.Lock()
	for _, old := range sy.sources {
		old.stop()
	}
	sy.config, sy.sources, sy.blocks, sy.rebuilding = config, sources, blocks, draft.rebuilding
	sy.publish()
	sy.mu.Unlock()
	sy.reconcile()
	sy.needsGC.Store(true)
	return nil
}

// readFiles syncs the sources that need no network. A CRL in one may need a
// CSCA from a later one, and so a second pass.
func (sy *Syncer) readFiles(ctx context.Context) {
	for pass := range 2 {
		for _, s := range sy.sources {
			if local := len(s.traits.Paths) > 0 && s.every == 0; local && (pass == 0 || sy.awaitsCAs(s)) {
				_ = sy.sync(ctx, s, false, nil) // the outcome is in its record
			}
		}
	}
}

// publish swaps in a snapshot of the sources. The caller holds mu.
func (sy *Syncer) publish() {
	sy.published = make([]model.Source, 0, len(sy.sources)+1)
	for _, s := range sy.sources {
		refs := slices.Clone(s.record.Refs)
		s.config.Limit(refs)
		sy.published = append(sy.published, model.Source{
			Name: s.config.Name, For: s.traits.For, Refs: refs, Index: s.index,
			Synced: s.record.Synced, AgeFrom: s.futureSeen, WarnAge: s.warnAge, MaxAge: s.maxAge,
			Revokes: s.traits.Revokes, Lost: sy.rebuilding && s.awaitsRebuild(), Earliest: sy.config.earliest,
		})
	}
	if sy.blocks != nil {
		sy.published = append(sy.published, *sy.blocks)
	}
	next := snapshot.New(sy.published...)
	next.WarmFrom(sy.Snapshot())
	sy.snapshot.Store(next)
	wait.Wake(sy.wake)
}

// awaitsRebuild reports whether a store that is being rebuilt still lacks the source.
func (s *sourceState) awaitsRebuild() bool {
	advisory := s.traits.OnlyCRLs && !s.traits.Revokes
	return s.record.Synced.IsZero() && !advisory
}

func (sy *Syncer) list() []*sourceState {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	return sy.sources
}

// isStoreLoss reports whether an error means that stored content is damaged or missing.
func isStoreLoss(err error) bool {
	_, damagedPart := errors.AsType[*model.DamageError](err)
	return damagedPart || errors.Is(err, store.ErrDamaged) || errors.Is(err, store.ErrMissing)
}
