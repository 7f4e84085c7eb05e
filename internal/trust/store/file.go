package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/platform/boltfile"
)

const lockTimeout = 20 * time.Second

// Store is the trust store of a state folder. It is safe for concurrent use,
// also by several processes.
type Store struct {
	path string

	mu       sync.Mutex
	lastInfo fs.FileInfo // the file as this process last left it
	existed  bool
}

// In returns the store of a state folder, which need not exist yet.
func In(stateDir string) *Store { return &Store{path: filepath.Join(stateDir, "trust.db")} }

// Path returns the name of the file.
func (s *Store) Path() string { return s.path }

// HistoryPath returns the name of the file beside it that records the exported bundles.
func (s *Store) HistoryPath() string { return filepath.Join(filepath.Dir(s.path), "trust.history") }

// View reads the store. One that does not exist reads as empty.
func (s *Store) View(read func(*Tx) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, err := os.Stat(s.path); errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return read(new(Tx))
	}
	return s.transact(true, read)
}

// ChangedExternally reports whether anything else has written to the file, replaced it
// or deleted it since the last call.
func (s *Store) ChangedExternally() bool {
	if !s.mu.TryLock() {
		return false
	}
	defer s.mu.Unlock()
	before := s.lastInfo
	s.refreshInfo()
	return !sameFile(before, s.lastInfo)
}

func (s *Store) refreshInfo() {
	s.lastInfo, _ = os.Stat(s.path)
	s.existed = s.existed || s.lastInfo != nil
}

func sameFile(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func (s *Store) update(change func(*Tx) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	before, err := os.Stat(s.path)
	if sameFile(before, s.lastInfo) {
		defer s.refreshInfo()
	}
	if errors.Is(err, fs.ErrNotExist) {
		// A store that vanishes under a running daemon has lost its content too.
		if err := s.create(s.existed, false); err != nil {
			return err
		}
	}
	return s.transact(false, func(r *Tx) error {
		if err := change(r); err != nil {
			return err
		}
		if err := r.deleteUnusedParts(); err != nil {
			return err
		}
		return put(r.tx, bucketMeta, keyCatalog, r.catalog)
	})
}

func (s *Store) opener() boltfile.Opener {
	return boltfile.Opener{Path: s.path, Timeout: lockTimeout, Growth: 1 << 20, Damaged: ErrDamaged, CheckPages: math.MaxInt, CommitTwice: true}
}

func (s *Store) transact(readOnly bool, use func(*Tx) error) error {
	err := s.opener().Transact(readOnly, func(tx *bolt.Tx) error {
		r := &Tx{tx: tx}
		if err := get(tx, bucketMeta, keyCatalog, &r.catalog); err != nil {
			return err
		}
		if r.catalog.Format > format {
			return ErrNewer
		}
		return use(r)
	})
	if errors.Is(err, boltfile.ErrLocked) {
		return fmt.Errorf("%w; try again", err)
	}
	return err
}

// ReplaceDamaged keeps a damaged store as trust.db.damaged, in place of any earlier
// one, and starts an empty store that is marked as being rebuilt.
func (s *Store) ReplaceDamaged() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.refreshInfo()
	return s.create(true, true)
}

// create makes the file under another name, so that no crash leaves half a
// store, or none where there was a damaged one.
func (s *Store) create(rebuilding, replace bool) (err error) {
	defer func() { err = s.opener().Explain(err) }()
	dir := filepath.Dir(s.path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	temps, _ := filepath.Glob(s.path + ".new*")
	for _, temp := range temps {
		if info, err := os.Stat(temp); err == nil && time.Since(info.ModTime()).Abs() > time.Minute {
			_ = os.Remove(temp) // left by a crash
		}
	}
	temp := fmt.Sprintf("%s.new%d", s.path, os.Getpid())
	_ = os.Remove(temp)
	defer os.Remove(temp)
	if err := initialize(temp, rebuilding); err != nil {
		return err
	}
	if replace {
		damaged := s.path + ".damaged"
		_ = os.Remove(damaged)
		if os.Link(s.path, damaged) != nil { // FAT has no links
			_ = os.Rename(s.path, damaged)
		}
		return atomicfile.Place(temp, s.path)
	}
	// Place would overwrite a store that another process has just created.
	atomicfile.GiveToOwner(temp)
	switch err := os.Link(temp, s.path); {
	case err == nil:
		atomicfile.SyncFolder(dir)
	case !errors.Is(err, fs.ErrExist):
		return atomicfile.Place(temp, s.path)
	}
	return nil
}

func initialize(path string, rebuilding bool) error {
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
