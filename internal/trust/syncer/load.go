package syncer

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// errUnsaved marks contents that are newer than the store.
var errUnsaved = errors.New("not saved yet")

// load fills each source of a draft with the contents in memory under the same name, or else with the
// store's. The caller holds commitMu.
func (sy *Syncer) load(draft *Syncer) error {
	sy.mu.Lock()
	inMemory := map[string]sourceState{}
	for _, s := range sy.sources {
		inMemory[s.config.Name] = *s
	}
	rebuilding := sy.rebuilding
	sy.mu.Unlock()

	fill := func(r *store.Tx) error {
		draft.rebuilding = rebuilding || r.Rebuilding() && len(inMemory) == 0
		for _, s := range draft.sources {
			old, running := inMemory[s.config.Name]
			if !running {
				record, err := r.Record(s.config.Name)
				if err != nil {
					return err
				}
				if record != nil {
					old.record = *record
				}
			}
			err := s.adopt(old.contents, r)
			if running && isStoreLoss(err) {
				rebuilding, draft.rebuilding = true, true
				err = s.adopt(contents{}, r)
			}
			if err != nil {
				return err
			}
			s.plan(time.Now())
			if unchanged := running && old.settings == s.settings && old.timing == s.timing; unchanged && old.cancel == nil {
				s.schedule, s.futureSeen, s.lag = old.schedule, old.futureSeen, old.lag
			}
		}
		return nil
	}
	if sy.store == nil {
		return fill(new(store.Tx))
	}
	if len(inMemory) == 0 {
		sy.store.ChangedExternally()
	}
	err := sy.store.View(fill)
	switch {
	case err == nil:
		return nil
	case isStoreLoss(err):
		sy.setAside(err)
		rebuilding = rebuilding || len(inMemory) == 0
		for name, old := range inMemory {
			old.partsLost = true
			inMemory[name] = old
		}
	case errors.Is(err, store.ErrNewer), slices.ContainsFunc(draft.sources, func(s *sourceState) bool { return s.maxAge > 0 }):
		return err
	default: // files alone need no store
		draft.store = nil
	}
	return fill(new(store.Tx))
}

// adopt takes over earlier contents, as far as the settings still allow.
func (s *sourceState) adopt(c contents, r *store.Tx) error {
	if c.record.Type != s.config.Type || s.isLocal() && c.record.Origin != s.traits.Origin {
		changed := c.record.Type != ""
		c = contents{record: store.Record{Type: s.config.Type, Origin: s.traits.Origin}}
		if changed {
			c.saveError = errUnsaved
		}
	}
	refs := s.config.Adopt(c.record.Refs, c.record.Origin)
	if len(refs) < len(c.record.Refs) {
		c.record.Settings, c.record.Held, c.saveError = model.Hash{}, nil, errUnsaved
		if len(refs) == 0 {
			c.record.Synced = time.Time{}
		}
	}
	if c.record.Refs = refs; c.index == nil || c.index.Digest != model.DigestOf(refs) {
		var err error
		if c.index, err = model.Compile(refs, overlay(r.Part, c.unsaved)); err != nil {
			return err
		}
	}
	s.contents, s.futureSeen = c, c.record.AgeFrom
	return nil
}

// overlay reads parts from memory before it turns to the store.
func overlay(stored model.Reader, layers ...map[model.Hash][]byte) model.Reader {
	return func(hash model.Hash) ([]byte, error) {
		for _, layer := range layers {
			if data := layer[hash]; data != nil {
				return data, nil
			}
		}
		return stored(hash)
	}
}

// view calls use with a reader of the layers and the store. What it reads is valid only during the call.
func (sy *Syncer) view(use func(model.Reader) error, layers ...map[model.Hash][]byte) error {
	// Trying without the store first lets a whole download replace a broken one.
	err := use(overlay(new(store.Tx).Part, layers...))
	if sy.store == nil || !errors.Is(err, store.ErrMissing) {
		return err
	}
	return sy.store.View(func(r *store.Tx) error { return use(overlay(r.Part, layers...)) })
}

// reader returns a reader that copies each part, for reading a few single parts.
func (sy *Syncer) reader(layers ...map[model.Hash][]byte) model.Reader {
	return func(hash model.Hash) (data []byte, err error) {
		err = sy.view(func(read model.Reader) error {
			part, err := read(hash)
			data = bytes.Clone(part)
			return err
		}, layers...)
		return data, err
	}
}

