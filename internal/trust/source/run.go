package source

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

// Input is what one sync of one source starts from.
type Input struct {
	Now time.Time
	// Trust and Sources are what the gate holds as the sync starts.
	Trust   *snapshot.Snapshot
	Sources []model.Source
	// Accept is the operator's confirmation that a suspicious download is right.
	Accept bool
	Stored
	Env
}

// Stored is what the source's earlier syncs have left.
type Stored struct {
	// Previous is the source's content, last confirmed at Synced. Read loads its parts.
	Previous []model.Ref
	Synced   time.Time
	Read     model.Reader
	// Unreadable means that the store has lost those parts, so Previous serves
	// only to compare dates.
	Unreadable bool
	// SettingsChanged and OriginChanged compare the configuration with the one
	// under which Previous was made.
	SettingsChanged, OriginChanged bool
	// LastCursor is the Cursor of the last Result.
	LastCursor []byte
}

// Progress is the current step of a sync. Total is 0 unless the step counts towards a known number.
type Progress struct {
	Text        string
	Done, Total int
}

func (e Env) reportStep(text string) { e.Progress(Progress{Text: text}) }

func (e Env) reportCount(format string, done, total int) {
	e.Progress(Progress{fmt.Sprintf(format, done, total), done, total})
}

// Env is what the caller provides to a sync. Only LargeDownload may be nil.
type Env struct {
	Progress func(Progress)
	// Cache has, by name, parts that a failed sync had already fetched. The sync adds to it.
	Cache map[string]CachedPart
	// LargeDownload is a semaphore that all sources share; see largeBody.
	LargeDownload chan struct{}
	// Collect is called after a large download and before a large file is read,
	// so that the caller can free the memory of the earlier one.
	Collect func()
}

// Result is the outcome of a sync. After an error only WantsCAs and Lag are valid.
type Result struct {
	// Refs is the new content, and Parts has the bytes of all that is not in Previous.
	Refs  []model.Ref
	Parts map[model.Hash][]byte
	// Cursor is state that the driver wants back at the next sync.
	Cursor []byte
	// Notes describe skipped entries. Faults are failures of single files or
	// addresses, for which the earlier content stays.
	Notes  []string
	Faults []error
	// Withdrawn names the earlier parts that their publisher explicitly removed.
	// They do not count as a suspicious loss.
	Withdrawn []string
	// Confirmed is the new time of the last sync, or zero if every item failed.
	Confirmed time.Time
	// WantsCAs means that more trusted CAs could change the outcome.
	WantsCAs bool
	// Lag is how far the gate's clock is behind the servers', or nil if none sent a date.
	Lag *time.Duration
}

// syncRun is a sync in progress: a driver reads its Input and builds its result.
type syncRun struct {
	Input
	previous map[string]*model.Ref // Input.Previous by name
	result   Result
	mu       sync.Mutex // guards result.Lag while items are fetched
}

// CachedPart is a part that was fetched but not yet stored.
type CachedPart struct {
	Ref  model.Ref
	Data []byte
}

// Sync fetches and verifies the source's current content.
func (c *Config) Sync(ctx context.Context, in Input) (Result, error) {
	result, err := runSync(in, func(run *syncRun) error { return c.Driver.sync(ctx, run) })
	if network, ok := c.Driver.(interface{ checkClient() ([]string, error) }); ok && err == nil {
		warnings, _ := network.checkClient() // an error would have failed the sync
		result.Notes = append(result.Notes, warnings...)
	}
	return result, err
}

func runSync(in Input, work func(*syncRun) error) (Result, error) {
	run := &syncRun{Input: in, previous: map[string]*model.Ref{}}
	run.result = Result{Parts: map[model.Hash][]byte{}, Cursor: in.LastCursor, Confirmed: in.Now}
	for i := range in.Previous {
		run.previous[in.Previous[i].Name] = &in.Previous[i]
	}
	if err := parse.Recover(func() error { return work(run) }); err != nil {
		return run.result, err
	}
	result := run.result
	for i := range result.Refs { // a time from a clock that ran ahead would never age
		if ref := &result.Refs[i]; !result.Confirmed.IsZero() && ref.Confirmed.Sub(result.Confirmed) > model.ClockTolerance {
			ref.Confirmed = result.Confirmed
		}
	}
	slices.SortFunc(result.Refs, func(a, b model.Ref) int { return strings.Compare(a.Name, b.Name) })
	return result, nil
}

// readable returns the earlier part with this name, or nil if there is none or it is unreadable.
func (r *syncRun) readable(name string) *model.Ref {
	if r.Unreadable {
		return nil
	}
	return r.previous[name]
}

// keysInUse returns the keys of Previous from the index in memory, which has them even if the store does
// not.
func (r *syncRun) keysInUse() []model.Entry {
	digest := model.DigestOf(r.Previous)
	for _, src := range r.Sources {
		if src.Index.Digest == digest {
			return src.Index.Entries
		}
	}
	return nil
}

// memo returns what shows whether a part has changed. It is empty if the part must be fetched anyway.
func (r *syncRun) memo(name string) model.Memo {
	if ref := r.readable(name); ref != nil && !r.SettingsChanged {
		return ref.Memo
	}
	return model.Memo{}
}

// confirm keeps an earlier part that is known to be current.
func (r *syncRun) confirm(name string) {
	ref := *r.readable(name)
	ref.Confirmed, ref.Memo.Missing = time.Time{}, time.Time{}
	r.result.Refs = append(r.result.Refs, ref)
}

// carryOver keeps an earlier part that could not be checked, and lets it age. It returns nil if there was
// none.
func (r *syncRun) carryOver(name string) *model.Ref {
	// An unreadable part stays listed too, so that the sync cannot replace the content in memory with
	// less.
	held := r.previous[name]
	if held == nil || r.Unreadable && held.Advisory {
		return nil
	}
	ref := *held
	if ref.Confirmed.IsZero() {
		ref.Confirmed = r.Synced
	}
	r.result.Refs = append(r.result.Refs, ref)
	return &r.result.Refs[len(r.result.Refs)-1]
}

// addPart adds a new part and prefixes its notes with label. The pointer is valid until the next part is
// added.
func (r *syncRun) addPart(name, label string, d *parse.Document) *model.Ref {
	ref, data := d.Encode(name)
	for i, note := range ref.Memo.Notes {
		ref.Memo.Notes[i] = label + ": " + note
	}
	r.result.Refs, r.result.Parts[ref.Hash] = append(r.result.Refs, ref), data
	return &r.result.Refs[len(r.result.Refs)-1]
}

// fault records the failure of one file or address, which does not fail the sync.
func (r *syncRun) fault(err error) { r.result.Faults = append(r.result.Faults, err) }

func (r *syncRun) note(format string, args ...any) {
	r.result.Notes = append(r.result.Notes, parse.Clip(fmt.Sprintf(format, args...)))
}

func (r *syncRun) readFile(path string) ([]byte, error) { return fileset.ReadLarge(path, r.Collect) }
