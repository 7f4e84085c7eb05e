package trust

// MaxChains is the bound of the chain cache.
const MaxChains = maxChains

// Chains returns the number of cached chains.
func (s *Snapshot) Chains() int { return len(s.chains.byDER) }

// CacheChain puts an entry in the cache.
func (s *Snapshot) CacheChain(der []byte) { s.chains.put(der, []*Signer{nil}) }
