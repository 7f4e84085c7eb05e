package gate

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/outputs"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/scanner"
)

// retryInterval is the pause before a failed display, input or control socket is opened again.
const retryInterval = 500 * time.Millisecond

func (g *gate) reconcileScanners(ctx context.Context, cfg *config.Config) {
	var jobs []job
	var names []string
	for _, entry := range cfg.Scanners {
		names = append(names, entry.Name)
		jobs = append(jobs, job{entry.Name, entry, func(ctx context.Context, started func()) {
			device := entry.Device()
			g.devices.Store(entry.Name, device)
			defer g.devices.Delete(entry.Name)
			if _, camera := device.(scanner.Previewer); camera {
				defer tuning.Begin()() // once, not per attempt: an absent camera is retried four times a second
			}
			scanner.Supervise(ctx, device, g.scans, func(state scanner.State) {
				if ctx.Err() == nil {
					g.bus.setScanner(state)
				}
				started()
			}, g.log)
		}})
	}
	g.bus.setScannerNames(names)
	g.scanners.reconcile(ctx, jobs)
}

func (g *gate) reconcileDisplays(ctx context.Context, cfg *config.Config) {
	env := g.deviceEnv()
	var jobs []job
	for _, entry := range cfg.Displays {
		jobs = append(jobs, job{entry.Name, entry, func(ctx context.Context, started func()) {
			g.superviseDisplay(ctx, entry.Name, outputs.New(entry.Type, entry.Options, env), started)
		}})
	}
	if watcher := g.options.ExtraDisplay; watcher != nil {
		jobs = append(jobs, job{"", nil, func(ctx context.Context, started func()) { g.superviseDisplay(ctx, "", watcher, started) }})
	}
	g.displays.reconcile(ctx, jobs)
	if err := outputs.Record(cfg.OutputEntries()); err != nil {
		g.bus.setFailure("outputs", err)
	} else {
		g.bus.setProblems("outputs")
	}
}

// superviseDisplay runs a display until ctx ends, and restarts it after each failure.
func (g *gate) superviseDisplay(ctx context.Context, name string, d display.Display, started func()) {
	g.supervise(ctx, status.DisplayTopic(name), started, func(opened func()) error {
		queue := make(chan display.Event, queueLength)
		defer g.bus.unsubscribe(queue)
		return d.Run(ctx, queue, func() {
			g.bus.subscribe(queue)
			opened()
		})
	})
}

// supervise calls run until ctx ends. Its error is the topic's problem until it next calls opened.
func (g *gate) supervise(ctx context.Context, topic string, started func(), run func(opened func()) error) {
	defer g.bus.setProblems(topic)
	for {
		err := g.runOnce(topic, func() error {
			return run(func() {
				g.bus.setProblems(topic)
				started()
			})
		})
		if ctx.Err() != nil {
			return
		}
		g.bus.setFailure(topic, err)
		started()
		if !wait.For(ctx, retryInterval) {
			return
		}
	}
}

func (g *gate) runOnce(topic string, run func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			g.log.Error("panic in "+topic, sanitize.Panic(cause)...)
			err = errors.New("it crashed; the log has the trace")
		}
	}()
	return cmp.Or(run(), errors.New("it stopped"))
}
