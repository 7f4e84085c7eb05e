package recorder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/platform/boltfile"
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
}

type writer struct {
	sync.Mutex
	run, gate string
	batch     []audit.Record
	stored    uint64
	chain     string
	loaded    bool
	keyStored bool
	unclean   bool
	// gapCause is the cause of the gap with which a new chain is to start.
	gapCause   string
	moreToTrim bool
	last       time.Time
	clockSetAt time.Time
}

// Run writes in batches until ctx ends.
func (l *Recorder) Run(ctx context.Context) {
	expire, timer := time.NewTicker(expireEvery), time.NewTimer(retryDelay)
	defer expire.Stop()
	defer timer.Stop()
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
		case <-l.claimed:
			flushWithin(min(claimDelay, l.settings.Load().Audit.WriteEvery))
		case <-l.recorded:
			flushWithin(l.settings.Load().Audit.WriteEvery)
		case <-expire.C:
			flushWithin(l.settings.Load().Audit.WriteEvery)
		case <-timer.C:
			due = time.Time{}
			if l.Flush() != nil {
				flushWithin(retryDelay)
			}
		}
	}
}

// Flush writes what is waiting.
func (l *Recorder) Flush() error { return l.write(false) }

// Close writes what is waiting, and marks the stop as clean.
func (l *Recorder) Close() error { return l.write(true) }

// Restart begins a new chain, and copies into it the records made after a time. It is for a store
// restored from a backup, whose chain has diverged from the hub's copy. The old file is kept.
func (l *Recorder) Restart(ctx context.Context, after time.Time) error {
	w := &l.writer
	w.Lock()
	defer w.Unlock()
	err := l.writeOnce(false)
	var carried []audit.Record
	if err == nil {
		_, err = audit.Read(ctx, l.file, audit.Filter{Since: after.Add(time.Microsecond)}, func(e *audit.Entry) error {
			carried = append(carried, e.Record)
			return nil
		})
	}
	if err == nil {
		err = os.Rename(l.file.Path, l.file.Path+".restored")
	}
	if err != nil {
		return err
	}
	w.batch, w.gapCause = carried, audit.CauseStoreRestored
	wait.Wake(l.claimed) // should this write fail, the writer tries again
	return l.writeOnce(false)
}

func (l *Recorder) write(closing bool) error {
	w := &l.writer
	w.Lock()
	defer w.Unlock()
	err := l.writeOnce(closing)
	if errors.Is(err, boltfile.ErrDamaged) {
		if err = l.file.SetAside(); err == nil {
			w.gapCause, w.loaded = audit.CauseStoreDamaged, true
			l.mu.Lock()
			l.setAside = true
			l.mu.Unlock()
			err = l.writeOnce(closing)
		}
	}
	if err == nil && l.dropping() { // now there is room for the gap
		err = l.writeOnce(closing)
	}
	if !w.keyStored && err == nil {
		err = l.secret.store(l.stateDir)
		w.keyStored = err == nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fault = err
	return err
}

func (l *Recorder) dropping() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.dropped != nil
}

// takeQueue moves the queued records into the batch, followed by the gap record if there is room.
func (l *Recorder) takeQueue() {
	w := &l.writer
	l.mu.Lock()
	taken := l.queue
	if l.queue = nil; l.dropped != nil && len(w.batch)+len(taken) < maxQueued {
		taken, l.dropped = append(taken, *l.dropped), nil
	}
	l.writing = len(w.batch) + len(taken)
	l.mu.Unlock()
	if w.batch = append(w.batch, taken...); len(taken) > 0 {
		w.gate = taken[len(taken)-1].Gate
	}
}

func (l *Recorder) writeOnce(closing bool) error {
	w, settings, at := &l.writer, l.settings.Load(), time.Now()
	now := l.now(at)
	if !w.loaded {
		if err := l.file.View(func(tx *bolt.Tx) error { return l.uses.Load(tx, now) }); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		w.loaded = true
	}
	if drift := at.Round(0).Sub(w.clockSetAt.Round(0)) - at.Sub(w.clockSetAt); w.clockSetAt.IsZero() || drift.Abs() > time.Minute {
		w.clockSetAt = at
	}
	l.uses.Expire(now, settings.ReuseAfter)
	l.takeQueue()
	trimDue := w.moreToTrim || w.last.IsZero() || at.Sub(w.last) >= min(trimEvery, settings.Audit.KeepFor/4)
	idle := len(w.batch) == 0 && w.gapCause == "" && !closing && !trimDue
	if idle && !l.uses.Unsaved(now) {
		return nil
	}

	var committed func()
	var chain string
	var unclean bool
	err := l.file.Update(func(tx *bolt.Tx) (err error) {
		if committed, err = l.uses.Save(tx, now); err != nil {
			return err
		}
		return audit.Edit(tx, func(trail *audit.Trail) (err error) {
			chain = trail.OwnChain()
			if unclean, err = w.append(tx, trail, at, closing); err != nil {
				return err
			}
			w.moreToTrim, err = trail.Trim(settings.Audit, at, at.Sub(w.clockSetAt))
			return err
		})
	})
	if err != nil {
		return err
	}
	committed()
	w.stored += uint64(len(w.batch))
	w.batch, w.chain, w.unclean, w.gapCause, w.last = nil, chain, unclean, "", at
	l.mu.Lock()
	l.writing, l.chain = 0, chain
	l.mu.Unlock()
	wait.Wake(l.written)
	if w.moreToTrim {
		wait.Wake(l.claimed)
	}
	return nil
}

// append adds the batch to the trail. It reports whether an unclean stop is still to be noted.
func (w *writer) append(tx *bolt.Tx, trail *audit.Trail, at time.Time, closing bool) (unclean bool, err error) {
	bucket, err := tx.CreateBucketIfNotExists([]byte(bucketRun))
	if err != nil {
		return false, err
	}
	var last run
	if data := bucket.Get([]byte(keyRun)); data != nil {
		if err := json.Unmarshal(data, &last); err != nil {
			return false, fmt.Errorf("%w: %w", boltfile.ErrDamaged, err)
		}
	}
	records := w.batch
	unclean = w.unclean || last.ID != w.run && last.Open
	switch gap := (audit.Record{Event: audit.EventGap, Gate: w.gate, Time: at, Cause: audit.CauseStoreRemoved}); {
	case last.ID == w.run:
		records = records[min(last.Stored-min(w.stored, last.Stored), uint64(len(records))):]
	case w.gapCause != "":
		gap.Cause = w.gapCause
		fallthrough
	case w.chain != "" && w.chain != trail.OwnChain():
		records = slices.Concat([]audit.Record{gap}, records)
	}
	for _, r := range records {
		if unclean {
			r.Notes, unclean = append(slices.Clip(r.Notes), audit.NoteUncleanStop), false
		}
		if err := trail.Append(r); err != nil {
			return false, err
		}
	}
	data, err := json.Marshal(run{ID: w.run, Stored: w.stored + uint64(len(w.batch)), Open: !closing || unclean})
	if err != nil {
		return false, err
	}
	return unclean, bucket.Put([]byte(keyRun), data)
}
