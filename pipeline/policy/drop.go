package policy

import "slices"

// Drop forgets a held code that has turned out to be used. Like Refused, it also forgets the proofs of namesakes.
func (t *Traveller) Drop(digest [32]byte) {
	if i := slices.IndexFunc(t.held, func(c *code) bool { return c.credential().Digest == digest }); i >= 0 {
		used := t.held[i].credential()
		t.held = slices.Delete(t.held, i, i+1)
		t.Refused(used)
	}
}
