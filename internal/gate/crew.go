package gate

import (
	"context"
	"reflect"
	"slices"
	"sync"

	"github.com/sealgate/sealgate/internal/platform/wait"
)

// job is a scanner or a display, as the configuration wants it.
type job struct {
	name   string
	config any
	// run works until ctx ends. It calls settled once it has opened or failed to.
	run func(ctx context.Context, settled func())
}

// crew keeps a set of jobs running. It is used from one goroutine.
type crew struct{ workers []*worker }

type worker struct {
	job
	stop context.CancelFunc
	done chan struct{}
}

func (w *worker) wait() { <-w.done }

// align stops the workers whose job is gone or changed, and starts the new.
func (c *crew) align(ctx context.Context, jobs []job) {
	same := func(a, b job) bool { return a.name == b.name && reflect.DeepEqual(a.config, b.config) }
	var leaving []func()
	c.workers = slices.DeleteFunc(c.workers, func(w *worker) bool {
		if slices.ContainsFunc(jobs, func(j job) bool { return same(j, w.job) }) {
			return false
		}
		w.stop()
		leaving = append(leaving, w.wait)
		return true
	})
	wait.AtMost(stopTime, leaving...)

	var settling []func()
	for _, j := range jobs {
		if slices.ContainsFunc(c.workers, func(w *worker) bool { return same(j, w.job) }) {
			continue
		}
		workCtx, stop := context.WithCancel(ctx)
		w := &worker{job: j, stop: stop, done: make(chan struct{})}
		c.workers = append(c.workers, w)
		settled := make(chan struct{})
		settling = append(settling, func() {
			select {
			case <-settled:
			case <-workCtx.Done():
			}
		})
		go func() {
			defer close(w.done)
			j.run(workCtx, sync.OnceFunc(func() { close(settled) }))
		}()
	}
	wait.AtMost(settleTime, settling...)
}

func (c *crew) wait() {
	for _, w := range c.workers {
		w.wait()
	}
}
