package syncer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// maxFaults is how many faults of one sync are spelled out.
const maxFaults = 5

// maxTries is how often a sync that was asked for is begun, if reloads cut it short.
const maxTries = 3

// syncFunc is source.Config.Sync, or a function that takes its place.
type syncFunc func(context.Context, source.Input) (source.Result, error)

var errRetired = errors.New("the source's settings changed during the sync; try again")

// Sync syncs the named sources, or all, whatever their schedule, and reports on
// those. accept takes a download that was held back. With no names it also ends
// the wait for a source that a rebuilt store still lacks.
func (k *Keeper) Sync(ctx context.Context, accept bool, names ...string) (Report, error) {
	// A reload cuts every sync short, and leaves no mark of that in the report.
	for tries := 1; ; tries++ {
		before := k.list()
		if err := k.syncChosen(ctx, accept, names); err != nil {
			return Report{}, err
		}
		if slices.Equal(before, k.list()) {
			break
		}
		if tries == maxTries {
			return Report{}, errRetired
		}
	}
	if accept && len(names) == 0 {
		k.endRebuild()
	}
	return k.Report(time.Now(), names...), nil
}

func (k *Keeper) syncChosen(ctx context.Context, accept bool, names []string) error {
	chosen, err := k.choose(names)
	if err != nil {
		return err
	}
	// CRLs go last, since they can only be checked against CSCAs that are there.
	for _, crls := range []bool{false, true} {
		var group sync.WaitGroup
		for _, s := range chosen {
			if s.traits.OnlyCRLs == crls || crls && k.awaitsCAs(s) {
				group.Go(func() { _ = k.sync(ctx, s, accept, nil) })
			}
		}
		group.Wait()
	}
	if ctx.Err() != nil {
		return errors.New("the sync was interrupted; what was not complete has changed nothing")
	}
	return nil
}

func (k *Keeper) endRebuild() {
	k.changing.Lock()
	defer k.changing.Unlock()
	k.mu.Lock()
	k.rebuilding = false
	k.publish()
	k.mu.Unlock()
	k.tidy()
}

