package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const lockTimeout = 20 * time.Second

// Store is the trust store of a state folder. It is safe for concurrent use,
// also by several processes.
type Store struct {
	path string

	mu      sync.Mutex
	seen    fs.FileInfo // the file as this process last left it
	existed bool
}

// In returns the store of a state folder, which need not exist yet.
func In(stateDir string) *Store { return &Store{path: filepath.Join(stateDir, "trust.db")} }

// Path returns the name of the file.
func (s *Store) Path() string { return s.path }

// View reads the store. One that does not exist reads as empty.
func (s *Store) View(read func(*Reading) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, err := os.Stat(s.path); errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return read(new(Reading))
	}
	return s.open(true, func(db *bolt.DB) error {
		return db.View(func(tx *bolt.Tx) error {
			r, err := begin(tx)
			if err != nil {
				return err
			}
			return read(r)
		})
	})
}

// Touched reports whether anything else has written to the file, replaced it
// or deleted it since the last call.
func (s *Store) Touched() bool {
	if !s.mu.TryLock() {
		return false
	}
	defer s.mu.Unlock()
	before := s.seen
	s.look()
	return !same(before, s.seen)
}

func (s *Store) look() {
	s.seen, _ = os.Stat(s.path)
	s.existed = s.existed || s.seen != nil
}

func same(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func (s *Store) update(change func(*Reading) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	before, err := os.Stat(s.path)
	if same(before, s.seen) {
		defer s.look()
	}
	if errors.Is(err, fs.ErrNotExist) {
		// A store that vanishes under a running daemon has lost its content too.
		if err := s.create(s.existed, false); err != nil {
			return err
		}
	}
	return s.open(false, func(db *bolt.DB) error {
		return db.Update(func(tx *bolt.Tx) error {
			r, err := begin(tx)
			if err == nil {
				err = change(r)
			}
			if err == nil {
				err = r.sweep()
			}
			if err != nil {
				return err
			}
			return put(tx, bucketMeta, keyCatalog, r.catalog)
		})
	})
}

// open lends the database. bbolt trusts its pages, so a damaged file shows as
// a panic or a memory fault, which here become ErrDamaged.
func (s *Store) open(readOnly bool, use func(*bolt.DB) error) (err error) {
	var file *os.File
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", ErrDamaged, cause)
			if file != nil { // bbolt may have been stopped with the lock held
				_ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN)
				_ = file.Close()
			}
		}
		err = s.explain(err)
	}()
	if info, err := os.Stat(s.path); err == nil && info.Size() == 0 {
		return fmt.Errorf("%w: the file is empty", ErrDamaged)
	}
	db, err := bolt.Open(s.path, 0, &bolt.Options{
		ReadOnly: readOnly, Timeout: lockTimeout,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
			return file, err
		},
	})
	if err != nil {
		var errno syscall.Errno
		if errors.Is(err, bolterrors.ErrTimeout) || errors.As(err, &errno) && errno != syscall.EIO {
			return err
		}
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	db.AllocSize = 1 << 20
	err = use(db)
	_ = db.Close() // a commit has been synced already
	return err
}

func (s *Store) explain(err error) error {
	if err == nil {
		return nil
	}
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) && !errors.Is(err, ErrDamaged) {
		err = pathErr.Err
	}
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; run this with sudo, or give the state folder to the daemon's user", s.path, err)
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("%s: another program keeps it locked; try again", s.path)
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%s: %w; free some space", s.path, err)
	}
	return fmt.Errorf("%s: %w", s.path, err)
}

// SetAside keeps a damaged store as trust.db.damaged, in place of any earlier
// one, and starts an empty store that is marked as being rebuilt.
func (s *Store) SetAside() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.look()
	return s.create(true, true)
}

// create makes the file under another name, so that no crash leaves half a
// store, or none where there was a damaged one.
func (s *Store) create(rebuilding, replace bool) (err error) {
	defer func() { err = s.explain(err) }()
	dir := filepath.Dir(s.path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	drafts, _ := filepath.Glob(s.path + ".new*")
	for _, draft := range drafts {
		if info, err := os.Stat(draft); err == nil && time.Since(info.ModTime()).Abs() > time.Minute {
			_ = os.Remove(draft) // left by a crash
		}
	}
	draft := fmt.Sprintf("%s.new%d", s.path, os.Getpid())
	_ = os.Remove(draft)
	defer os.Remove(draft)
	if err := initialise(draft, rebuilding); err != nil {
		return err
	}
	GiveToOwner(draft)
	if replace {
		aside := s.path + ".damaged"
		_ = os.Remove(aside)
		if os.Link(s.path, aside) != nil { // FAT has no links
			_ = os.Rename(s.path, aside)
		}
		err = os.Rename(draft, s.path)
	} else if err = os.Link(draft, s.path); errors.Is(err, fs.ErrExist) {
		return nil // another process was first
	} else if err != nil {
		err = os.Rename(draft, s.path)
	}
	if folder, openErr := os.Open(dir); openErr == nil {
		_ = folder.Sync() // not every file system can
		_ = folder.Close()
	}
	return err
}

func initialise(path string, rebuilding bool) error {
	db, err := bolt.Open(path, 0o640, nil)
	if err != nil {
		return err
	}
	defer db.Close()
	return db.Update(func(tx *bolt.Tx) error {
		for _, name := range []string{bucketMeta, bucketSources, bucketParts} {
			if _, err := tx.CreateBucket([]byte(name)); err != nil {
				return err
			}
		}
		return put(tx, bucketMeta, keyCatalog, catalog{Format: format, Rebuilding: rebuilding})
	})
}

// GiveToOwner hands a new file to the owner of its folder, so that a command
// run with sudo does not lock the daemon out.
func GiveToOwner(path string) {
	if info, err := os.Stat(filepath.Dir(path)); err == nil && os.Geteuid() == 0 {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok {
			_ = os.Lchown(path, int(owner.Uid), int(owner.Gid))
		}
	}
}
