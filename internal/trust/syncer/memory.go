package syncer

import "github.com/sealgate/sealgate/internal/trust/model"

// Tuner lets the program that owns the process adjust the Go runtime around
// syncs. This package never does so itself.
type Tuner interface {
	// Begin is called as a sync starts under Run, and end when it finishes.
	Begin() (end func())
	// Collect is called between large downloads or files, so that they are not in memory together.
	Collect()
	// Release is called under Run after a load or a sync has left garbage.
	Release()
	// Pace follows Release if no sync is running, with the estimated size of the
	// trust data. If it reports true, Unpace is called before the next sync.
	Pace(trustBytes int64) bool
	Unpace()
}

// noTuner leaves the runtime alone.
type noTuner struct{}

func (noTuner) Begin() func()   { return func() {} }
func (noTuner) Collect()        {}
func (noTuner) Release()        {}
func (noTuner) Pace(int64) bool { return false }
func (noTuner) Unpace()         {}

// The approximate size in an index of a key and of a revoked item.
const keyBytes, revokedBytes = 800, 10

// releaseMemory frees what a load or a sync needed, and paces the garbage collector.
func (sy *Syncer) releaseMemory() {
	sy.tuner.Release()
	sy.mu.Lock()
	defer sy.mu.Unlock()
	var size int64
	syncing := false
	for _, s := range sy.sources {
		size += keyBytes*int64(len(s.index.Entries)) + revokedBytes*int64(model.Total(s.record.Refs).Revoked)
		syncing = syncing || s.cancel != nil
	}
	if syncing || !sy.tuner.Pace(size) {
		sy.unpace()
		return
	}
	sy.paced = true
}

// unpace restores the collector's default pace, since a sync makes much garbage. The caller holds mu.
func (sy *Syncer) unpace() {
	if sy.paced {
		sy.paced = false
		sy.tuner.Unpace()
	}
}
