package audit

import (
	"bytes"
	"encoding/binary"

	bolt "go.etcd.io/bbolt"
)

// Batch is a run of records from a gate's own chain.
type Batch struct {
	Chain string
	// Oldest and Newest are the first and last Seq that the gate has stored.
	Oldest, Newest uint64
	// Last is the Seq of the last of Bodies.
	Last   uint64
	Bodies [][]byte
}

// After returns about size bytes of the records that follow seq in a gate's own chain. A record that
// is damaged, or has an earlier name of the gate, ends a batch. The next batch's Oldest skips it, so
// that it does not block later records.
func After(tx *bolt.Tx, gate string, seq uint64, size int) (Batch, error) {
	meta, err := readMetadata(tx)
	c, log := meta.chains[meta.Own], tx.Bucket([]byte(bucketLog))
	b := Batch{Chain: meta.Own, Oldest: c.Base.Seq + 1, Newest: c.Head.Seq}
	if err != nil || log == nil {
		return b, err
	}
	cursor := log.Cursor()
	for key, value := cursor.Seek(keyOf(seq + 1)); len(key) == 8 && size > 0; {
		at, body := binary.BigEndian.Uint64(key), bodyOf(value)
		e, err := Parse(body)
		key, value = cursor.Next()
		expectedHash := c.Head.Hash
		if key != nil {
			following, err := Parse(bodyOf(value))
			if expectedHash = following.Prev; err != nil {
				expectedHash = e.Hash
			}
		}
		intact := err == nil && e.Seq == at && e.Gate == gate && e.Hash == expectedHash
		switch {
		case len(b.Bodies) > 0 && (!intact || at != b.Last+1):
			return b, nil
		case intact:
			if len(b.Bodies) == 0 && at > seq+1 {
				b.Oldest = at
			}
			b.Bodies, b.Last, size = append(b.Bodies, bytes.Clone(body)), at, size-len(body)-1
		}
	}
	return b, nil
}

// Forked reports whether a copy of the gate's own chain, which ends in the
// record seq with that hash, has records that the gate never wrote or has lost.
func Forked(tx *bolt.Tx, chain string, seq uint64, hash string) (bool, error) {
	meta, err := readMetadata(tx)
	switch c := meta.chains[meta.Own]; {
	case err != nil || chain != meta.Own || seq == 0 || seq < c.Base.Seq:
		return false, err
	case seq >= c.Head.Seq:
		return c.Head != link{seq, hash}, nil
	}
	// The record's own hash or the next record's Prev is enough, since one of them may be damaged.
	log := tx.Bucket([]byte(bucketLog))
	following, err := Parse(bodyOf(log.Get(keyOf(seq + 1))))
	return err == nil && following.Prev != hash && hashOf(bodyOf(log.Get(keyOf(seq)))) != hash, nil
}
