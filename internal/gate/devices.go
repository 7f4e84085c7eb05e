package gate

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/outputs"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/scanner"
)

// reopenAfter is the pause before a display that failed is tried again.
const reopenAfter = 500 * time.Millisecond

func (g *gate) alignScanners(ctx context.Context, config *config.Config) {
	var jobs []job
	var names []string
	for _, entry := range config.Scanners {
		names = append(names, entry.Name)
		jobs = append(jobs, job{entry.Name, entry, func(ctx context.Context, settled func()) {
			device := entry.Device()
			g.devices.Store(entry.Name, device)
			defer g.devices.Delete(entry.Name)
			if _, camera := device.(scanner.Previewer); camera {
				defer tuning.Begin()() // not for each try: an absent camera has four a second
			}
			scanner.Supervise(ctx, device, g.scans, func(state scanner.State) {
				if ctx.Err() == nil {
					g.board.setScanner(state)
				}
				settled()
			}, g.log)
		}})
	}
	g.board.expectScanners(names)
	g.scanners.align(ctx, jobs)
}

func (g *gate) alignDisplays(ctx context.Context, config *config.Config) {
	env := outputs.Env{Stdout: g.options.Out, Web: g.operator.webGate()}
	var jobs []job
	for _, entry := range config.Displays {
		jobs = append(jobs, job{entry.Name, entry, func(ctx context.Context, settled func()) {
			g.keepShowing(ctx, entry.Name, outputs.New(entry.Type, entry.Options, env), settled)
		}})
	}
	if watcher := g.options.Watcher; watcher != nil {
		jobs = append(jobs, job{"", nil, func(ctx context.Context, settled func()) { g.keepShowing(ctx, "", watcher, settled) }})
	}
	g.displays.align(ctx, jobs)
}

// keepShowing runs a display until ctx ends, again after each failure.
func (g *gate) keepShowing(ctx context.Context, name string, d display.Display, settled func()) {
	topic := displayTopic(name)
	defer g.board.setProblems(topic)
	for {
		err := g.show(ctx, d, func() {
			g.board.setProblems(topic)
			settled()
		})
		if ctx.Err() != nil {
			return
		}
		g.board.setProblems(topic, fmt.Sprintf("%s: %v", topic, err))
		settled()
		if !wait.For(ctx, reopenAfter) {
			return
		}
	}
}

// displayTopic is the board's topic for the problem of a display.
func displayTopic(name string) string { return fmt.Sprintf("display %q", name) }

func (g *gate) show(ctx context.Context, d display.Display, opened func()) (err error) {
	queue := make(chan display.Event, queueLength)
	defer g.board.unsubscribe(queue)
	defer func() {
		if cause := recover(); cause != nil {
			g.log.Error("panic in a display", "kind", fmt.Sprintf("%T", cause), "stack", string(debug.Stack()))
			err = errors.New("it crashed; the log has the trace")
		}
	}()
	err = d.Run(ctx, queue, func() {
		g.board.subscribe(queue)
		opened()
	})
	if err == nil {
		err = errors.New("it stopped")
	}
	return err
}
