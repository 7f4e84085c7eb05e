// Package boltfile opens a bbolt file for one transaction at a time. Between transactions it
// is closed, so commands can read it beside a running daemon, and its pages do not stay in the
// daemon's memory.
//
// A File is created by its first Update, and its pages are checked before its first use. After
// ErrDamaged, SetAside moves it away so that Update starts a new one.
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
	// initialCheckPages covers a file of 16 MiB, and the branch pages of one a hundred times
	// larger. Checking more would slow a start from an SD card.
	initialCheckPages = 4096
)

// ErrDamaged means that the file's content cannot be read.
var ErrDamaged = errors.New("the file is damaged")

// File is a bbolt file with a format version. It is safe for concurrent use,
// also by several processes.
type File struct {
	Path   string
	Format int
	// Timeout is how long to wait for another process's file lock.
	Timeout time.Duration

	mu      sync.Mutex
	checked bool
}

// View reads the file. If there is none, the error is fs.ErrNotExist.
func (f *File) View(read func(*bolt.Tx) error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.transact(true, read)
}

// Update runs a write transaction, and first creates the file if it is missing.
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

// DamagedPath returns the path to which SetAside moves a damaged file.
func (f *File) DamagedPath() string { return f.Path + ".damaged" }

// SetAside renames a damaged file. The two latest such files are kept.
func (f *File) SetAside() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	_ = os.Rename(f.DamagedPath(), f.DamagedPath()+".1") // there may be none
	return f.opener().Explain(os.Rename(f.Path, f.DamagedPath()))
}

func (f *File) opener() Opener {
	return Opener{Path: f.Path, Timeout: f.Timeout, Growth: 64 << 10, Damaged: ErrDamaged}
}

func (f *File) transact(readOnly bool, use func(*bolt.Tx) error) error {
	opener := f.opener()
	if !f.checked {
		opener.CheckPages = initialCheckPages
	}
	return opener.Transact(readOnly, func(tx *bolt.Tx) error {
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

// create builds the file under a temporary name, so that a crash leaves no partial file.
func (f *File) create() error {
	temp := f.Path + ".new"
	_ = os.Remove(temp)
	defer os.Remove(temp)
	db, err := bolt.Open(temp, 0o640, nil)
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
	return atomicfile.Place(temp, f.Path)
}
