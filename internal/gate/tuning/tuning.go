// Package tuning adjusts the Go runtime so that long work, such as a sync or decoding a
// camera's frames, does not delay scans. It affects the whole process, so only internal/gate
// and cmd may import it.
package tuning

import (
	"runtime"
	"sync"
)

// maxProcsMu makes reading and then setting GOMAXPROCS atomic.
var maxProcsMu sync.Mutex

// Begin raises GOMAXPROCS by one until the returned function is called. While every processor
// is busy, Go polls descriptors only every 10 ms, so without a spare one a scan would queue
// behind each long task.
//
// Both calls stop the world briefly, and after the first Go no longer follows changes of the
// cgroup's CPU limit.
//
// The task's priority is not lowered: a busy kiosk could then starve it, and with it every
// scan that waits for the garbage collector to stop it.
func Begin() (end func()) {
	addProcessors(1)
	return func() { addProcessors(-1) }
}

func addProcessors(n int) {
	maxProcsMu.Lock()
	defer maxProcsMu.Unlock()
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + n)
}
