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

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
)

type operatorCommands struct {
	Status statusCommand `cmd:"" help:"Show the running gate's devices, trust, policy and verdicts. Exit 0 if it is ready, 1 if not."`
	Watch  watchCommand  `cmd:"" help:"Show the status, then each verdict, change and sync as it happens."`
}

const (
	// daemonSilence is how long a daemon may say nothing before it counts as frozen.
	daemonSilence = 10 * time.Second
	rejoinAfter   = 500 * time.Millisecond
)

var errSilent = errors.New("the daemon does not answer; it may be frozen, so restart it")

// follow passes on each line of a daemon's answer, until that ends or stalls.
func follow(ctx context.Context, stateDir, path string, take func(line []byte) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(daemonSilence, func() { cancel(errSilent) })
	defer silence.Stop()
	body, err := service.Call(ctx, stateDir, http.MethodGet, path, nil)
	if err == nil {
		defer body.Close()
	}
	for lines := bufio.NewReader(body); err == nil; {
		var line []byte
		if line, err = lines.ReadBytes('\n'); err == nil && len(bytes.TrimSpace(line)) > 0 {
			silence.Stop() // a paused terminal is not the daemon's silence
			err = take(line)
		}
		silence.Reset(daemonSilence)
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

func (cmd *statusCommand) Run(ctx context.Context, c *console) error {
	config, err := cmd.load()
	if err != nil {
		return err
	}
	return follow(ctx, config.StateDir, "/status", func(line []byte) error {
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

// Run outlasts a restart of the daemon, but wants one to be there at first.
func (cmd *watchCommand) Run(ctx context.Context, c *console) error {
	config, err := cmd.load()
	if err != nil {
		return err
	}
	w := &watcher{style: verdicttext.StyleFor(c.out)}
	for {
		var heard bool
		var failed error
		err := follow(ctx, config.StateDir, "/watch", func(line []byte) error {
			heard = true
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
		case failed != nil, !w.begun:
			return err
		case heard && cmd.JSON:
			fmt.Fprintln(c.out, `{"event":"lost"}`)
		case heard:
			fmt.Fprintln(c.out, time.Now().Format(time.TimeOnly), w.style.Bad("Lost the daemon; waiting for it"))
		}
		wait.For(ctx, rejoinAfter)
	}
}

// watcher words the events of /watch.
type watcher struct {
	style verdicttext.Style
	begun bool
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
	)
	is := func(event string, into any) bool { return kind.Event == event && json.Unmarshal(line, into) == nil }
	_ = json.Unmarshal(line, &kind) // on failure no case matches
	now := time.Now().Format(time.TimeOnly) + " "
	switch {
	case !w.begun && is("status", &view):
		w.begun = true
		return view.Text(w.style) + "\n" + w.style.Faint("Watching. Ctrl-C ends it.") + "\n"
	case is("status", &view):
		return now + view.Condition(w.style)
	case is("verdict", &verdict):
		return verdict.Text(w.style)
	case is("sync", &sync):
		return now + sync.Text(w.style)
	}
	return ""
}
