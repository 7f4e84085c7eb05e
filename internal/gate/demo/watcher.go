package demo

import (
	"context"
	"slices"
	"sync"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

// watcher is a display that passes readiness and verdicts to the player.
type watcher struct {
	ready    chan struct{} // closed when the gate is ready
	setReady func()
	outcomes chan *pipeline.Outcome
}

func newWatcher() *watcher {
	w := &watcher{ready: make(chan struct{}), outcomes: make(chan *pipeline.Outcome)}
	w.setReady = sync.OnceFunc(func() { close(w.ready) })
	return w
}

func disconnected(state scanner.State) bool { return !state.Connected }

func (w *watcher) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	opened()
	for {
		select {
		case <-ctx.Done():
			return nil
		case event := <-events:
			if event.Status != nil && event.Status.Ready && !slices.ContainsFunc(event.Status.Scanners, disconnected) {
				w.setReady()
			}
			if event.Outcome != nil {
				select {
				case w.outcomes <- event.Outcome:
				case <-ctx.Done():
				}
			}
		}
	}
}
