package scanner

import (
	"hash/maphash"
	"maps"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/codec/chunk"
)

const (
	// maxCodesInView bounds the memory for codes that a camera has seen lately.
	maxCodesInView = 1024
	// offerAgainAfter spaces the scans of a code that a camera sees in every frame, while the lane turns it away.
	offerAgainAfter = time.Second
)

// repeatFilter drops repeated reads of a code that is still in view. It stores hashes, never content.
type repeatFilter struct {
	traits Traits
	seed   maphash.Seed
	seen   map[uint64]*inView
	series map[int]*series // keyed by the number of parts
}

// inView is a code that was read lately.
type inView struct {
	seen, offered time.Time
	turnedAway    atomic.Bool
}

// offer notes that a scan of the code goes to the lane, and whether that turns it away.
func (v *inView) offer(scan *Scan) {
	v.offered = scan.At
	notifyDevice := scan.Answer
	scan.Answer = func(a Answer) {
		if a.TurnedAway {
			v.turnedAway.Store(true)
		}
		if notifyDevice != nil {
			notifyDevice(a)
		}
	}
}

// isDue reports whether a code that was turned away counts as a new scan.
func (r *repeatFilter) isDue(v *inView, scan *Scan) bool {
	return v.turnedAway.Load() && (!r.traits.WideView || scan.At.Sub(v.offered) >= offerAgainAfter)
}

// series is a code in several parts, which a phone shows in a loop. It is in
// view as long as any part is, however long the loop takes.
type series struct {
	inView
	parts map[int]uint64
	sent  map[int]bool
	// answer is the verdict on the part that was sent last, once it is in.
	answer *atomic.Pointer[Answer]
}

func newRepeatFilter(traits Traits) *repeatFilter {
	return &repeatFilter{traits: traits, seed: maphash.MakeSeed(), seen: map[uint64]*inView{}, series: map[int]*series{}}
}

func (r *repeatFilter) isNew(scan *Scan) bool {
	if r.traits.RepeatAfter <= 0 {
		return true
	}
	// Time out of sight ends at the first byte: a slow line can take longer than
	// the whole window to send one code.
	expired := func(seen time.Time) bool { return scan.Began.Sub(seen) >= r.traits.RepeatAfter }
	maps.DeleteFunc(r.seen, func(_ uint64, v *inView) bool { return expired(v.seen) })
	maps.DeleteFunc(r.series, func(_ int, s *series) bool { return expired(s.seen) })

	hash := maphash.Bytes(r.seed, scan.Data)
	if index, total, _, err := chunk.Cut(scan.Data); err == nil && total > 1 && scan.Damage == nil {
		return r.isNewPart(scan, hash, index, total)
	}
	if scan.Damage != nil {
		hash = ^hash
	}
	v := r.seen[hash]
	if !r.traits.WideView || len(r.seen) >= maxCodesInView {
		clear(r.seen)
		clear(r.series)
	}
	isNew := v == nil || r.isDue(v, scan) || len(scan.Data) == 0
	if isNew {
		v = &inView{}
		v.offer(scan)
	}
	r.seen[hash], v.seen = v, scan.At
	return isNew
}

func (r *repeatFilter) isNewPart(scan *Scan, hash uint64, index, total int) bool {
	s := r.series[total]
	if !r.traits.WideView {
		clear(r.seen)
		clear(r.series)
	}
	if s == nil || s.contradicts(index, hash) || r.isDue(&s.inView, scan) {
		s = &series{parts: map[int]uint64{}, sent: map[int]bool{}}
	}
	r.series[total] = s
	s.seen = scan.At
	if _, known := s.parts[index]; known && !s.needsResend(index, total) {
		return false
	}
	s.parts[index], s.sent[index] = hash, true
	s.offer(scan)

	answer, notifyDevice := new(atomic.Pointer[Answer]), scan.Answer
	s.answer = answer
	scan.Answer = func(a Answer) {
		answer.Store(&a)
		notifyDevice(a)
	}
	return true
}

func (s *series) contradicts(index int, hash uint64) bool {
	known, ok := s.parts[index]
	return ok && known != hash
}

// needsResend reports whether a part that was seen before must be forwarded again. That is the case
// when all parts were sent and the series is still unfinished: the pipeline has dropped the early
// ones, and would otherwise never get them.
func (s *series) needsResend(index, total int) bool {
	answer := s.answer.Load()
	if answer == nil || len(s.parts) < total {
		return false
	}
	if !awaitsParts(answer) {
		s.answer.Store(nil)
		return false
	}
	if len(s.sent) >= total {
		clear(s.sent)
	}
	return !s.sent[index]
}

// awaitsParts reports whether an answer is pending because parts are missing, and not because a
// valid credential is waiting for a boarding pass.
func awaitsParts(answer *Answer) bool {
	var verdict struct {
		Valid bool `json:"valid"`
	}
	return answer.Result == "pending" && (answer.JSON == nil || json.Unmarshal(answer.JSON(), &verdict) != nil || !verdict.Valid)
}
