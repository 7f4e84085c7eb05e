package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/trust/model"
)

const format = 1

const (
	bucketMeta    = "meta"    // keyCatalog → catalog
	bucketSources = "sources" // name → Record
	bucketParts   = "parts"   // hash → part
	keyCatalog    = "catalog"
)

var (
	// ErrDamaged means that the store is corrupt, and must be replaced.
	ErrDamaged = errors.New("the trust store is damaged")
	// ErrMissing means that a part is not in the store.
	ErrMissing = errors.New("a part is missing from the trust store")
	// ErrNewer means that the store is intact, but in an unknown format.
	ErrNewer = errors.New("the trust store was written by a newer sealgate; upgrade, or delete it to sync afresh")
)

// catalog lists the records, so that a missing one is detected.
type catalog struct {
	Format     int      `cbor:"1,keyasint"`
	Sources    []string `cbor:"2,keyasint,omitempty"`
	Rebuilding bool     `cbor:"3,keyasint,omitempty"`
}

// Record is all that is kept of a source, besides its parts.
type Record struct {
	Type string `cbor:"1,keyasint"`
	// Origin is where the content came from, and Settings a hash of the source's settings.
	Origin   string      `cbor:"2,keyasint,omitempty"`
	Settings model.Hash  `cbor:"3,keyasint"`
	Refs     []model.Ref `cbor:"4,keyasint,omitempty"`
	Cursor   []byte      `cbor:"5,keyasint,omitempty"` // opaque state of the source's driver
	Synced   time.Time   `cbor:"6,keyasint,omitzero"`
	Error    string      `cbor:"7,keyasint,omitempty"`
	Notes    []string    `cbor:"8,keyasint,omitempty"`
	Held     *Held       `cbor:"9,keyasint,omitempty"`
	// RetryAt is the time before which the server asked for no more requests.
	RetryAt time.Time `cbor:"10,keyasint,omitzero"`
	// AgeFrom is the same field of model.Source, stored so that a restart does not reset it.
	AgeFrom time.Time `cbor:"11,keyasint,omitzero"`
}

// Held records a download that was not applied because it removed too much.
type Held struct {
	Since time.Time  `cbor:"1,keyasint"`
	Loss  model.Hash `cbor:"2,keyasint"`
}

// Tx is a transaction on the store, valid within View.
type Tx struct {
	tx      *bolt.Tx // nil if there is no store yet
	catalog catalog
}

// Rebuilding reports whether this store replaces a damaged one, and has not
// been marked as complete.
func (r *Tx) Rebuilding() bool { return r.catalog.Rebuilding }

// Names returns the sources that have a record.
func (r *Tx) Names() []string { return r.catalog.Sources }

// Record returns a source's record, or nil.
func (r *Tx) Record(name string) (*Record, error) {
	if !slices.Contains(r.catalog.Sources, name) {
		return nil, nil
	}
	record := new(Record)
	return record, get(r.tx, bucketSources, name, record)
}

// Part is a model.Reader.
func (r *Tx) Part(hash model.Hash) ([]byte, error) {
	if r.tx != nil {
		if data := r.tx.Bucket([]byte(bucketParts)).Get(hash[:]); data != nil {
			return data, nil
		}
	}
	return nil, ErrMissing
}

func checksum(key string, value []byte) []byte {
	sum := sha256.Sum256(append([]byte(key), value...))
	return sum[:]
}

func get(tx *bolt.Tx, bucket, key string, into any) error {
	if b := tx.Bucket([]byte(bucket)); b != nil {
		if data := b.Get([]byte(key)); len(data) > sha256.Size {
			sum, value := data[:sha256.Size], data[sha256.Size:]
			if bytes.Equal(sum, checksum(key, value)) && model.Unmarshal(value, into) == nil {
				return nil
			}
		}
	}
	return fmt.Errorf("%w: the entry %q fails its checksum", ErrDamaged, key)
}

func put(tx *bolt.Tx, bucket, key string, value any) error {
	data := model.Marshal(value)
	return tx.Bucket([]byte(bucket)).Put([]byte(key), append(checksum(key, data), data...))
}

// Save replaces a source's record. parts has those that may not be stored yet.
func (s *Store) Save(name string, record *Record, parts map[model.Hash][]byte) error {
	return s.update(func(r *Tx) error {
		bucket := r.tx.Bucket([]byte(bucketParts))
		hashes := make([]model.Hash, len(record.Refs))
		for i := range record.Refs {
			hashes[i] = record.Refs[i].Hash
		}
		// bbolt inserts many keys in linear time only if they come in order.
		slices.SortFunc(hashes, func(a, b model.Hash) int { return bytes.Compare(a[:], b[:]) })
		for i := range hashes {
			key := hashes[i][:]
			stored, added := bucket.Get(key), parts[hashes[i]]
			if stored == nil && added == nil {
				return ErrMissing
			}
			if added != nil && !bytes.Equal(stored, added) {
				if err := bucket.Put(key, added); err != nil {
					return err
				}
			}
		}
		if !slices.Contains(r.catalog.Sources, name) {
			r.catalog.Sources = append(r.catalog.Sources, name)
		}
		return put(r.tx, bucketSources, name, record)
	})
}

// Retain removes every source but these.
func (s *Store) Retain(names []string) error {
	return s.update(func(r *Tx) error {
		var kept []string
		for _, name := range r.catalog.Sources {
			if slices.Contains(names, name) {
				kept = append(kept, name)
			} else if err := r.tx.Bucket([]byte(bucketSources)).Delete([]byte(name)); err != nil {
				return err
			}
		}
		r.catalog.Sources = kept
		return nil
	})
}

// Rebuilt marks the store as complete again.
func (s *Store) Rebuilt() error {
	return s.update(func(r *Tx) error {
		r.catalog.Rebuilding = false
		return nil
	})
}

// deleteUnusedParts deletes the parts that no record refers to.
func (r *Tx) deleteUnusedParts() error {
	used := map[string]bool{}
	for _, name := range r.catalog.Sources {
		record, err := r.Record(name)
		if err != nil {
			return err
		}
		for i := range record.Refs {
			used[string(record.Refs[i].Hash[:])] = true
		}
	}
	var unused [][]byte
	bucket := r.tx.Bucket([]byte(bucketParts))
	cursor := bucket.Cursor()
	for key, _ := cursor.First(); key != nil; key, _ = cursor.Next() {
		if len(key) != sha256.Size {
			return fmt.Errorf("%w: a part has no hash", ErrDamaged)
		}
		if !used[string(key)] {
			unused = append(unused, bytes.Clone(key))
		}
	}
	for _, key := range unused {
		if err := bucket.Delete(key); err != nil {
			return err
		}
	}
	return nil
}
