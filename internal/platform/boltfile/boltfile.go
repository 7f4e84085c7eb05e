// Package boltfile lends out a bbolt file one transaction at a time. It is open
// only then, so commands can read it beside a running daemon, and its pages do
// not stay in the daemon's memory.
package boltfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

const (
	bucketFile = "file"
	keyFormat  = "format"
	// firstCheck covers a file of 16 MiB, and the branches of one a hundred times
	// that. More would hold up a start from an SD card.
	firstCheck = 4096
)

// ErrDamaged means that the file's content cannot be read.
var ErrDamaged = errors.New("the file is damaged")

// File is a bbolt file with a format version. It is safe for concurrent use,
// also by several processes.
type File struct {
	Path   string
	Format int
	// Patience is how long to wait for another process to let go of the file.
	Patience time.Duration

	mu      sync.Mutex
	checked bool
}

// View reads the file. If there is none, the error is fs.ErrNotExist.
func (f *File) View(read func(*bolt.Tx) error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.transact(true, read)
}

// Update changes the file, and first makes it if there is none.
func (f *File) Update(change func(*bolt.Tx) error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, err := os.Stat(f.Path); errors.Is(err, fs.ErrNotExist) {
		if err := f.create(); err != nil {
			return f.opener().Explain(err)
		}
	}
	return f.transact(false, change)
}

// Aside is where SetAside keeps a damaged file.
func (f *File) Aside() string { return f.Path + ".damaged" }

// SetAside moves the file out of the way. The two latest such files are kept.
func (f *File) SetAside() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	_ = os.Rename(f.Aside(), f.Aside()+".1") // there may be none
	return f.opener().Explain(os.Rename(f.Path, f.Aside()))
}

func (f *File) opener() Lender {
	return Lender{Path: f.Path, Patience: f.Patience, Growth: 64 << 10, Damaged: ErrDamaged}
}

func (f *File) transact(readOnly bool, use func(*bolt.Tx) error) error {
	opener := f.opener()
	if !f.checked {
		opener.Check = firstCheck
	}
	return opener.Lend(readOnly, func(tx *bolt.Tx) error {
		f.checked = true
		if err := f.checkFormat(tx); err != nil {
			return err
		}
		return use(tx)
	})
}

func (f *File) checkFormat(tx *bolt.Tx) error {
	var text []byte
	if bucket := tx.Bucket([]byte(bucketFile)); bucket != nil {
		text = bucket.Get([]byte(keyFormat))
	}
	format, err := strconv.Atoi(string(text))
	switch {
	case err != nil:
		return fmt.Errorf("%w: it has no format version", ErrDamaged)
	case format != f.Format:
		return fmt.Errorf("it has format %d and this sealgate reads format %d; install the version that wrote it, or move the file away", format, f.Format)
	}
	return nil
}

// create builds the file under another name, so that no crash leaves half of it.
func (f *File) create() error {
	draft := f.Path + ".new"
	_ = os.Remove(draft)
	defer os.Remove(draft)
	db, err := bolt.Open(draft, 0o640, nil)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucket([]byte(bucketFile))
		if err != nil {
			return err
		}
		return bucket.Put([]byte(keyFormat), []byte(strconv.Itoa(f.Format)))
	})
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	return atomicfile.Place(draft, f.Path)
}
