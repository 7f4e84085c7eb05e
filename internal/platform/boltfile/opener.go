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

	"github.com/sealgate/sealgate/internal/text/textfile"
)

// ErrLocked means that another process held the file lock for too long.
var ErrLocked = errors.New("another program keeps it locked")

// Opener opens an existing bbolt file for one transaction. It is for a store
// that, unlike File, makes its own file and keeps its own format version.
type Opener struct {
	Path string
	// Timeout is how long to wait for another process's file lock.
	Timeout time.Duration
	// Growth is the step, in bytes, by which the file grows.
	Growth int
	// Damaged is wrapped by every error caused by corrupt content.
	Damaged error
	// CheckPages is how many pages, from the root down, are validated before the transaction.
	CheckPages int
	// CommitTwice commits each change to both meta pages. If the newer one is damaged, bbolt silently
	// uses the older, which would undo the change.
	CommitTwice bool
}

// Transact opens the file, runs one transaction and closes the file again.
func (o Opener) Transact(readOnly bool, use func(*bolt.Tx) error) error {
	if !readOnly && o.CheckPages > 0 {
		// Check the pages read-only first: bbolt reads the freelist as soon as it opens a file for writing.
		if err := o.transact(true, func(*bolt.Tx) error { return nil }); err != nil {
			return err
		}
		o.CheckPages = 0
	}
	return o.transact(readOnly, use)
}

// transact reports panics and memory faults as Damaged, because bbolt does not
// validate its pages and fails that way on a corrupt file.
func (o Opener) transact(readOnly bool, use func(*bolt.Tx) error) (err error) {
	var file *os.File
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			if err, _ = cause.(error); err == nil {
				err = fmt.Errorf("%v", cause)
			}
			err = fmt.Errorf("%w: %w", o.Damaged, err)
			if file != nil { // a leaked mmap would keep the lock
				_ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN)
				_ = file.Close()
			}
		}
		err = o.Explain(err)
	}()
	if info, err := os.Stat(o.Path); err == nil && info.Size() == 0 {
		return fmt.Errorf("%w: it is empty", o.Damaged)
	}
	db, err := bolt.Open(o.Path, 0, &bolt.Options{
		ReadOnly: readOnly, Timeout: max(o.Timeout, time.Millisecond),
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
		return fmt.Errorf("%w: %w", o.Damaged, err)
	}
	db.AllocSize = o.Growth
	switch err = o.check(db, file); {
	case err != nil:
	case readOnly:
		err = db.View(use)
	default:
		if err = db.Update(use); err == nil && o.CommitTwice {
			_ = db.Update(func(*bolt.Tx) error { return nil }) // the change is committed even if this fails
		}
	}
	_ = db.Close() // a commit has been synced already
	return err
}

func (o Opener) check(db *bolt.DB, file *os.File) error {
	if o.CheckPages == 0 {
		return nil
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return db.View(func(tx *bolt.Tx) error {
		if err := checkPages(file, info.Size(), db.Info().PageSize, tx.ID(), o.CheckPages); err != nil {
			return fmt.Errorf("%w: %w", o.Damaged, err)
		}
		return nil
	})
}

// Explain adds the file's name to an error, and the remedy if one is known.
func (o Opener) Explain(err error) error {
	if err == nil {
		return nil
	}
	if !errors.Is(err, o.Damaged) {
		err = textfile.Cause(err)
	}
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; run this with sudo, or give the state folder to the daemon's user", o.Path, err)
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("%s: %w", o.Path, ErrLocked)
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%s: %w; free some space", o.Path, err)
	}
	return fmt.Errorf("%s: %w", o.Path, err)
}
