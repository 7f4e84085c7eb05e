package gate

import (
	"context"
	"reflect"
	"slices"

	"github.com/sealgate/sealgate/internal/platform/wait"
)

// job is a long-running task: a scanner, a display or the fleet link. It is restarted when its
// config changes.
type job struct {
	name   string
	config any
	// run blocks until ctx ends. It calls started after its first attempt to open.
	run func(ctx context.Context, started func())
}

// workerSet runs one goroutine per job. It is not safe for concurrent use.
type workerSet struct{ workers []*worker }

type worker struct {
	job
	stop context.CancelFunc
	done chan struct{}
}

func (w *worker) wait() { <-w.done }

// reconcile stops the workers whose job was removed or changed, and starts the missing ones.
func (s *workerSet) reconcile(ctx context.Context, jobs []job) {
	same := func(a, b job) bool { return a.name == b.name && reflect.DeepEqual(a.config, b.config) }
	var stopping []func()
	s.workers = slices.DeleteFunc(s.workers, func(w *worker) bool {
		if slices.ContainsFunc(jobs, func(j job) bool { return same(j, w.job) }) {
			return false
		}
		w.stop()
		stopping = append(stopping, w.wait)
		return true
	})
	wait.AtMost(stopTimeout, stopping...)

	var starting []func()
	for _, j := range jobs {
		if slices.ContainsFunc(s.workers, func(w *worker) bool { return same(j, w.job) }) {
			continue
		}
		workCtx, stop := context.WithCancel(ctx)
		w := &worker{job: j, stop: stop, done: make(chan struct{})}
		s.workers = append(s.workers, w)
		startup, started := context.WithCancel(workCtx)
		starting = append(starting, func() { <-startup.Done() })
		go func() {
			defer close(w.done)
			j.run(workCtx, started)
		}()
	}
	wait.AtMost(startTimeout, starting...)
}

func (s *workerSet) wait() {
	for _, w := range s.workers {
		w.wait()
	}
}
