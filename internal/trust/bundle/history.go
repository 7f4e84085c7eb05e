package bundle

import "slices"

// MaxRevisions is how many revisions a History keeps.
const MaxRevisions = 1024

// History lets a receiver tell whether a bundle follows from the one that it holds. After a restore from a
// backup it does not, although it was made later.
//
// A revision is a state of the origin's content. Its number is the time of the change in Unix nanoseconds,
// or higher if the clock was set back.
type History struct {
	// Revisions are in order, and end with the bundle's own.
	Revisions []int64 `cbor:"1,keyasint,omitempty"`
	// Changed has the revision in which each source last changed.
	Changed map[string]int64 `cbor:"2,keyasint,omitempty"`
	// Overruled are revisions that the origin's operator has chosen to replace, whatever they hold.
	Overruled []int64 `cbor:"3,keyasint,omitempty"`
}

// Current returns the newest revision, or 0 if there is none.
func (h *History) Current() int64 {
	if len(h.Revisions) == 0 {
		return 0
	}
	return h.Revisions[len(h.Revisions)-1]
}

// Lacks reports whether a revision is known not to be among the origin's. 0 stands for a bundle with no history.
func (h *History) Lacks(revision int64) bool {
	forgotten := len(h.Revisions) >= MaxRevisions && revision < h.Revisions[0]
	return revision != 0 && len(h.Revisions) > 0 && !forgotten && !slices.Contains(h.Revisions, revision) && !slices.Contains(h.Overruled, revision)
}
