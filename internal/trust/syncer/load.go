package syncer

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// errUnsaved marks a holding that is newer than the store.
var errUnsaved = errors.New("not saved yet")

// load gives each source of a draft its holding: the one in memory under the
// same name, or else the store's. The caller holds changing.
func (k *Keeper) load(draft *Keeper) error {
	k.mu.Lock()
	inMemory := map[string]kept{}
	for _, s := range k.sources {
		inMemory[s.config.Name] = *s
	}
	rebuilding := k.rebuilding
	k.mu.Unlock()

	fill := func(r *store.Reading) error {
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
			err := s.adopt(old.holding, r)
			if running && isLoss(err) {
				rebuilding, draft.rebuilding = true, true
				err = s.adopt(holding{}, r)
			}
			if err != nil {
				return err
			}
			if s.plan(time.Now()); running && old.settings == s.settings && old.timing == s.timing && old.cancel == nil {
				s.schedule, s.doubted, s.lag = old.schedule, old.doubted, old.lag
			}
		}
		return nil
	}
	if k.store == nil {
		return fill(new(store.Reading))
	}
	if len(inMemory) == 0 {
		k.store.Touched()
	}
	err := k.store.View(fill)
	switch {
	case err == nil:
		return nil
	case isLoss(err):
		k.setAside(err)
		rebuilding = rebuilding || len(inMemory) == 0
		for name, old := range inMemory {
			old.gone = true
			inMemory[name] = old
		}
	case errors.Is(err, store.ErrNewer), slices.ContainsFunc(draft.sources, func(s *kept) bool { return s.maxAge > 0 }):
		return err
	default: // files alone need no store
		draft.store = nil
	}
	return fill(new(store.Reading))
}

// adopt takes over an earlier holding, as far as the settings still allow it.
func (s *kept) adopt(h holding, r *store.Reading) error {
	local := s.every == 0 && !s.traits.Relayed
	if h.record.Type != s.config.Type || local && h.record.Origin != s.traits.Origin {
		changed := h.record.Type != ""
		h = holding{record: store.Record{Type: s.config.Type, Origin: s.traits.Origin}}
		if changed {
			h.saveError = errUnsaved
		}
	}
	refs := s.config.Adopt(h.record.Refs, h.record.Origin)
	if len(refs) < len(h.record.Refs) {
		h.record.Settings, h.record.Held, h.saveError = model.Hash{}, nil, errUnsaved
		if len(refs) == 0 {
			h.record.Synced = time.Time{}
		}
	}
	if h.record.Refs = refs; h.index == nil || h.index.Digest != model.DigestOf(refs) {
		var err error
		if h.index, err = model.Compile(refs, overlay(r.Part, h.unsaved)); err != nil {
			return err
		}
	}
	s.holding, s.doubted = h, h.record.Doubted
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

// view lends a reader of the layers and the store, opened once for all parts.
func (k *Keeper) view(use func(model.Reader) error, layers ...map[model.Hash][]byte) error {
	// Trying without the store first lets a whole download replace a broken one.
	err := use(overlay(new(store.Reading).Part, layers...))
	if k.store == nil || !errors.Is(err, store.ErrMissing) {
		return err
	}
	return k.store.View(func(r *store.Reading) error { return use(overlay(r.Part, layers...)) })
}

// reader returns a reader whose results last, for the odd single part.
func (k *Keeper) reader(layers ...map[model.Hash][]byte) model.Reader {
	return func(hash model.Hash) (data []byte, err error) {
		err = k.view(func(read model.Reader) error {
			lent, err := read(hash)
			data = bytes.Clone(lent)
			return err
		}, layers...)
		return data, err
	}
}

// setAside replaces a damaged store. What is in memory stays in force, and each
// source is fetched afresh. The caller holds changing.
func (k *Keeper) setAside(cause error) {
	if k.readOnly {
		return
	}
	k.log.Error("the trust store is damaged; it is set aside and will be rebuilt", "cause", cause)
	if err := k.store.SetAside(); err != nil {
		k.log.Error("the damaged trust store cannot be replaced", "error", err)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, s := range k.sources {
		s.lose()
	}
}

// lose notes that the store no longer has the source. The caller holds mu.
func (s *kept) lose() { s.gone, s.next, s.surveyed = true, time.Time{}, model.Hash{} }

// save writes a holding, and returns it as it then stands. The caller holds changing.
func (k *Keeper) save(name string, h holding) holding {
	if k.readOnly || k.store == nil || h.gone {
		h.saveError = errUnsaved
		return h
	}
	err := k.store.Save(name, &h.record, h.unsaved)
	if errors.Is(err, store.ErrDamaged) {
		k.setAside(err)
		err = k.store.Save(name, &h.record, h.unsaved)
	}
	switch h.saveError = err; {
	case err == nil:
		h.unsaved = nil
	case errors.Is(err, store.ErrMissing):
		h.gone, h.saveError = true, errUnsaved
	}
	return h
}

// tidy brings the store into line with memory: it saves what is unsaved, drops
// the sources that are no longer configured, and ends a rebuild that is
// complete. The caller holds changing.
func (k *Keeper) tidy() {
	if k.readOnly || k.store == nil {
		return
	}
	var names []string
	for _, s := range k.list() {
		names = append(names, s.config.Name)
		if h := k.holdingOf(s); h.saveError != nil {
			h = k.save(s.config.Name, h)
			k.mu.Lock()
			s.holding = h
			k.mu.Unlock()
		}
	}
	var stray, marked bool
	_ = k.store.View(func(r *store.Reading) error { // a fault shows at the next save
		stray = slices.ContainsFunc(r.Names(), func(name string) bool { return !slices.Contains(names, name) })
		marked = r.Rebuilding()
		return nil
	})
	if stray {
		if err := k.store.Retain(names); err != nil {
			k.log.Warn("a removed trust source cannot be deleted from the store", "error", err)
		}
	}
	k.mu.Lock()
	if k.rebuilding && !slices.ContainsFunc(k.sources, (*kept).missed) {
		k.rebuilding = false
	}
	whole := !k.rebuilding && !slices.ContainsFunc(k.sources, func(s *kept) bool { return s.gone || s.saveError != nil })
	k.mu.Unlock()
	if marked && whole && k.store.Rebuilt() == nil {
		k.log.Info("the trust store is rebuilt")
	}
}

func (k *Keeper) holdingOf(s *kept) holding {
	k.mu.Lock()
	defer k.mu.Unlock()
	return s.holding
}

// reload looks at a store that something else has touched: a command that was
// syncing as the daemon started, a technician, or a failing disk.
func (k *Keeper) reload() {
	k.changing.Lock()
	defer k.changing.Unlock()
	err := k.store.View(func(r *store.Reading) error {
		for _, s := range k.list() {
			record, err := r.Record(s.config.Name)
			if err != nil {
				return err
			}
			h := k.holdingOf(s)
			if record == nil || record.Settings != s.settings || record.Synced.Before(h.record.Synced) {
				if record == nil || model.DigestOf(record.Refs) != h.index.Digest {
					k.mu.Lock()
					s.lose()
					k.mu.Unlock()
				}
				continue
			}
			index, err := model.Compile(record.Refs, r.Part)
			if err != nil {
				return err
			}
			k.mu.Lock()
			s.holding, s.surveyed = holding{record: *record, index: index}, model.Hash{}
			k.publish()
			k.mu.Unlock()
		}
		return nil
	})
	if isLoss(err) {
		k.setAside(err)
	}
}
