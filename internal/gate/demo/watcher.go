package demo

import (
	"context"
	"slices"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

// watcher is a display that passes readiness and verdicts to the player.
type watcher struct {
	ready    chan struct{} // signalled when the gate is ready
	outcomes chan *pipeline.Outcome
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
				wait.Wake(w.ready)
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
