package recorder

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/platform/boltfile"
	"github.com/sealgate/sealgate/internal/platform/filebirth"
	"github.com/sealgate/sealgate/internal/platform/wait"
)

const (
	// A power cut may lose one second of claims. claimDelay leaves half of that for the disk write.
	claimDelay = 500 * time.Millisecond
	retryDelay = 2 * time.Second
	// expireEvery is how often uses expire, and trimEvery how often a gate with
	// nothing to write looks for records to remove.
	expireEvery = time.Minute
	trimEvery   = time.Hour

	bucketRun = "run"
	keyRun    = "run"
)

// run is the stored state of the process that last wrote the file.
type run struct {
	ID string `json:"id"`
	// Stored counts its records, so that none is written twice after a commit that reported an error but
	// reached the disk.
	Stored uint64 `json:"stored"`
	// Open stays set if the process dies, and until a record has noted that.
	Open bool `json:"open"`
	// Boot is that of the machine while the process runs, and empty after a clean stop.
	Boot string `json:"boot,omitzero"`
	// Born is when the file was made, which differs in a copy.
	Born    int64   `json:"born,string,omitzero"`
	Keeping keeping `json:"keeping,omitzero"`
}

type writer struct {
	sync.Mutex
	run, gate, boot string
	batch           []audit.Record
	stored          uint64
	// mark is where the trail was last seen to end, and marked what the mark's file says.
	mark, marked mark
	loaded       bool
	keyStored    bool
	unclean      bool
	// gapCause is the cause of the gap with which a new chain is to start.
	gapCause    string
	moreToTrim  bool
	last        time.Time
	stableSince time.Time
}

// Run writes in batches until ctx ends.
func (r *Recorder) Run(ctx context.Context) {
	expire, timer := time.Tick(expireEvery), time.NewTimer(retryDelay)
	due := time.Now().Add(retryDelay)
	flushWithin := func(delay time.Duration) {
		if at := time.Now().Add(delay); due.IsZero() || at.Before(due) {
			due = at
			timer.Reset(delay)
		}
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.claimed:
			flushWithin(min(claimDelay, r.settings.Load().Audit.WriteEvery))
		case <-r.recorded:
			r.writer.Lock()
			r.storeMark(false)
			r.writer.Unlock()
			flushWithin(r.settings.Load().Audit.WriteEvery)
		case <-expire:
			flushWithin(r.settings.Load().Audit.WriteEvery)
		case <-timer.C:
			due = time.Time{}
			if r.Flush() != nil {
				flushWithin(retryDelay)
			}
		}
	}
}

// Flush writes what is waiting.
func (r *Recorder) Flush() error { return r.write(false) }

// Close writes what is waiting, and marks the stop as clean.
func (r *Recorder) Close() error { return r.write(true) }

// Restart begins a new chain, and copies into it the records made after a time. It is for a store
// restored from a backup, whose chain has diverged from the hub's copy. The old file is kept.
func (r *Recorder) Restart(ctx context.Context, after time.Time) error {
	w := &r.writer
	w.Lock()
	defer w.Unlock()
	err := r.writeOnce(false)
	var carried []audit.Record
	if err == nil {
		_, err = audit.Read(ctx, r.file, audit.Filter{Since: after.Add(time.Microsecond)}, func(e *audit.Entry) error {
			if e.Cause != audit.CauseStoreRestored { // the new chain starts with one
				carried = append(carried, e.Record)
			}
			return nil
		})
	}
	if err == nil {
		err = os.Rename(r.file.Path, r.file.Path+".restored")
	}
	if err != nil {
		return err
	}
	w.batch, w.gapCause = carried, audit.CauseStoreRestored
	wait.Wake(r.claimed) // should this write fail, the writer tries again
	defer r.storeMark(false)
	return r.writeOnce(false)
}

func (r *Recorder) write(closing bool) error {
	w := &r.writer
	w.Lock()
	defer w.Unlock()
	err := r.writeOnce(closing)
	if errors.Is(err, boltfile.ErrDamaged) {
		if err = r.file.SetAside(); err == nil {
			w.gapCause, w.loaded = audit.CauseStoreDamaged, true
			r.mu.Lock()
			r.setAside = true
			r.mu.Unlock()
			err = r.writeOnce(closing)
		}
	}
	if err == nil && r.dropping() { // now there is room for the gap
		err = r.writeOnce(closing)
	}
	if !w.keyStored && err == nil {
		err = r.secret.store(r.stateDir)
		w.keyStored = err == nil
	}
	r.storeMark(closing)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.fault = err
	return err
}

func (r *Recorder) dropping() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.dropped != nil
}

// takeQueue moves the queued records into the batch, followed by the gap record if there is room.
func (r *Recorder) takeQueue() {
	w := &r.writer
	r.mu.Lock()
	taken := r.queue
	if r.queue = nil; r.dropped != nil && len(w.batch)+len(taken) < maxQueued {
		taken, r.dropped = append(taken, *r.dropped), nil
	}
	r.writing = len(w.batch) + len(taken)
	r.mu.Unlock()
	if w.batch = append(w.batch, taken...); len(taken) > 0 {
		w.gate = taken[len(taken)-1].Gate
	}
}

