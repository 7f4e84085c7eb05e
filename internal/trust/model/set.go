package model

import "math/bits"

// digestSet is an open-addressed table of uniform 64-bit digests, of a size
// fixed in advance. It takes 10 bytes an item where a Go map takes 20 to 40,
// and the collector never scans it. With ten million items, one look-up in
// 10^12 is a false match, which gives a red and never a green.
type digestSet []uint64

func newDigestSet(items int) digestSet { return make(digestSet, items+items/4+1) }

// slot returns where the digest is, or the empty slot where it would go.
func (s digestSet) slot(digest uint64) *uint64 {
	i, _ := bits.Mul64(digest, uint64(len(s)))
	for s[i] != 0 && s[i] != digest {
		if i++; i == uint64(len(s)) {
			i = 0
		}
	}
	return &s[i]
}

func (s digestSet) add(digest uint64) {
	digest = max(digest, 1) // 0 marks an empty slot
	*s.slot(digest) = digest
}

func (s digestSet) has(digest uint64) bool { return *s.slot(max(digest, 1)) != 0 }
