package syncer

import (
	"maps"
	"os"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
)

// history is the record of what a state folder has exported. It has a file of its own, since an export
// does not write to the store.
type history struct {
	bundle.History
	// Digests has the content of each source in the current revision.
	Digests map[string]model.Hash `cbor:"100,keyasint"`
	// Suppliers are the sources that had keys in the last bundle with any, each with its contents.folders.
	Suppliers map[string]string `cbor:"101,keyasint,omitempty"`
	// Emptied means that their keys have since been withdrawn on purpose.
	Emptied bool `cbor:"102,keyasint,omitempty"`
}

// loadHistory returns the current history, and the one in the file. The caller holds commitMu.
func (sy *Syncer) loadHistory() (current, stored history) {
	if sy.store == nil {
		return current, stored
	}
	if data, err := os.ReadFile(sy.store.HistoryPath()); err != nil || model.Unmarshal(data, &stored) != nil {
		stored = history{}
	}
	if stored.Current() > sy.history.Current() {
		return stored, stored
	}
	return sy.history, stored
}

// revise returns the history for a bundle of these sources, with a new revision if they have changed or if
// earlier revisions are overruled. emptied says that they have no key, on purpose. The caller holds commitMu.
func (sy *Syncer) revise(sources []model.Source, emptied bool, overruled ...int64) bundle.History {
	if sy.store == nil {
		return bundle.History{}
	}
	h, stored := sy.loadHistory()
	suppliers := sy.suppliers(h.Suppliers)
	digests := map[string]model.Hash{}
	for _, s := range sources {
		digests[s.Name] = model.DigestOf(s.Refs)
	}
	if !maps.Equal(digests, h.Digests) || len(overruled) > 0 || emptied != h.Emptied {
		revision, changed := max(time.Now().UnixNano(), h.Current()+1), map[string]int64{}
		for name, digest := range digests {
			if changed[name] = h.Changed[name]; digest != h.Digests[name] {
				changed[name] = revision
			}
		}
		h.History = bundle.History{Revisions: appendRecent(h.Revisions, revision), Changed: changed, Overruled: appendRecent(h.Overruled, overruled...)}
	}
	h.Digests, h.Suppliers, h.Emptied = digests, suppliers, emptied
	unsaved := h.Current() != stored.Current() || !maps.Equal(h.Suppliers, stored.Suppliers)
	// A daemon tries again at its next export. A command cannot, so its next bundle would seem to come from a backup.
	if unsaved && atomicfile.WriteFile(sy.store.HistoryPath(), model.Marshal(h), 0o640) != nil && sy.readOnly {
		return bundle.History{}
	}
	sy.history = h
	return h.History
}

func appendRecent(revisions []int64, more ...int64) []int64 {
	all := slices.Concat(revisions, more)
	return all[max(len(all)-bundle.MaxRevisions, 0):]
}

// Overrule makes the receivers that hold one of these revisions take the next bundle as it is.
func (sy *Syncer) Overrule(revisions ...int64) {
	sy.commitMu.Lock()
	defer sy.commitMu.Unlock()
	sy.mu.Lock()
	sources := sy.published
	sy.mu.Unlock()
	h, _ := sy.loadHistory()
	sy.revise(sources, h.Emptied, revisions...)
}

// Revision returns the origin's revision that a bundle source holds, and the origin's sources of which it
// has refused an older content.
func (sy *Syncer) Revision(name string) (revision int64, ahead []string) {
	for _, s := range sy.list() {
		if s.config.Name == name {
			return source.Revision(sy.contentsOf(s).record.Refs)
		}
	}
	return 0, nil
}

// SyncSoon makes Run download each source at once, unless its server has asked for a pause.
func (sy *Syncer) SyncSoon() {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	for _, s := range sy.sources {
		if s.every > 0 && !s.record.RetryAt.After(time.Now()) {
			s.next = time.Time{}
		}
	}
}

// NotSyncedSince names the sources whose next download is still to bring them past a time.
func (sy *Syncer) NotSyncedSince(t time.Time) (names []string) {
	for _, s := range sy.list() {
		if s.every > 0 && !s.traits.Relayed && sy.contentsOf(s).record.Synced.Before(t) {
			names = append(names, s.config.Name)
		}
	}
	return names
}