func (r *Recorder) writeOnce(closing bool) error {
	w, settings, at := &r.writer, r.settings.Load(), time.Now()
	now := r.now(at)
	var last run
	if !w.loaded {
		err := r.file.View(func(tx *bolt.Tx) (err error) {
			if last, err = readRun(tx); err != nil {
				return err
			}
			return r.uses.Load(tx, now)
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		w.loaded = true
	}
	w.stableSince = audit.StableSince(w.stableSince, at)
	keepFor, kept := r.keepFor(last.Keeping, at)
	r.uses.Expire(now, keepFor)
	r.takeQueue()
	trimDue := w.moreToTrim || w.last.IsZero() || at.Sub(w.last) >= min(trimEvery, settings.Audit.KeepFor/4)
	idle := len(w.batch) == 0 && w.gapCause == "" && !closing && !trimDue
	if idle && !r.uses.Unsaved(now) {
		return nil
	}

	var committed func()
	var end mark
	var unclean, restored bool
	err := r.file.Update(func(tx *bolt.Tx) (err error) {
		if committed, err = r.uses.Save(tx, now); err != nil {
			return err
		}
		return audit.Edit(tx, func(trail *audit.Trail) (err error) {
			next := run{ID: w.run, Open: !closing, Born: filebirth.Of(r.file.Path), Keeping: kept}
			if unclean, restored, err = w.append(tx, trail, next, r.file.Path, at); err != nil {
				return err
			}
			end.Chain = trail.Own
			if end.Seq, err = trail.Newest(); err != nil {
				return err
			}
			w.moreToTrim, err = trail.Trim(settings.Audit, at, at.Sub(w.stableSince))
			return err
		})
	})
	if err != nil {
		return err
	}
	committed()
	w.stored += uint64(len(w.batch))
	w.batch, w.mark, w.unclean, w.gapCause, w.last = nil, end, unclean, "", at
	r.mu.Lock()
	r.writing, r.chain, r.restored = 0, end.Chain, r.restored || restored
	r.mu.Unlock()
	wait.Wake(r.written)
	if w.moreToTrim {
		wait.Wake(r.claimed)
	}
	return nil
}

func readRun(tx *bolt.Tx) (last run, err error) {
	if bucket := tx.Bucket([]byte(bucketRun)); bucket != nil {
		err = audit.GetJSON(bucket, keyRun, &last)
	}
	return last, err
}

// gaps returns a gap for each loss that the trail does not show yet. last is the run that wrote it last.
func (w *writer) gaps(trail *audit.Trail, last run, path string) ([]audit.Record, error) {
	newest, err := trail.Newest()
	if err != nil || last.ID == w.run && w.mark.Chain != trail.Own { // a commit that seemed to fail has them
		return nil, err
	}
	gaps := w.mark.losses(trail.Own, newest)
	has := func(cause string) bool {
		return slices.ContainsFunc(gaps, func(gap audit.Record) bool { return gap.Cause == cause })
	}
	switch {
	case last.ID == w.run:
	case w.gapCause != "":
		gaps = slices.DeleteFunc(gaps, func(gap audit.Record) bool { return gap.Cause != audit.CauseNotWritten })
		gaps = slices.Insert(gaps, 0, audit.Record{Cause: w.gapCause})
	case filebirth.Copied(path, last.Born) && !has(audit.CauseStoreRestored):
		gaps = append(gaps, audit.Record{Cause: audit.CauseStoreRestored})
	case last.Boot != "" && (last.Boot != w.boot || w.mark.Chain == "") && len(gaps) == 0: // the power was cut, or no mark could be written
		gaps = append(gaps, audit.Record{Cause: audit.CauseNotWritten})
	}
	return gaps, nil
}

// append adds the gaps and the batch to the trail, and stores next as its run. It reports whether an unclean stop
// is still to be noted, and whether the file turned out to be from a backup.
func (w *writer) append(tx *bolt.Tx, trail *audit.Trail, next run, path string, at time.Time) (unclean, restored bool, err error) {
	last, err := readRun(tx)
	if err != nil {
		return false, false, err
	}
	gaps, err := w.gaps(trail, last, path)
	if err != nil {
		return false, false, err
	}
	for i := range gaps {
		gap := &gaps[i]
		gap.Event, gap.Gate, gap.Time, restored = audit.EventGap, w.gate, cmp.Or(gap.Time, at), restored || gap.Cause == audit.CauseStoreRestored
	}
	records := w.batch
	if last.ID == w.run {
		records = records[min(last.Stored-min(w.stored, last.Stored), uint64(len(records))):]
	}
	unclean = w.unclean || last.ID != w.run && last.Open
	for _, r := range slices.Concat(gaps, records) {
		if unclean && r.Event != audit.EventGap {
			r.Notes, unclean = append(slices.Clip(r.Notes), audit.NoteUncleanStop), false
		}
		if err := trail.Append(r); err != nil {
			return false, false, err
		}
	}
	if next.Open {
		next.Boot = w.boot
	}
	next.Stored, next.Open = w.stored+uint64(len(w.batch)), next.Open || unclean
	bucket, err := tx.CreateBucketIfNotExists([]byte(bucketRun))
	if err != nil {
		return false, false, err
	}
	return unclean, restored, audit.PutJSON(bucket, keyRun, next)
}
