// Package tuning keeps long work, such as a sync or the search of a camera's
// frames, out of a scan's way. It changes how the whole process is scheduled, so
// it is for the daemon, and not for code that another program may call.
package tuning

import (
	"runtime"
	"sync"
)

// counting guards the runtime's own count of processors.
var counting sync.Mutex

// Begin has long work bring a processor of Go's with it, until it calls end.
// While all are taken, Go looks at descriptors only every 10 ms, and a scan then
// waits its turn behind each such work.
//
// Begin and end each stop the world for a moment, and after the first call Go no
// longer follows a change of the cgroup's CPU limit.
//
// The work keeps its priority. At a lower one a busy kiosk could starve it, and
// with it every scan that waits for the garbage collector to stop it.
func Begin() (end func()) {
	addProcessors(1)
	return func() { addProcessors(-1) }
}

func addProcessors(n int) {
	counting.Lock()
	defer counting.Unlock()
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + n)
}
