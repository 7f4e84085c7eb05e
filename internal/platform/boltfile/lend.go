package boltfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// ErrLocked means that another process did not let go of the file in time.
var ErrLocked = errors.New("another program keeps it locked")

// Lender opens an existing bbolt file for one transaction. It is for a store
// that, unlike File, makes its own file and keeps its own format version.
type Lender struct {
	Path string
	// Patience is how long to wait for another process to let go of the file.
	Patience time.Duration
	// Growth is the step, in bytes, by which the file grows.
	Growth int
	// Damaged is wrapped by each error that comes of unreadable content.
	Damaged error
	// Check is how many pages, from the top of the tree, are checked first.
	Check int
	// Twice commits each change to both of the file's roots. bbolt falls back in
	// silence on the older root if the newer is damaged, and so undoes a change.
	Twice bool
}

// Lend runs a transaction. It turns into Damaged the panics and memory faults
// by which bbolt, which trusts its pages, meets a damaged file.
func (l Lender) Lend(readOnly bool, use func(*bolt.Tx) error) (err error) {
	if !readOnly && l.Check > 0 {
		// For a writer, bbolt reads the list of free pages as soon as it opens the file.
		if err := l.Lend(true, func(*bolt.Tx) error { return nil }); err != nil {
			return err
		}
		l.Check = 0
	}
	var file *os.File
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			if err, _ = cause.(error); err == nil {
				err = fmt.Errorf("%v", cause)
			}
			err = fmt.Errorf("%w: %w", l.Damaged, err)
			if file != nil { // a mapping that is left behind would keep the lock
				_ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN)
				_ = file.Close()
			}
		}
		err = l.Explain(err)
	}()
	if info, err := os.Stat(l.Path); err == nil && info.Size() == 0 {
		return fmt.Errorf("%w: it is empty", l.Damaged)
	}
	db, err := bolt.Open(l.Path, 0, &bolt.Options{
		ReadOnly: readOnly, Timeout: max(l.Patience, time.Millisecond),
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
			return file, err
		},
	})
	var errno syscall.Errno
	switch {
	case errors.Is(err, bolterrors.ErrTimeout), errors.As(err, &errno) && errno != syscall.EIO:
		return err
	case err != nil:
		return fmt.Errorf("%w: %w", l.Damaged, err)
	}
	db.AllocSize = l.Growth
	switch err = l.check(db, file); {
	case err != nil:
	case readOnly:
		err = db.View(use)
	default:
		if err = db.Update(use); err == nil && l.Twice {
			_ = db.Update(func(*bolt.Tx) error { return nil }) // the change stands without it
		}
	}
	_ = db.Close() // a commit has been synced already
	return err
}

func (l Lender) check(db *bolt.DB, file *os.File) error {
	if l.Check == 0 {
		return nil
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return db.View(func(tx *bolt.Tx) error {
		if err := checkPages(file, info.Size(), db.Info().PageSize, tx.ID(), l.Check); err != nil {
			return fmt.Errorf("%w: %w", l.Damaged, err)
		}
		return nil
	})
}

// Explain adds the file's name to an error, and the remedy if one is known.
func (l Lender) Explain(err error) error {
	if err == nil {
		return nil
	}
	if !errors.Is(err, l.Damaged) {
		err = atomicfile.Cause(err)
	}
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; run this with sudo, or give the state folder to the daemon's user", l.Path, err)
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("%s: %w", l.Path, ErrLocked)
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%s: %w; free some space", l.Path, err)
	}
	return fmt.Errorf("%s: %w", l.Path, err)
}
