package passback

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/platform/boltfile"
)

// A use is stored under its id, as its mark, its tick and its wall time.
const (
	bucketUses  = "uses"
	bucketState = "passback"
	keyTimeline = "timeline"
	useSize     = len(Mark{}) + 8 + 8
	// minClockStep is the smallest change of the wall clock after which stored wall times are rewritten.
	minClockStep = 2 * time.Second
)

// timeline ties the ticks of stored uses to a boot.
type timeline struct {
	Boot        string `json:"boot"`
	Origin      int64  `json:"origin"`
	Latest      int64  `json:"latest"`
	FirstOfBoot uint64 `json:"first_of_boot"`
}

// Load reads the stored uses. Uses added before it, while the store was unreadable, are kept as newer.
func (t *Table) Load(tx *bolt.Tx, now Now) error {
	state, stored := tx.Bucket([]byte(bucketState)), tx.Bucket([]byte(bucketUses))
	if state == nil || stored == nil {
		return nil
	}
	var line timeline
	if err := json.Unmarshal(state.Get([]byte(keyTimeline)), &line); err != nil {
		return fmt.Errorf("%w: anti-passback: %w", boltfile.ErrDamaged, err)
	}
	loaded := &Table{uses: map[Mark]*use{}, origin: time.Duration(line.Origin), firstOfBoot: line.FirstOfBoot}
	rebooted := t.boot == "" || line.Boot != t.boot || time.Duration(line.Latest-line.Origin) > now.Uptime+minClockStep
	err := stored.ForEach(func(key, value []byte) error {
		if len(key) != 8 || len(value) != useSize {
			return fmt.Errorf("%w: anti-passback has an entry of the wrong size", boltfile.ErrDamaged)
		}
		u := &use{id: binary.BigEndian.Uint64(key), mark: Mark(value)}
		u.tick = time.Duration(min(int64(binary.BigEndian.Uint64(value[16:])), line.Latest))
		if rebooted || u.id < line.FirstOfBoot {
			u.wall = int64(binary.BigEndian.Uint64(value[24:]))
		}
		loaded.add(u)
		loaded.lastID = u.id
		return nil
	})
	if err != nil {
		return err
	}
	if rebooted {
		// The uptime so far is not counted: a container has a boot id of its
		// own, and the uptime of its host.
		loaded.origin, loaded.firstOfBoot = time.Duration(line.Latest)-now.Uptime, loaded.lastID+1
	}
	loaded.firstOfBoot = min(loaded.firstOfBoot, loaded.lastID+1)

	t.mu.Lock()
	defer t.mu.Unlock()
	t.saved, t.savedOffset, t.savedOldest = loaded.newest, now.offset(), loaded.oldestID()
	for u := t.oldest; u != nil; u = u.next {
		if !u.released.Load() {
			loaded.lastID++
			loaded.add(&use{id: loaded.lastID, mark: u.mark, tick: u.tick - t.origin + loaded.origin})
		}
	}
	t.released = nil
	t.uses, t.oldest, t.newest, t.length = loaded.uses, loaded.oldest, loaded.newest, loaded.length
	t.origin, t.lastID, t.firstOfBoot = loaded.origin, loaded.lastID, loaded.firstOfBoot
	return nil
}

// offset is the wall time of the boot. It moves when the clock is set.
func (n Now) offset() time.Time { return n.Wall.Round(0).Add(-n.Uptime) }

func (t *Table) oldestID() uint64 {
	if t.oldest == nil {
		return t.lastID + 1
	}
	return t.oldest.id
}

func (t *Table) clockWasSet(now Now) bool {
	return now.offset().Sub(t.savedOffset).Abs() > minClockStep
}

// Unsaved reports whether Save has anything to do.
func (t *Table) Unsaved(now Now) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.saved != t.newest || len(t.released) > 0 || max(t.savedOldest, 1) != t.oldestID() || t.oldest != nil && t.clockWasSet(now)
}

// Save writes the changes to the store. The caller must call committed after the transaction commits.
// Only one Save or Load may run at a time.
func (t *Table) Save(tx *bolt.Tx, now Now) (committed func(), err error) {
	fresh := tx.Bucket([]byte(bucketUses)) == nil
	state, err := tx.CreateBucketIfNotExists([]byte(bucketState))
	if err != nil {
		return nil, err
	}
	stored, err := tx.CreateBucketIfNotExists([]byte(bucketUses))
	if err != nil {
		return nil, err
	}
	stored.FillPercent = 1

	t.mu.Lock()
	from, last, oldest, offset := t.oldest, t.newest, t.oldestID(), t.savedOffset
	if fresh || t.clockWasSet(now) {
		offset = now.offset()
	} else if t.saved != nil && t.saved.id >= oldest {
		from = t.saved.next
	}
	line := timeline{Boot: t.boot, Origin: int64(t.origin), Latest: int64(t.origin + now.Uptime), FirstOfBoot: t.firstOfBoot}
	released := t.released
	t.mu.Unlock()

	var expired [][]byte
	cursor := stored.Cursor()
	for key, _ := cursor.First(); key != nil && binary.BigEndian.Uint64(key) < oldest; key, _ = cursor.Next() {
		expired = append(expired, key)
	}
	for _, id := range released {
		expired = append(expired, binary.BigEndian.AppendUint64(nil, id))
	}
	for _, key := range expired {
		if err := stored.Delete(key); err != nil {
			return nil, err
		}
	}
	for u := from; u != nil; u = u.next {
		wall := u.wall
		if wall == 0 {
			wall = now.offset().Add(u.tick - time.Duration(line.Origin)).UnixNano()
		}
		value := append(make([]byte, 0, useSize), u.mark[:]...)
		value = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(value, uint64(u.tick)), uint64(wall))
		if !u.released.Load() {
			if err := stored.Put(binary.BigEndian.AppendUint64(nil, u.id), value); err != nil {
				return nil, err
			}
		}
		if line.Latest = max(line.Latest, int64(u.tick)); u == last {
			break
		}
	}
	encoded, err := json.Marshal(line)
	if err != nil {
		return nil, err
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.saved, t.savedOldest, t.savedOffset = last, oldest, offset
		t.released = t.released[len(released):]
	}, state.Put([]byte(keyTimeline), encoded)
}
