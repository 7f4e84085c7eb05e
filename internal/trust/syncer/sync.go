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

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// maxTries is how often a requested sync is started if reloads interrupt it.
const maxTries = 3

// syncFunc is source.Config.Sync, or a function that takes its place.
type syncFunc func(context.Context, source.Input) (source.Result, error)

var errSettingsChanged = errors.New("the source's settings changed during the sync; try again")

// Sync syncs the named sources, or all, whatever their schedule, and reports on
// those. accept takes a download that was held back. With no names it also ends
// the wait for a source that a rebuilt store still lacks.
func (sy *Syncer) Sync(ctx context.Context, accept bool, names ...string) (Report, error) {
	// A reload cancels every sync without a trace in the report, so check for one and retry.
	for tries := 1; ; tries++ {
		before := sy.list()
		if err := sy.syncChosen(ctx, accept, names); err != nil {
			return Report{}, err
		}
		if slices.Equal(before, sy.list()) {
			break
		}
		if tries == maxTries {
			return Report{}, errSettingsChanged
		}
	}
	if accept && len(names) == 0 {
		sy.endRebuild()
		sy.confirmEmptied()
	}
	return sy.Report(time.Now(), names...), nil
}

func (sy *Syncer) syncChosen(ctx context.Context, accept bool, names []string) error {
	chosen, err := sy.choose(names)
	if err != nil {
		return err
	}
	for _, s := range sy.list() {
		brings := func(list *sourceState) bool { return list.config.Name == s.config.BroughtBy() }
		if slices.ContainsFunc(chosen, brings) && !slices.Contains(chosen, s) {
			chosen = append(chosen, s)
		}
	}
	// CRLs go last, since they can only be checked against CSCAs that are there.
	for _, crls := range []bool{false, true} {
		var group sync.WaitGroup
		for _, s := range chosen {
			if s.traits.OnlyCRLs == crls || crls && sy.awaitsCAs(s) {
				group.Go(func() { _ = sy.sync(ctx, s, accept, nil) })
			}
		}
		group.Wait()
	}
	if ctx.Err() != nil {
		return errors.New("the sync was interrupted; what was not complete has changed nothing")
	}
	return nil
}

func (sy *Syncer) endRebuild() {
	sy.commitMu.Lock()
	defer sy.commitMu.Unlock()
	sy.mu.Lock()
	sy.rebuilding = false
	sy.publish()
	sy.mu.Unlock()
	sy.reconcile()
}