// setAside replaces a damaged store. What is in memory stays in force, and each source is fetched again.
// The caller holds commitMu.
func (sy *Syncer) setAside(cause error) {
	if sy.readOnly {
		return
	}
	sy.log.Error("the trust store is damaged; it is set aside and will be rebuilt", "cause", cause)
	if err := sy.store.ReplaceDamaged(); err != nil {
		sy.log.Error("the damaged trust store cannot be replaced", "error", err)
	}
	sy.mu.Lock()
	defer sy.mu.Unlock()
	for _, s := range sy.sources {
		s.markLost()
	}
}

// markLost notes that the store no longer has the source. The caller holds mu.
func (s *sourceState) markLost() { s.partsLost, s.next, s.filesHash = true, time.Time{}, model.Hash{} }

// save writes contents to the store, and returns them with the outcome. The caller holds commitMu.
func (sy *Syncer) save(name string, c contents) contents {
	if sy.readOnly || sy.store == nil || c.partsLost {
		c.saveError = errUnsaved
		return c
	}
	err := sy.store.Save(name, &c.record, c.unsaved)
	if errors.Is(err, store.ErrDamaged) {
		sy.setAside(err)
		err = sy.store.Save(name, &c.record, c.unsaved)
	}
	switch c.saveError = err; {
	case err == nil:
		c.unsaved = nil
	case errors.Is(err, store.ErrMissing):
		c.partsLost, c.saveError = true, errUnsaved
	}
	return c
}

// reconcile updates the store from memory: it saves what is unsaved, deletes the sources that are no longer
// configured, and ends a complete rebuild. The caller holds commitMu.
func (sy *Syncer) reconcile() {
	if sy.readOnly || sy.store == nil {
		return
	}
	var names []string
	for _, s := range sy.list() {
		names = append(names, s.config.Name)
		if c := sy.contentsOf(s); c.saveError != nil {
			c = sy.save(s.config.Name, c)
			sy.mu.Lock()
			s.contents = c
			sy.mu.Unlock()
		}
	}
	var stray, marked bool
	_ = sy.store.View(func(r *store.Tx) error { // a fault shows at the next save
		stray = slices.ContainsFunc(r.Names(), func(name string) bool { return !slices.Contains(names, name) })
		marked = r.Rebuilding()
		return nil
	})
	if stray {
		if err := sy.store.Retain(names); err != nil {
			sy.log.Warn("a removed trust source cannot be deleted from the store", "error", err)
		}
	}
	sy.mu.Lock()
	sy.rebuilding = sy.rebuilding && slices.ContainsFunc(sy.sources, (*sourceState).awaitsRebuild)
	whole := !sy.rebuilding && !slices.ContainsFunc(sy.sources, func(s *sourceState) bool { return s.partsLost || s.saveError != nil })
	sy.mu.Unlock()
	if marked && whole && sy.store.Rebuilt() == nil {
		sy.log.Info("the trust store is rebuilt")
	}
}

func (sy *Syncer) contentsOf(s *sourceState) contents {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	return s.contents
}

// reload reads a store that was changed from outside: by a command that was syncing as the daemon started,
// a technician, or a failing disk.
func (sy *Syncer) reload() {
	sy.commitMu.Lock()
	defer sy.commitMu.Unlock()
	err := sy.store.View(func(r *store.Tx) error {
		for _, s := range sy.list() {
			record, err := r.Record(s.config.Name)
			if err != nil {
				return err
			}
			c := sy.contentsOf(s)
			if record == nil || record.Settings != s.settings || record.Synced.Before(c.record.Synced) {
				if record == nil || model.DigestOf(record.Refs) != c.index.Digest {
					sy.mu.Lock()
					s.markLost()
					sy.mu.Unlock()
				}
				continue
			}
			index, err := model.Compile(record.Refs, r.Part)
			if err != nil {
				return err
			}
			sy.mu.Lock()
			s.contents, s.filesHash = contents{record: *record, index: index}, model.Hash{}
			sy.publish()
			sy.mu.Unlock()
		}
		return nil
	})
	if isStoreLoss(err) {
		sy.setAside(err)
	}
}
