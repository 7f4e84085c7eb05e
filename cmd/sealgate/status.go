package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
)

const (
	// daemonTimeout is how long a daemon may send nothing before it counts as frozen.
	daemonTimeout  = 10 * time.Second
	reconnectDelay = 500 * time.Millisecond
)

var errSilent = errors.New("the daemon does not answer; it may be frozen, so restart it")

// follow calls handle for each line of a daemon's response, until that ends or stalls.
func follow(ctx context.Context, stateDir, path string, handle func(line []byte) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(daemonTimeout, func() { cancel(errSilent) })
	defer silence.Stop()
	body, err := service.Call(ctx, stateDir, http.MethodGet, path, nil)
	if err == nil {
		defer body.Close()
	}
	for lines := bufio.NewReader(body); err == nil; {
		var line []byte
		if line, err = lines.ReadBytes('\n'); err == nil && len(bytes.TrimSpace(line)) > 0 {
			silence.Stop() // time spent on a paused terminal does not count
			err = handle(line)
		}
		silence.Reset(daemonTimeout)
	}
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, service.ErrNotRunning):
		return fmt.Errorf(`%w on %s; start it with "systemctl start sealgate" or "sealgate run"`, err, stateDir)
	}
	return err
}

type statusCommand struct {
	configFlag
	JSON bool `help:"Print one JSON object."`
}

func (cmd *statusCommand) Run(ctx context.Context, c *console, cfg *config.Config) error {
	return follow(ctx, cfg.StateDir, "/status", func(line []byte) error {
		var view status.Overview
		if err := json.Unmarshal(line, &view); err != nil {
			return fmt.Errorf("the daemon's answer cannot be read: %w; restart it if it is of another release", err)
		}
		if !cmd.JSON {
			line = []byte(view.Text(verdicttext.StyleFor(c.out)))
		}
		if _, err := c.out.Write(line); err != nil {
			return err
		}
		if !view.Ready {
			return exitStatus(1)
		}
		return exitStatus(0)
	})
}

type watchCommand struct {
	configFlag
	JSON bool `help:"Print one JSON object a line."`
}

// Run reconnects after a restart of the daemon, but fails if none is running at first.
func (cmd *watchCommand) Run(ctx context.Context, c *console, cfg *config.Config) error {
	w := &watcher{style: verdicttext.StyleFor(c.out)}
	for {
		var received bool
		var failed error
		err := follow(ctx, cfg.StateDir, "/watch", func(line []byte) error {
			received = true
			text := w.describe(line)
			if cmd.JSON {
				text = string(line)
			}
			_, failed = fmt.Fprint(c.out, text)
			return failed
		})
		switch {
		case ctx.Err() != nil:
			return exitStatus(0)
		case failed != nil, !w.started:
			return err
		case received && cmd.JSON:
			fmt.Fprintln(c.out, `{"event":"lost"}`)
		case received:
			fmt.Fprintln(c.out, time.Now().Format(time.TimeOnly), w.style.Bad("Lost the daemon; waiting for it"))
		}
		wait.For(ctx, reconnectDelay)
	}
}

type watcher struct {
	style   verdicttext.Style
	started bool
}

// describe returns "" for an event that only a later release knows.
func (w *watcher) describe(line []byte) string {
	var (
		kind struct {
			Event string `json:"event"`
		}
		view    status.Overview
		verdict status.Verdict
		sync    status.SyncEvent
		lane    display.LaneEvent
	)
	is := func(event string, into any) bool { return kind.Event == event && json.Unmarshal(line, into) == nil }
	_ = json.Unmarshal(line, &kind) // on failure no case matches
	now := time.Now().Format(time.TimeOnly) + " "
	switch {
	case !w.started && is("status", &view):
		w.started = true
		return view.Text(w.style) + "\n" + w.style.Faint("Watching. Ctrl-C ends it.") + "\n"
	case is("status", &view):
		return now + view.Condition(w.style)
	case is("verdict", &verdict):
		return verdict.Text(w.style)
	case is("sync", &sync):
		return now + sync.Text(w.style)
	case json.Unmarshal(line, &lane) == nil && !lane.Time.IsZero():
		return w.style.LaneEvent(&lane)
	}
	return ""
}
