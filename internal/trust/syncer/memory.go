package syncer

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"

	"github.com/sealgate/sealgate/internal/trust/model"
)

const (
	// What an index takes for each key and each revoked item, roughly.
	keyBytes, revokedBytes = 800, 10
	// leastHeadroom is the garbage that Go allows even the smallest program.
	leastHeadroom = 4 << 20
	usualPercent  = 100
)

// trimMemory gives back what a load or a sync needed, and paces the collector
// as if the trust were not on the heap. Go would let garbage grow as large as
// the trust: that doubles resident memory, and makes each scan fault in new
// pages. An operator's GOGC is left alone.
func (k *Keeper) trimMemory() {
	runtime.GC() // pooled buffers take two collections to go
	debug.FreeOSMemory()
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	live := int64(heap[0].Value.Uint64())

	k.mu.Lock()
	defer k.mu.Unlock()
	var held int64
	for _, s := range k.sources {
		held += keyBytes*int64(len(s.index.Entries)) + revokedBytes*int64(model.Total(s.record.Refs).Revoked)
	}
	syncing := slices.ContainsFunc(k.sources, func(s *kept) bool { return s.cancel != nil })
	if held < leastHeadroom || syncing || os.Getenv("GOGC") != "" {
		k.unpace()
		return
	}
	k.paced = true
	debug.SetGCPercent(int(min(max(usualPercent*max(live-held, leastHeadroom)/live, 3), usualPercent)))
}

// unpace gives a sync, which makes much garbage, the usual room. The caller holds mu.
func (k *Keeper) unpace() {
	if k.paced {
		k.paced = false
		debug.SetGCPercent(usualPercent)
	}
}