func (k *Keeper) choose(names []string) ([]*kept, error) {
	all := k.list()
	if len(names) == 0 {
		return all, nil
	}
	var chosen []*kept
	for _, name := range names {
		i := slices.IndexFunc(all, func(s *kept) bool { return strings.EqualFold(s.config.Name, name) })
		if i < 0 {
			known := make([]string, len(all))
			for i, s := range all {
				known[i] = s.config.Name
			}
			return nil, fmt.Errorf("there is no trust source %q; the sources are: %s", name, strings.Join(known, ", "))
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

// sync waits for the source's turn, and syncs it. work, if not nil, stands in
// for its driver; a failure of that is the caller's, and is not recorded.
func (k *Keeper) sync(ctx context.Context, s *kept, accept bool, work syncFunc) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
		return k.syncInTurn(ctx, s, accept, work)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (k *Keeper) syncInTurn(ctx context.Context, s *kept, accept bool, work syncFunc) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if k.running.Load() {
		defer k.tuner.Begin()()
	}
	fed := work != nil
	if !fed {
		work = s.config.Sync
	}
	surveyed := source.Survey(s.traits.Paths)
	k.mu.Lock()
	s.cancel, s.surveyed, s.cas = cancel, surveyed, k.authoritiesBesides(s)
	k.unpace()
	k.mu.Unlock()
	defer func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		s.cancel, s.progress = nil, ""
		k.littered.Store(true)
	}()

	before := k.holdingOf(s)
	result, after, err := k.attempt(ctx, s, before, accept, work)
	if isLoss(err) && !before.gone {
		before.gone = true
		result, after, err = k.attempt(ctx, s, before, accept, work)
	}
	switch held := (*heldBack)(nil); {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil && fed:
		return err
	case errors.As(err, &held):
		after = k.withRevocations(before, after)
		after.record.Error, after.record.Held = err.Error(), &held.Held
	case err != nil:
		after = before
		after.record.Error = parse.Clip(err.Error())
	default:
		clear(s.cache)
		err = errors.Join(result.Faults...)
	}
	after.record.RetryAt = source.RetryAt(err)
	if commitErr := k.commit(s, before, after, result.WantsCAs); commitErr != nil {
		return commitErr
	}
	return err
}

// attempt runs the source, and returns what it would hold afterwards.
func (k *Keeper) attempt(ctx context.Context, s *kept, before holding, accept bool, work syncFunc) (source.Result, holding, error) {
	k.mu.Lock()
	in := source.Input{
		Now: time.Now().Round(0), Trust: k.Snapshot(), Sources: k.published, Accept: accept,
		Stored: source.Stored{
			Previous: before.record.Refs, Synced: before.record.Synced, LastCursor: before.record.Cursor,
			Read: k.reader(before.unsaved), Unreadable: before.gone,
			SettingsChanged: before.record.Settings != s.settings, OriginChanged: before.record.Origin != s.traits.Origin,
		},
		Env: source.Env{Cache: s.cache, LargeDownload: k.largeDownload, Collect: k.tuner.Collect, Progress: func(text string) {
			k.mu.Lock()
			defer k.mu.Unlock()
			s.progress = text
		}},
	}
	s.progress = "syncing"
	k.mu.Unlock()
	result, err := work(ctx, in)
	k.mu.Lock()
	s.lag = result.Lag
	k.mu.Unlock()
	if err != nil {
		return result, before, err
	}
	after := holding{index: before.index, unsaved: result.Parts, saveError: before.saveError, record: store.Record{
		Type: s.config.Type, Origin: s.traits.Origin, Settings: s.settings, Refs: s.config.Adopt(result.Refs, s.traits.Origin),
		Cursor: result.Cursor, Synced: result.Confirmed, Notes: result.Notes, Error: summarise(result.Faults),
	}}
	if result.Confirmed.IsZero() {
		after.record.Synced = before.record.Synced
		if result.Faults != nil { // all that it holds is still from the earlier settings
			after.record.Origin, after.record.Settings, after.record.Held = before.record.Origin, before.record.Settings, before.record.Held
		}
	}
	if i := slices.IndexFunc(before.record.Refs, isHeldBack); i >= 0 && result.Faults != nil && !accept { // what failed may be what revoked them
		after.record.Refs = append(after.record.Refs, before.record.Refs[i])
	}
	for _, ref := range after.record.Refs {
		if data := before.unsaved[ref.Hash]; data != nil {
			after.unsaved[ref.Hash] = data
		}
		after.gone = after.gone || before.gone && after.unsaved[ref.Hash] == nil
	}
	if model.DigestOf(after.record.Refs) != before.index.Digest {
		err := k.view(func(read model.Reader) (err error) {
			after.index, err = model.Compile(after.record.Refs, read)
			return err
		}, after.unsaved)
		if err != nil {
			return result, before, err
		}
	}
	if s.traits.Every > 0 && !s.traits.Relayed && !accept && !in.OriginChanged {
		return result, after, checkLoss(before, after, result.Withdrawn, in.Now, s.traits.OnlyCRLs)
	}
	return result, after, nil
}

func summarise(faults []error) string {
	var texts []string
	for _, fault := range faults[:min(len(faults), maxFaults)] {
		texts = append(texts, parse.Clip(fault.Error()))
	}
	if more := len(faults) - maxFaults; more > 0 {
		texts = append(texts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(texts, "\n")
}

// commit stores a holding and puts it in force. If the disk refuses it, it is
// still put in force: a revocation must not wait for free space.
func (k *Keeper) commit(s *kept, before, after holding, wantsCAs bool) error {
	k.changing.Lock()
	defer k.changing.Unlock()
	k.mu.Lock()
	retired := s.retired
	if after.record.Doubted = s.doubted; !after.record.Synced.Equal(before.record.Synced) {
		after.record.Doubted = time.Time{}
	}
	k.mu.Unlock()
	if retired {
		return errRetired
	}
	// An SD card is spared the news that nothing has happened.
	unchanged := after.record
	if s.maxAge == 0 && !before.record.Synced.IsZero() {
		unchanged.Synced = before.record.Synced
	}
	if before.gone || before.saveError != nil || !bytes.Equal(model.Marshal(unchanged), model.Marshal(before.record)) {
		after = k.save(s.config.Name, after)
	} else {
		after.unsaved = nil
	}
	k.report(s, before, after)

	k.mu.Lock()
	now := time.Now()
	if !after.record.Synced.Equal(before.record.Synced) {
		s.doubted = time.Time{}
	}
	s.holding, s.wantsCAs = after, wantsCAs
	s.planAfterSync(now)
	k.publish()
	untidy := k.rebuilding || before.gone || before.saveError != nil
	k.mu.Unlock()
	if untidy && after.saveError == nil {
		k.tidy()
	}
	return nil
}

// report logs what is new.
func (k *Keeper) report(s *kept, before, after holding) {
	log := k.log.With("source", s.config.Name)
	if after.index != before.index {
		log.Info("trust source changed", "entries", model.Total(after.record.Refs).Entries())
	}
	switch text := after.errorText(); {
	case text != "" && (text != before.errorText() || s.failures == 0):
		log.Warn("trust source failed", "error", text)
	case text == "" && before.errorText() != "":
		log.Info("trust source recovered")
	}
	known := map[string]bool{}
	for _, note := range before.notes() {
		known[note] = true
	}
	for _, note := range after.notes() {
		if !known[note] {
			log.Warn("trust entry skipped", "cause", note)
		}
	}
}

func (h *holding) errorText() string {
	if h.saveError == nil || errors.Is(h.saveError, errUnsaved) {
		return h.record.Error
	}
	return strings.TrimSpace(h.record.Error + "\nthe latest state is not saved, and would not survive a restart: " + h.saveError.Error())
}

func (h *holding) notes() []string {
	notes := slices.Clone(h.record.Notes)
	for i := range h.record.Refs {
		notes = append(notes, h.record.Refs[i].Memo.Notes...)
	}
	return notes
}

// Knows returns an error, with the names to choose from, unless a source has this name.
func (k *Keeper) Knows(name string) error {
	_, err := k.choose([]string{name})
	return err
}
