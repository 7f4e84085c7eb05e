package audit

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/platform/boltfile"
)

// Records are stored in order of arrival. A value is the record's time, so that a search can skip it
// without parsing, and then its body. In a gate's own trail the key is the record's Seq.
const (
	format       = 1
	bucketLog    = "records"
	bucketChains = "chains"
	bucketState  = "trail"
	keyState     = "state"
	timeSize     = 8
	// overhead is what bbolt spends on a record beside its value.
	overhead = 24
)

// FileIn returns the file of records in a state folder.
func FileIn(stateDir string) *boltfile.File { return FileAt(filepath.Join(stateDir, "records.db")) }

// FileAt returns the file of records that has this name.
func FileAt(path string) *boltfile.File {
	return &boltfile.File{Path: path, Format: format, Timeout: 10 * time.Second}
}

type chain struct {
	Gate string `json:"gate"`
	// Base is the last record that retention removed, and Head the newest.
	Base link `json:"base"`
	Head link `json:"head"`
	// Time is that of Head.
	Time time.Time `json:"time"`
}

// chainKey includes the gate's name only in a hub's trail, so that one gate cannot write into
// another's chain. A renamed gate keeps its own chain.
func chainKey(own string, r *Record) string {
	if r.Chain == own {
		return own
	}
	return r.Chain + " " + r.Gate
}

type state struct {
	// Own names the chain that Append adds to.
	Own   string `json:"own"`
	Last  uint64 `json:"last"`
	Bytes int64  `json:"bytes"`
	// AgedAt is the latest time by which records were aged.
	AgedAt time.Time `json:"believed"`
}

// Trail is the trail within one writing transaction.
type Trail struct {
	state
	log, chains, stateBucket *bolt.Bucket
	changed                  map[string]*chain
}

// Edit calls change with the trail of a write transaction, and creates the trail if there is none.
func Edit(tx *bolt.Tx, change func(*Trail) error) (err error) {
	t := &Trail{changed: map[string]*chain{}}
	for name, bucket := range map[string]**bolt.Bucket{bucketLog: &t.log, bucketChains: &t.chains, bucketState: &t.stateBucket} {
		if *bucket, err = tx.CreateBucketIfNotExists([]byte(name)); err != nil {
			return err
		}
	}
	t.log.FillPercent = 1
	if err := GetJSON(t.stateBucket, keyState, &t.state); err != nil {
		return err
	}
	if t.Own == "" {
		t.Own = strings.ToLower(rand.Text()[:12])
	}
	if err := change(t); err != nil {
		return err
	}
	for key, c := range t.changed {
		if err := PutJSON(t.chains, key, c); err != nil {
			return err
		}
	}
	return PutJSON(t.stateBucket, keyState, t.state)
}

// GetJSON decodes the value of a key. It leaves into unchanged if there is none.
func GetJSON(bucket *bolt.Bucket, key string, into any) error {
	if data := bucket.Get([]byte(key)); data != nil {
		if err := json.Unmarshal(data, into); err != nil {
			return fmt.Errorf("%w: %w", boltfile.ErrDamaged, err)
		}
	}
	return nil
}

// PutJSON stores a value under a key.
func PutJSON(bucket *bolt.Bucket, key string, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return bucket.Put([]byte(key), data)
}

func keyOf(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func timeOf(value []byte) time.Time {
	if len(value) < timeSize {
		return time.Time{}
	}
	return time.UnixMicro(int64(binary.BigEndian.Uint64(value)))
}

func bodyOf(value []byte) []byte { return value[min(timeSize, len(value)):] }

func (t *Trail) chain(key string) (*chain, error) {
	if c := t.changed[key]; c != nil {
		return c, nil
	}
	c := new(chain)
	t.changed[key] = c
	return c, GetJSON(t.chains, key, c)
}

// Append adds a record to the trail's own chain.
func (t *Trail) Append(r Record) error {
	c, err := t.chain(t.Own)
	if err != nil {
		return err
	}
	r.Chain, r.Seq, r.Prev = t.Own, c.Head.Seq+1, c.Head.Hash
	e, err := encode(r)
	if err != nil {
		return err
	}
	return t.store(c, &e)
}

// Newest returns the Seq of the last record in the trail's own chain, or 0.
func (t *Trail) Newest() (uint64, error) {
	if c := t.changed[t.Own]; c != nil {
		return c.Head.Seq, nil
	}
	var c chain
	err := GetJSON(t.chains, t.Own, &c)
	return c.Head.Seq, err
}

func (t *Trail) store(c *chain, e *Entry) error {
	c.Gate, c.Head, c.Time = e.Gate, e.after(), e.Time
	value := append(keyOf(uint64(e.Time.UnixMicro())), e.Body...)
	t.Last++
	t.Bytes += int64(len(value) + overhead)
	return t.log.Put(keyOf(t.Last), value)
}

// The errors with which Adopt rejects a record.
var (
	ErrDuplicate  = errors.New("the record is held already")
	ErrOutOfOrder = errors.New("records before this one are still to come")
	ErrUnlinked   = errors.New("the record does not follow from the one before")
)

// Adopt adds a copy of a gate's record, once and in order. oldest is the
// lowest Seq that the gate still has: what is missing below it becomes a gap.
func (t *Trail) Adopt(e *Entry, oldest uint64) error {
	if e.Resume != "" || e.Chain == t.Own {
		return ErrUnlinked
	}
	c, err := t.chain(chainKey(t.Own, &e.Record))
	switch {
	case err != nil:
		return err
	case e.Seq <= c.Head.Seq:
		return ErrDuplicate
	case e.before() == c.Head:
		return t.store(c, e)
	case e.Seq == c.Head.Seq+1, e.Prev == "":
		return ErrUnlinked
	case e.Seq > oldest:
		return ErrOutOfOrder
	}
	gap, err := encode(Record{
		Chain: e.Chain, Seq: e.Seq - 1, Prev: c.Head.Hash, Event: EventGap, Time: e.Time, Gate: e.Gate,
		Cause: CauseNotDelivered, Lost: e.Seq - 1 - c.Head.Seq, Resume: e.Prev,
	})
	if err != nil {
		return err
	}
	return errors.Join(t.store(c, &gap), t.store(c, e))
}

// Head is the newest record of a chain.
type Head struct {
	Seq  uint64
	Hash string
	Time time.Time
}

// ChainID names a gate's chain in a hub's trail.
type ChainID struct{ Gate, Chain string }

// Head returns where an adopted chain ends.
func (t *Trail) Head(id ChainID) (Head, error) {
	c, err := t.chain(chainKey(t.Own, &Record{Gate: id.Gate, Chain: id.Chain}))
	return Head{c.Head.Seq, c.Head.Hash, c.Time}, err
}

// Heads returns where each adopted chain ends.
func (t *Trail) Heads() (map[ChainID]Head, error) {
	meta, err := readMetadata(t.log.Tx())
	heads := map[ChainID]Head{}
	for key, c := range meta.chains {
		heads[ChainID{c.Gate, strings.TrimSuffix(key, " "+c.Gate)}] = Head{c.Head.Seq, c.Head.Hash, c.Time}
	}
	return heads, err
}
