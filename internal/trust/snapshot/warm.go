package snapshot

import (
	"maps"

	"github.com/sealgate/sealgate/internal/trust/model"
)

// WarmFrom fills the caches with the signers that an earlier snapshot had in use, so
// that scans are no slower after a sync. It copies only what cannot change: parsed
// keys and verified certificate signatures. Each signer's status is computed again.
func (s *Snapshot) WarmFrom(earlier *Snapshot) {
	for _, src := range earlier.sources {
		for i := range src.cached {
			if slot := src.cached[i].Load(); slot != nil {
				s.copySigner(slot.Load())
			}
		}
	}
	earlier.chains.mu.RLock()
	chains := maps.Clone(earlier.chains.byDER)
	earlier.chains.mu.RUnlock()
	for _, signers := range chains {
		issued := map[model.Hash]bool{}
		for _, known := range signers {
			issued[known.authority.entry.Fingerprint] = true
		}
		for _, signer := range s.chain(signers[0].Certificate, issued) {
			s.statusOf(signer)
		}
	}
}

func (s *Snapshot) copySigner(old *Signer) {
	if old == nil {
		return
	}
	for _, src := range s.sources {
		for position := range src.Index.Find(model.ByFingerprint, string(old.entry.Fingerprint[:])) {
			same := string(src.Index.Entries[position].DER) == string(old.entry.DER)
			if same && src.signers[position].Load() == nil {
				s.statusOf(src.cache(position, old.Key, old.Certificate))
			}
		}
	}
}
