package snapshot

// MaxChains is the bound of the chain cache.
const MaxChains = maxChains

// Chains returns the number of cached chains.
func (s *Snapshot) Chains() int { return len(s.chains.byDER) }

// MaxSigners is the bound of a source's parsed signers.
const MaxSigners = maxSigners

// Signers returns the number of parsed signers that are kept.
func (s *Snapshot) Signers() (count int) {
	for _, src := range s.sources {
		for i := range src.signers {
			if src.signers[i].Load() != nil {
				count++
			}
		}
	}
	return count
}

// CacheChain puts an entry in the cache.
func (s *Snapshot) CacheChain(der []byte) { s.chains.put(der, []*Signer{nil}) }
