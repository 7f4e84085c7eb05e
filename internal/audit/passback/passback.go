package passback

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Capacity is the maximum number of uses. Beyond it the oldest are dropped.
	Capacity = 200_000
	// settleTime is how long after a boot the wall clock may still be wrong.
	settleTime = 10 * time.Minute
)

// Now is a reading of both clocks.
type Now struct {
	Uptime time.Duration
	Wall   time.Time
}

// Mark is the keyed hash of a proof's signed content.
type Mark [16]byte

// Marker computes marks. It is not safe for concurrent use.
type Marker struct {
	mac    hash.Hash
	buffer [sha256.Size]byte
}

// NewMarker returns a marker for a secret key.
func NewMarker(key []byte) *Marker { return &Marker{mac: hmac.New(sha256.New, key)} }

// Mark returns the mark of a digest.
func (m *Marker) Mark(digest [32]byte) Mark {
	m.buffer = digest
	m.mac.Reset()
	m.mac.Write(m.buffer[:])
	return Mark(m.mac.Sum(m.buffer[:0]))
}

// use is one use of a proof. Uses form a linked list from oldest to newest. Only the newest's next
// ever changes, so the list can be saved without the lock.
type use struct {
	id   uint64
	mark Mark
	// tick is on the table's timeline: the sum of all uptime that it has seen.
	tick time.Duration
	// wall is in Unix nanoseconds for a use before the last boot, and else 0.
	wall int64
	next *use
	// released is set for a use that no longer counts, and is not to be stored.
	released atomic.Bool
}

// Table holds the recent uses. It is safe for concurrent use.
type Table struct {
	boot string

	mu             sync.Mutex
	marker         *Marker
	origin         time.Duration // the timeline's reading at the last boot
	uses           map[Mark]*use
	oldest, newest *use
	length         int
	lastID         uint64
	firstOfBoot    uint64 // the lowest id that this boot has given
	overflowed     time.Duration

	// saved is the newest use in the store, and savedOffset the wall clock less
	// the uptime when the store was last written.
	saved       *use
	savedOldest uint64
	savedOffset time.Time
	// released has the ids of the uses that are yet to be removed from the store.
	released []uint64
}

// New returns an empty table. boot is unique to this boot of the machine, or
// empty if that is not known.
func New(key []byte, boot string) *Table {
	return &Table{boot: boot, marker: NewMarker(key), uses: map[Mark]*use{}, firstOfBoot: 1}
}

// Used reports whether any of the proofs was used within the window, and how
// long ago.
func (t *Table) Used(digests [][32]byte, now Now, window time.Duration) (ago time.Duration, used bool) {
	return t.lookup(digests, now, window, false)
}

// Claim is like Used, and if none was used it marks all of the proofs as used now.
func (t *Table) Claim(digests [][32]byte, now Now, window time.Duration) (ago time.Duration, used bool) {
	return t.lookup(digests, now, window, true)
}

// Release forgets the uses of proofs.
func (t *Table) Release(digests [][32]byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, digest := range digests {
		if u := t.uses[t.marker.Mark(digest)]; u != nil {
			u.released.Store(true)
			t.released = append(t.released, u.id)
			delete(t.uses, u.mark)
		}
	}
}

// GiveBack releases the proofs that it has not released within the window, and returns those. It
// remembers that as the use of a derived digest, which is stored and expires like any other.
func (t *Table) GiveBack(digests [][32]byte, now Now, window time.Duration) (freed [][32]byte) {
	for _, digest := range digests {
		derived := sha256.Sum256(append([]byte("given back "), digest[:]...))
		if _, before := t.Claim([][32]byte{derived}, now, window); !before {
			freed = append(freed, digest)
		}
	}
	t.Release(freed)
	return freed
}

func (t *Table) lookup(digests [][32]byte, now Now, window time.Duration, claim bool) (ago time.Duration, used bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	marks := make([]Mark, 0, 8)
	for _, digest := range digests {
		mark := t.marker.Mark(digest)
		marks = append(marks, mark)
		if u := t.uses[mark]; u != nil {
			if age := t.age(u, now, true); age < window && (!used || age < ago) {
				ago, used = age, true
			}
		}
	}
	if used || !claim {
		return ago, used
	}
	for _, mark := range marks {
		if t.length >= Capacity {
			if t.age(t.oldest, now, true) < window {
				t.overflowed = now.Uptime
			}
			t.dropOldest()
		}
		t.lastID++
		t.add(&use{id: t.lastID, mark: mark, tick: t.origin + now.Uptime})
	}
	return 0, false
}

// age is never less than the uptime that has passed, so a wall clock that was
// set back cannot lock anyone out for longer than the window.
func (t *Table) age(u *use, now Now, byWall bool) time.Duration {
	age := max(t.origin+now.Uptime-u.tick, 0)
	if byWall && u.wall != 0 {
		return max(age, now.Wall.Sub(time.Unix(0, u.wall)))
	}
	return age
}

func (t *Table) add(u *use) {
	if t.newest != nil {
		t.newest.next = u
	}
	if t.oldest == nil {
		t.oldest = u
	}
	t.newest, t.uses[u.mark] = u, u
	t.length++
}

func (t *Table) dropOldest() {
	u := t.oldest
	if t.uses[u.mark] == u {
		delete(t.uses, u.mark)
	}
	t.oldest = u.next
	t.length--
}

// Expire drops the uses older than the window. It ignores the wall clock until settleTime after a
// boot.
func (t *Table) Expire(now Now, window time.Duration) {
	for t.expireOne(now, window) { // releases the lock each time, so that no scan waits
		continue
	}
}

func (t *Table) expireOne(now Now, window time.Duration) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.oldest == nil || t.age(t.oldest, now, now.Uptime >= settleTime) < window {
		return false
	}
	t.dropOldest()
	return true
}

// Overflowing reports whether a use that would still count was forgotten for
// lack of room.
func (t *Table) Overflowing(now Now, window time.Duration) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.overflowed != 0 && now.Uptime-t.overflowed < window
}
