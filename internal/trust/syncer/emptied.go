package syncer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
)

func hasKeys(refs []model.Ref) bool {
	total := model.Total(refs)
	return total.Signers+total.Authorities > 0
}

// suppliers returns the new history.Suppliers, which is the last if no source has a key.
func (sy *Syncer) suppliers(last map[string]string) map[string]string {
	found := map[string]string{}
	for _, s := range sy.list() {
		if c := sy.contentsOf(s); hasKeys(c.record.Refs) {
			found[s.config.Name] = c.folders
		}
	}
	if len(found) == 0 {
		return last
	}
	return found
}

// checkEmptied is for trust with no key. It returns nil if the keys were withdrawn, which receivers must
// learn, and an error if this machine may only be unready, which must not cost them theirs. The caller
// holds commitMu.
func (sy *Syncer) checkEmptied() error {
	h, _ := sy.loadHistory()
	if h.Emptied {
		return nil
	}
	sources := slices.DeleteFunc(slices.Clone(sy.list()), func(s *sourceState) bool { return s.traits.OnlyCRLs })
	if len(h.Suppliers) == 0 { // only a download can show that it has no key: an empty folder may be a new one
		if len(sources) == 0 || slices.ContainsFunc(sources, func(s *sourceState) bool { return s.isLocal() || sy.doubt(s, "") != "" }) {
			return errors.New(`no key is trusted here, so there is nothing to export; run "sealgate trust sync" first`)
		}
		return nil
	}
	refuse := func(cause string) error {
		return fmt.Errorf(`no key is trusted here, but %s; mend that, or withdraw every exported key with "sealgate trust sync --accept"`, cause)
	}
	sy.mu.Lock()
	unlisted := sy.config.Sources == nil
	sy.mu.Unlock()
	if unlisted {
		return refuse("the configuration has lost trust.sources")
	}
	// Any other source matters only if it may have taken a supplier's place.
	kept := slices.DeleteFunc(slices.Clone(sources), func(s *sourceState) bool {
		_, supplied := h.Suppliers[s.config.Name]
		return !supplied
	})
	if len(kept) == len(h.Suppliers) {
		sources = kept
	}
	for _, s := range sources {
		if doubt := sy.doubt(s, h.Suppliers[s.config.Name]); doubt != "" {
			return refuse(fmt.Sprintf("source %q %s", s.config.Name, doubt))
		}
	}
	return nil
}

// doubt says why a source with no key may yet have some, or returns "". folders are those that its keys
// came from, if any.
func (sy *Syncer) doubt(s *sourceState, folders string) string {
	switch c := sy.contentsOf(s); {
	case !s.isLocal() && (c.record.Synced.IsZero() || c.record.Settings != s.settings):
		return "has yet to sync"
	case s.isLocal() && folders != "" && (folders != c.folders || folders != source.Folders(s.traits)):
		return "has another folder than before, as when a disk is not mounted"
	case c.unread:
		return "has a file that cannot be read"
	}
	return ""
}

// confirmEmptied takes the operator's word that the keys which were exported before are to be withdrawn.
func (sy *Syncer) confirmEmptied() {
	sy.commitMu.Lock()
	defer sy.commitMu.Unlock()
	sy.mu.Lock()
	sources := sy.published
	sy.mu.Unlock()
	if h, _ := sy.loadHistory(); len(h.Suppliers) > 0 && !slices.ContainsFunc(sources, func(s model.Source) bool { return hasKeys(s.Refs) }) {
		sy.revise(sources, true)
	}
}
