package gate

import (
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/gate/lane"
)

const maxRecentUses = 4096

// recentUses holds the uses of the latest greens, so that giving one code back also frees the others of
// its green, such as the boarding pass.
type recentUses struct {
	mu   sync.Mutex
	uses []*use // the oldest first
}

func (r *recentUses) add(u *use) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.uses = append(r.uses[max(len(r.uses)-maxRecentUses+1, 0):], u)
}

func (r *recentUses) find(digest [32]byte) *use {
	r.mu.Lock()
	uses := r.uses // only ever appended to
	r.mu.Unlock()
	for _, u := range slices.Backward(uses) {
		if slices.Contains(u.digests, digest) {
			return u
		}
	}
	return nil
}

// useOf returns the use that holds those of the codes that have opened this gate, or nil if none has.
func (r *records) useOf(digests [][32]byte) lane.Proofs {
	all := &uses{records: r}
	for _, digest := range digests {
		switch u := r.recent.find(digest); {
		case r.recorder.Check([][32]byte{digest}, time.Now()) == nil:
		case u == nil:
			all.older = append(all.older, digest)
		case !slices.Contains(all.recent, u):
			all.recent = append(all.recent, u)
		}
	}
	switch {
	case all.older != nil, len(all.recent) > 1:
		return all
	case len(all.recent) == 1: // the lane knows a timed-out green by this value
		return all.recent[0]
	}
	return nil
}

// uses is the uses of several greens, or of greens that are no longer recent.
type uses struct {
	records *records
	recent  []*use
	older   [][32]byte
}

func (us *uses) Release() {
	for _, u := range us.recent {
		u.Release()
	}
	us.records.recorder.Release(us.older)
	if m := us.records.fleet.Load(); m != nil && us.older != nil {
		m.ReleaseOwn(us.older)
	}
}
