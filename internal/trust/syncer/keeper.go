// Package syncer keeps a gate's trust current. It owns the store, runs each
// source on its own schedule, and swaps in a new vouch.Snapshot after each
// change. Whatever goes wrong, the last good content stays in force.
package syncer

import (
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

// Keeper holds the trust of one gate. It is safe for concurrent use.
type Keeper struct {
	log      *slog.Logger
	store    *store.Store // nil if there is none
	readOnly bool
	tuner    Tuner

	snapshot      atomic.Pointer[snapshot.Snapshot]
	nudges        atomic.Uint32 // content.Formats
	wake          chan struct{}
	largeDownload chan struct{} // see source.Env
	running       atomic.Bool   // in a daemon
	littered      atomic.Bool   // a sync or a load has left garbage

	audience audience

	// changing is held from the writing of a change to its publication. It is
	// taken before mu, which is never held across I/O.
	changing sync.Mutex

	mu         sync.Mutex
	config     Config
	sources    []*kept
	blocks     *model.Source
	published  []model.Source // sources, and then blocks
	rebuilding bool
	paced      bool // see releaseMemory
}

// kept is a configured source.
type kept struct {
	config   source.Config
	traits   source.Traits
	settings model.Hash
	turn     chan struct{} // holds a token during a sync
	cache    map[string]source.CachedPart

	// The rest is guarded by Keeper.mu. What a holding refers to never changes.
	holding
	timing
	schedule
	progress string
	doubted  time.Time
	lag      *time.Duration // of the clock, at the last answer of its servers
	retired  bool
	cancel   context.CancelFunc // of the running sync
}

// holding is what a source has given.
type holding struct {
	record store.Record
	index  *model.Index
	// unsaved has the parts that the store could not take, and saveError why.
	unsaved   map[model.Hash][]byte
	saveError error
	// gone means that the store has lost parts that index still serves.
	gone bool
}

// Open loads the store of a state folder, and reads the sources that are files.
// A damaged store is set aside. Nothing is fetched before Run or Sync.
// log and tuner may be nil.
func Open(config Config, stateDir string, log *slog.Logger, tuner Tuner) (*Keeper, error) {
	k := newKeeper(store.In(stateDir), false, log)
	if tuner != nil {
		k.tuner = tuner
	}
	if err := k.Reconfigure(config); err != nil {
		return nil, err
	}
	return k, nil
}

func newKeeper(s *store.Store, readOnly bool, log *slog.Logger) *Keeper {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	k := &Keeper{log: log, tuner: noTuner{}, store: s, readOnly: readOnly, wake: make(chan struct{}, 1), largeDownload: make(chan struct{}, 1)}
	k.snapshot.Store(snapshot.New())
	return k
}

// Snapshot returns the trust in force.
func (k *Keeper) Snapshot() *snapshot.Snapshot { return k.snapshot.Load() }

// Close ends any sync. The store is open only during a transaction, so nothing
// else is held.
func (k *Keeper) Close() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, s := range k.sources {
		s.retire()
	}
	return nil
}

func (s *kept) retire() {
	if s.retired = true; s.cancel != nil {
		s.cancel()
	}
}

// Reconfigure applies new settings. What they no longer name is gone when it
// returns, and the sources that are files are current. After an error the old
// settings stay.
func (k *Keeper) Reconfigure(config Config) error {
	return k.reconfigure(context.Background(), config)
}

func (k *Keeper) reconfigure(ctx context.Context, config Config) error {
	if config.MaxAge == 0 {
		config.MaxAge = defaultMaxAge
	}
	sources := make([]*kept, len(config.Sources))
	for i, c := range config.Sources {
		sources[i] = &kept{
			config: c, traits: c.Traits(), settings: c.Settings(), timing: config.timing(&c),
			turn: make(chan struct{}, 1), cache: map[string]source.CachedPart{},
		}
	}
	blocks, err := config.blocks()
	if err != nil {
		return err
	}
	// The files are read into a draft, so that a new block list or CRL takes
	// effect with the keys beside it, and not after them.
	draft := newKeeper(k.store, true, k.log)
	draft.config, draft.sources, draft.blocks, draft.tuner = config, sources, blocks, k.tuner

	k.changing.Lock()
	defer k.changing.Unlock()
	if err := k.load(draft); err != nil {
		return err
	}
	draft.publish()
	draft.readFiles(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}

	k.mu.Lock()
	for _, old := range k.sources {
		old.retire()
	}
	k.config, k.sources, k.blocks, k.rebuilding = config, sources, blocks, draft.rebuilding
	k.publish()
	k.mu.Unlock()
	k.tidy()
	k.littered.Store(true)
	return nil
}

// readFiles syncs the sources that need no network. A CRL in one may need a
// CSCA from a later one, and so a second pass.
func (k *Keeper) readFiles(ctx context.Context) {
	for pass := range 2 {
		for _, s := range k.sources {
			if len(s.traits.Paths) > 0 && s.every == 0 && (pass == 0 || k.awaitsCAs(s)) {
				_ = k.sync(ctx, s, false, nil) // the outcome is in its record
			}
		}
	}
}

// publish swaps in a snapshot of the sources. The caller holds mu.
func (k *Keeper) publish() {
	k.published = make([]model.Source, 0, len(k.sources)+1)
	for _, s := range k.sources {
		refs := slices.Clone(s.record.Refs)
		for i := range refs {
			refs[i].For = refs[i].For.Within(s.traits.For)
		}
		k.published = append(k.published, model.Source{
			Name: s.config.Name, For: s.traits.For, Refs: refs, Index: s.index,
			Synced: s.record.Synced, Doubted: s.doubted, WarnAge: s.warnAge, MaxAge: s.maxAge,
			Revokes: s.traits.Revokes, Lost: k.rebuilding && s.missed(), Earliest: k.config.earliest,
		})
	}
	if k.blocks != nil {
		k.published = append(k.published, *k.blocks)
	}
	snapshot := snapshot.New(k.published...)
	snapshot.Inherit(k.Snapshot())
	k.snapshot.Store(snapshot)
	wait.Wake(k.wake)
}

// missed reports whether a rebuilt store still lacks the source.
func (s *kept) missed() bool {
	advisory := s.traits.OnlyCRLs && !s.traits.Revokes
	return s.record.Synced.IsZero() && !advisory
}

func (k *Keeper) list() []*kept {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.sources
}

// isLoss reports whether an error means that stored content cannot be had.
func isLoss(err error) bool {
	var damage *model.DamageError
	return errors.Is(err, store.ErrDamaged) || errors.Is(err, store.ErrMissing) || errors.As(err, &damage)
}
