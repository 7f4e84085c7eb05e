package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

// Run is one sync of one source.
type Run struct {
	Now time.Time
	// Trust and Sources are what the gate holds as the sync starts.
	Trust   *snapshot.Snapshot
	Sources []model.Source
	// Previous is this source's content, confirmed at Synced, and Read gives
	// its parts. If Gone, they cannot be had, and serve only to compare dates.
	Previous []model.Ref
	Synced   time.Time
	Read     model.Reader
	Gone     bool
	// Resettled means that the settings have changed since Previous was made,
	// and Moved that its origin has.
	Resettled, Moved bool
	// Accept is the operator's word that an unlikely download is right.
	Accept   bool
	Progress func(string)
	// Cursor is the source's own, and is kept from one sync to the next.
	Cursor []byte
	// Spare has parts, by name, that an unfinished sync had already fetched.
	Spare map[string]Spare
	// Large holds a token while any source makes a large download.
	Large chan struct{}

	// Refs is the new content, and Parts the bytes of all that is not in Previous.
	Refs  []model.Ref
	Parts map[model.Hash][]byte
	// Notes tell of skipped entries. Faults are failures of single files or
	// addresses, for which the earlier content stays.
	Notes  []string
	Faults []error
	// Withdrawn names the earlier parts that their publisher expressly took
	// back, which is no loss to be doubted.
	Withdrawn []string
	// Confirmed is the new time of the last sync, or zero if all failed.
	Confirmed time.Time
	// WantsCAs means that more trusted CAs could change the outcome.
	WantsCAs bool
	// Lag is how far the gate's clock is behind its servers', if any has said.
	// It is set even after an error.
	Lag *time.Duration

	mu       sync.Mutex // guards Lag while items are fetched
	previous map[string]*model.Ref
}

// Spare is a part that is not stored.
type Spare struct {
	Ref  model.Ref
	Data []byte
}

// Sync fills in the run's results. After an error there are none.
func (c *Config) Sync(ctx context.Context, run *Run) error {
	err := run.do(func() error { return c.Driver.sync(ctx, run) })
	if network, ok := c.Driver.(interface{ checkClient() ([]string, error) }); ok && err == nil {
		warnings, _ := network.checkClient() // a fault would have failed the sync
		run.Notes = append(run.Notes, warnings...)
	}
	return err
}

// contain turns a panic into an error: no download may stop the gate.
func contain(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}

func (r *Run) do(work func() error) error {
	r.Parts, r.Confirmed, r.previous = map[model.Hash][]byte{}, r.Now, map[string]*model.Ref{}
	for i := range r.Previous {
		r.previous[r.Previous[i].Name] = &r.Previous[i]
	}
	if err := contain(work); err != nil {
		return err
	}
	for i := range r.Refs { // a time from a clock that ran ahead would never age
		if ref := &r.Refs[i]; !r.Confirmed.IsZero() && ref.Confirmed.Sub(r.Confirmed) > model.ClockSlack {
			ref.Confirmed = r.Confirmed
		}
	}
	slices.SortFunc(r.Refs, func(a, b model.Ref) int { return strings.Compare(a.Name, b.Name) })
	return nil
}

// held returns the earlier part of a name, if it can still be read, or nil.
func (r *Run) held(name string) *model.Ref {
	if r.Gone {
		return nil
	}
	return r.previous[name]
}

// inForce returns the keys of Previous from memory, where they are even if Gone.
func (r *Run) inForce() []model.Entry {
	digest := model.DigestOf(r.Previous)
	for _, src := range r.Sources {
		if src.Index.Digest == digest {
			return src.Index.Entries
		}
	}
	return nil
}

// memo returns what may be used to find that a part has not changed.
func (r *Run) memo(name string) model.Memo {
	if ref := r.held(name); ref != nil && !r.Resettled {
		return ref.Memo
	}
	return model.Memo{}
}

// confirm keeps an earlier part that is known to be current.
func (r *Run) confirm(name string) {
	ref := *r.held(name)
	ref.Confirmed, ref.Memo.Missing = time.Time{}, time.Time{}
	r.Refs = append(r.Refs, ref)
}

// carry keeps an earlier part that could not be checked, and lets it age. It
// returns the kept reference, or nil if there was none.
func (r *Run) carry(name string) *model.Ref {
	// Even one that is Gone stays listed, so that the sync cannot replace what
	// the gate has in memory with less.
	held := r.previous[name]
	if held == nil || r.Gone && held.Advisory {
		return nil
	}
	ref := *held
	if ref.Confirmed.IsZero() {
		ref.Confirmed = r.Synced
	}
	r.Refs = append(r.Refs, ref)
	return &r.Refs[len(r.Refs)-1]
}

// put adds a new part, whose notes get the label. The result is valid until
// the next part is added.
func (r *Run) put(name, label string, d *parse.Document) *model.Ref {
	ref, data := d.Encode(name)
	for i, note := range ref.Memo.Notes {
		ref.Memo.Notes[i] = label + ": " + note
	}
	r.Refs, r.Parts[ref.Hash] = append(r.Refs, ref), data
	return &r.Refs[len(r.Refs)-1]
}

func (r *Run) note(format string, args ...any) {
	r.Notes = append(r.Notes, parse.Clip(fmt.Sprintf(format, args...)))
}

// readFile reads a file within the size limit. Its error names the file.
func readFile(path string) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, fileError(path, err)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s: not an ordinary file; name a file", path)
	case info.Size() > limits.Download:
		return nil, fmt.Errorf("%s: larger than the limit of %d MiB", path, limits.Download>>20)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	defer file.Close()
	if info.Size() > largeBody {
		runtime.GC() // or it would come on top of the last such file
	}
	data := make([]byte, info.Size())
	if _, err := io.ReadFull(file, data); err != nil {
		return nil, fileError(path, err)
	}
	return data, nil
}

// deleted reports whether a file is gone from a folder that is there. A folder
// that is gone may only be a disk that is not mounted.
func deleted(path string) bool {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return false
	}
	_, err := os.ReadDir(filepath.Dir(path))
	return err == nil
}

func fileError(path string, err error) error {
	err = atomicfile.Cause(err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: %w; put it there, or correct the path", path, err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; let the user that runs sealgate read it", path, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}
