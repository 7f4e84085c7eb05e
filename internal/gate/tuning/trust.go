package tuning

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// minHeadroom is the garbage that Go allows even the smallest program.
	minHeadroom = 4 << 20
	// The range of GOGC values that Pace sets.
	minGCPercent, defaultGCPercent = 3, 100
)

// Trust tunes the runtime around trust syncs. It implements syncer.Tuner.
type Trust struct{}

// Begin calls the package's Begin.
func (Trust) Begin() (end func()) { return Begin() }

// Collect runs the garbage collector.
func (Trust) Collect() { runtime.GC() }

// Release returns unused memory to the operating system.
func (Trust) Release() {
	runtime.GC() // pooled buffers take two collections to free
	debug.FreeOSMemory()
}

// Pace lowers GOGC so that the collector runs as if the trust data were not on
// the heap. Go would let garbage grow as large as that data, which doubles
// resident memory and makes each scan fault in new pages. It does nothing, and
// reports false, if the data is small or the operator has set GOGC.
func (Trust) Pace(trustBytes int64) bool {
	if trustBytes < minHeadroom || os.Getenv("GOGC") != "" {
		return false
	}
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	live := int64(heap[0].Value.Uint64())
	percent := defaultGCPercent * max(live-trustBytes, minHeadroom) / live
	debug.SetGCPercent(int(min(max(percent, minGCPercent), defaultGCPercent)))
	return true
}

// Unpace restores the default GOGC.
func (Trust) Unpace() { debug.SetGCPercent(defaultGCPercent) }