func (sy *Syncer) choose(names []string) ([]*sourceState, error) {
	all := sy.list()
	if len(names) == 0 {
		return all, nil
	}
	var chosen []*sourceState
	for _, name := range names {
		i := slices.IndexFunc(all, func(s *sourceState) bool { return strings.EqualFold(s.config.Name, name) })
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

// sync waits for any running sync of the source, and then syncs it. work, if not nil, replaces the driver;
// its error is returned but not recorded.
func (sy *Syncer) sync(ctx context.Context, s *sourceState, accept bool, work syncFunc) error {
	select {
	case s.busy <- struct{}{}:
		defer func() { <-s.busy }()
		return sy.syncLocked(ctx, s, accept, work)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (sy *Syncer) syncLocked(ctx context.Context, s *sourceState, accept bool, work syncFunc) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if sy.running.Load() {
		defer sy.tuner.Begin()()
	}
	imported := work != nil
	if !imported {
		work = s.config.Sync
	}
	filesHash, folders := source.HashFiles(s.traits), source.Folders(s.traits)
	sy.mu.Lock()
	s.cancel, s.filesHash, s.cas = cancel, filesHash, sy.otherCAsHash(s)
	sy.unpace()
	sy.mu.Unlock()
	defer func() {
		sy.mu.Lock()
		defer sy.mu.Unlock()
		s.cancel, s.progress = nil, source.Progress{}
		sy.needsGC.Store(true)
	}()

	before := sy.contentsOf(s)
	result, after, err := sy.attempt(ctx, s, before, accept, work)
	if isStoreLoss(err) && !before.partsLost {
		before.partsLost = true
		result, after, err = sy.attempt(ctx, s, before, accept, work)
	}
	switch held := (*heldBackError)(nil); {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil && imported:
		return err
	case errors.As(err, &held):
		after = sy.withRevocations(before, after)
		after.record.Error, after.record.Held = err.Error(), &held.Held
	case err != nil:
		after = before
		after.record.Error = parse.Clip(err.Error())
	default:
		clear(s.cache)
		err = errors.Join(result.Faults...)
	}
	after.record.RetryAt = source.RetryAt(err)
	if s.isLocal() {
		after.folders, after.unread = folders, (before.record.Synced.IsZero() || before.unread) && source.Unread(s.traits, err)
	}
	if commitErr := sy.commit(s, before, after, result.WantsCAs); commitErr != nil {
		return commitErr
	}
	return err
}

// attempt runs the driver, and returns the source's new contents.
func (sy *Syncer) attempt(ctx context.Context, s *sourceState, before contents, accept bool, work syncFunc) (source.Result, contents, error) {
	sy.mu.Lock()
	in := source.Input{
		Now: time.Now().Round(0), Trust: sy.Snapshot(), Sources: sy.published, Accept: accept,
		Stored: source.Stored{
			Previous: before.record.Refs, Synced: before.record.Synced, LastCursor: before.record.Cursor,
			Read: sy.reader(before.unsaved), Unreadable: before.partsLost,
			SettingsChanged: before.record.Settings != s.settings, OriginChanged: before.record.Origin != s.traits.Origin,
		},
		Env: source.Env{Cache: s.cache, LargeDownload: sy.largeDownload, Collect: sy.tuner.Collect, Progress: func(progress source.Progress) {
			sy.mu.Lock()
			defer sy.mu.Unlock()
			s.progress = progress
		}},
	}
	s.progress = source.Progress{Text: "syncing"}
	sy.mu.Unlock()
	result, err := work(ctx, in)
	sy.mu.Lock()
	s.lag = result.Lag
	sy.mu.Unlock()
	if err != nil {
		return result, before, err
	}
	after := contents{index: before.index, unsaved: result.Parts, saveError: before.saveError, record: store.Record{
		Type: s.config.Type, Origin: s.traits.Origin, Settings: s.settings, Refs: s.config.Adopt(result.Refs, s.traits.Origin),
		Cursor: result.Cursor, Synced: result.Confirmed, Notes: result.Notes, Error: fileset.Summarize(result.Faults),
	}}
	if result.Confirmed.IsZero() {
		after.record.Synced = before.record.Synced
		if result.Faults != nil { // the content still dates from the earlier settings
			after.record.Origin, after.record.Settings, after.record.Held = before.record.Origin, before.record.Settings, before.record.Held
		}
	}
	if i := slices.IndexFunc(before.record.Refs, isHeldBack); i >= 0 && result.Faults != nil && !accept { // the failed item may be the origin of these revocations
		after.record.Refs = append(after.record.Refs, before.record.Refs[i])
	}
	for _, ref := range after.record.Refs {
		if data := before.unsaved[ref.Hash]; data != nil {
			after.unsaved[ref.Hash] = data
		}
		after.partsLost = after.partsLost || before.partsLost && after.unsaved[ref.Hash] == nil
	}
	if model.DigestOf(after.record.Refs) != before.index.Digest {
		err := sy.view(func(read model.Reader) (err error) {
			after.index, err = model.Compile(after.record.Refs, read)
			return err
		}, after.unsaved)
		if err != nil {
			return result, before, err
		}
	}
	if downloaded := s.traits.Every > 0 && !s.traits.Relayed; downloaded && !accept && !in.OriginChanged {
		return result, after, checkLoss(before, after, result.Withdrawn, in.Now, s.traits.OnlyCRLs)
	}
	return result, after, nil
}

// commit saves new contents and publishes them. They are published even if the save fails: a revocation
// must not wait for free disk space.
func (sy *Syncer) commit(s *sourceState, before, after contents, wantsCAs bool) error {
	sy.commitMu.Lock()
	defer sy.commitMu.Unlock()
	sy.mu.Lock()
	stopped := s.stopped
	if after.record.AgeFrom = s.futureSeen; !after.record.Synced.Equal(before.record.Synced) {
		after.record.AgeFrom = time.Time{}
	}
	sy.mu.Unlock()
	if stopped {
		return errSettingsChanged
	}
	// Skip the write when nothing changed, to limit SD card wear.
	unchanged := after.record
	if s.maxAge == 0 && !before.record.Synced.IsZero() {
		unchanged.Synced = before.record.Synced
	}
	notStored := before.partsLost || before.saveError != nil
	if notStored || !bytes.Equal(model.Marshal(unchanged), model.Marshal(before.record)) {
		after = sy.save(s.config.Name, after)
	} else {
		after.unsaved = nil
	}
	sy.logChanges(s, before, after)

	sy.mu.Lock()
	if !after.record.Synced.Equal(before.record.Synced) {
		s.futureSeen = time.Time{}
	}
	s.contents, s.wantsCAs = after, wantsCAs
	s.planAfterSync(time.Now())
	sy.publish()
	storeOutdated := sy.rebuilding || notStored
	sy.mu.Unlock()
	if storeOutdated && after.saveError == nil {
		sy.reconcile()
	}
	return nil
}

// logChanges logs new content, errors and skipped entries.
func (sy *Syncer) logChanges(s *sourceState, before, after contents) {
	log := sy.log.With("source", s.config.Name)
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

func (c *contents) errorText() string {
	if c.saveError == nil || errors.Is(c.saveError, errUnsaved) {
		return c.record.Error
	}
	return strings.TrimSpace(c.record.Error + "\nthe latest state is not saved, and would not survive a restart: " + c.saveError.Error())
}

func (c *contents) notes() []string {
	notes := slices.Clone(c.record.Notes)
	for i := range c.record.Refs {
		notes = append(notes, c.record.Refs[i].Memo.Notes...)
	}
	return notes
}

// CheckSourceName returns an error, with the names to choose from, unless a source has this name.
func (sy *Syncer) CheckSourceName(name string) error {
	_, err := sy.choose([]string{name})
	return err
}
