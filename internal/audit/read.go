package audit

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/platform/boltfile"
)

// pageSize is the records per transaction, so that a slow reader does not keep the file locked.
const pageSize = 4096

// Filter selects records. Its zero value selects all.
type Filter struct {
	// Since is inclusive, and Until is not.
	Since, Until time.Time
	// A record must match one word of each list that is not empty.
	Gates, Scanners, Results, Reasons, Formats, Countries []string
}

func (f *Filter) covers(t time.Time) bool {
	return (f.Since.IsZero() || !t.Before(f.Since)) && (f.Until.IsZero() || t.Before(f.Until))
}

// matches ignores the verdict filters for a gap, since the lost records might have matched.
func (f *Filter) matches(r *Record) bool {
	among := func(words []string, word string) bool {
		return len(words) == 0 || slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(w, word) })
	}
	verdictMatches := among(f.Scanners, r.Scanner) && among(f.Results, r.Result) && among(f.Reasons, r.Reason) &&
		among(f.Formats, r.Format) && among(f.Countries, r.Issuer.Country)
	return f.covers(r.Time) && among(f.Gates, r.Gate) && (r.Event == EventGap || verdictMatches)
}

type metadata struct {
	state
	chains map[string]chain
}

func readMetadata(tx *bolt.Tx) (metadata, error) {
	meta := metadata{chains: map[string]chain{}}
	stateBucket, chains := tx.Bucket([]byte(bucketState)), tx.Bucket([]byte(bucketChains))
	if stateBucket == nil || chains == nil {
		return meta, nil
	}
	if err := GetJSON(stateBucket, keyState, &meta.state); err != nil {
		return meta, err
	}
	return meta, chains.ForEach(func(key, _ []byte) error {
		var c chain
		err := GetJSON(chains, string(key), &c)
		if c.Head.Seq > 0 {
			meta.chains[string(key)] = c
		}
		return err
	})
}

// walk calls begin with the metadata, then visit for each value whose time is wanted. Records appended
// after the start are not visited.
func walk(ctx context.Context, file *boltfile.File, wanted func(time.Time) bool, begin func(metadata), visit func(value []byte) error) error {
	var next, last []byte
	for started := false; !started || next != nil; started = true {
		var page [][]byte
		err := file.View(func(tx *bolt.Tx) error {
			log := tx.Bucket([]byte(bucketLog))
			if !started {
				meta, err := readMetadata(tx)
				if begin(meta); err != nil {
					return err
				}
			}
			if log == nil {
				next = nil
				return nil
			}
			cursor := log.Cursor()
			if !started {
				last, _ = cursor.Last()
				last = bytes.Clone(last)
			}
			key, value := cursor.Seek(next)
			for looked := 0; key != nil && len(page) < pageSize && looked < 32*pageSize; looked++ {
				if bytes.Compare(key, last) <= 0 && wanted(timeOf(value)) {
					page = append(page, bytes.Clone(value[:min(len(value), 2*MaxRecordSize)]))
				}
				key, value = cursor.Next()
			}
			if key != nil && bytes.Compare(key, next) <= 0 {
				return boltfile.ErrDamaged // the keys are out of order
			}
			if next = bytes.Clone(key); bytes.Compare(key, last) > 0 {
				next = nil
			}
			return nil
		})
		if !started && errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		for _, value := range page { // also those before a damaged place
			if err := visit(value); err != nil {
				return err
			}
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// Read visits the matching records in stored order. It skips and counts the unreadable ones.
func Read(ctx context.Context, file *boltfile.File, filter Filter, visit func(*Entry) error) (unreadable int, err error) {
	err = walk(ctx, file, filter.covers, func(metadata) {}, func(value []byte) error {
		if e, err := Parse(bodyOf(value)); err != nil {
			unreadable++
		} else if filter.matches(&e.Record) {
			return visit(&e)
		}
		return nil
	})
	return unreadable, err
}
