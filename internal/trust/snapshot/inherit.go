package snapshot

import (
	"maps"

	"github.com/sealgate/sealgate/internal/trust/model"
)

// Inherit readies the signers that an earlier snapshot had in use, so that no
// scan pays for a sync. Only what cannot change is taken over: how a key
// parses, and whether it made a signature. Its standing is worked out afresh.
func (s *Snapshot) Inherit(earlier *Snapshot) {
	for _, src := range earlier.sources {
		for i := range src.kept {
			if place := src.kept[i].Load(); place != nil {
				s.inheritSigner(place.Load())
			}
		}
	}
	earlier.chains.mu.RLock()
	chains := maps.Clone(earlier.chains.byDER)
	earlier.chains.mu.RUnlock()
	for _, ways := range chains {
		issued := map[model.Hash]bool{}
		for _, way := range ways {
			issued[way.authority.listed.Fingerprint] = true
		}
		for _, signer := range s.chain(ways[0].Certificate, issued) {
			s.standingOf(signer)
		}
	}
}

func (s *Snapshot) inheritSigner(old *Signer) {
	if old == nil {
		return
	}
	for _, src := range s.sources {
		for position := range src.Index.Find(model.ByFingerprint, string(old.listed.Fingerprint[:])) {
			same := string(src.Index.Entries[position].DER) == string(old.listed.DER)
			if same && src.signers[position].Load() == nil {
				s.standingOf(src.keep(position, old.Key, old.Certificate))
			}
		}
	}
}
