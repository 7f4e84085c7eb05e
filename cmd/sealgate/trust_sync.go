package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

type trustSync struct {
	trustFlags
	Accept  bool     `help:"Take a download that is held back for having lost most of its entries."`
	Sources []string `arg:"" optional:"" name:"source" help:"The sources to sync (default: all)."`
}

func (cmd *trustSync) Run(ctx context.Context, c *console) error {
	config, err := cmd.load()
	if err != nil {
		return err
	}
	report, err := changeTrust(ctx, c, config, "/trust/sync?"+trustQuery(config, cmd.Accept, cmd.Sources...), nil,
		func(k *syncer.Keeper) (syncer.Report, error) { return k.Sync(ctx, cmd.Accept, cmd.Sources...) })
	if err != nil {
		return err
	}
	return cmd.conclude(c, report)
}

func trustQuery(config *config.Config, accept bool, sources ...string) string {
	query := url.Values{"source": sources, "config": {config.Trust.Digest()}}
	if accept {
		query.Set("accept", "")
	}
	return query.Encode()
}

// changeTrust has the daemon make a change, so that it is in force at once, or
// makes it in the store if no daemon runs.
func changeTrust(ctx context.Context, c *console, config *config.Config, path string, body io.Reader,
	change func(*syncer.Keeper) (syncer.Report, error),
) (syncer.Report, error) {
	status := func() (syncer.Report, error) {
		return askKeeper(ctx, config.StateDir, http.MethodGet, "/trust/status", nil)
	}
	_, err := status()
	if err == nil {
		defer showProgress(ctx, c, status)()
		return askKeeper(ctx, config.StateDir, http.MethodPost, path, body)
	}
	if !errors.Is(err, service.ErrNotRunning) {
		return syncer.Report{}, err
	}
	k, err := syncer.Open(config.Trust, config.StateDir, nil, tuning.Trust{})
	if err != nil {
		return syncer.Report{}, err
	}
	defer k.Close()
	defer showProgress(ctx, c, func() (syncer.Report, error) { return k.Report(time.Now()), nil })()
	report, err := change(k)
	for i := range report.Sources {
		report.Sources[i].NextSync = nil // nothing runs to make one
	}
	return report, err
}

// showProgress keeps one line of a terminal current, until stop is called.
func showProgress(ctx context.Context, c *console, status func() (syncer.Report, error)) (stop func()) {
	terminal, ok := c.err.(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) {
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	var shower sync.WaitGroup
	shower.Go(func() {
		defer fmt.Fprint(terminal, "\r\x1b[K")
		for {
			if !wait.For(ctx, 300*time.Millisecond) {
				return
			}
			report, _ := status() // the command itself reports a failure
			var busy []string
			for _, s := range report.Sources {
				if s.Progress != "" {
					busy = append(busy, s.Name+": "+s.Progress)
				}
			}
			fmt.Fprintf(terminal, "\r\x1b[K%.78s", strings.Join(busy, "; "))
		}
	})
	return func() {
		cancel()
		shower.Wait()
	}
}

// conclude shows the outcome of a change, and fails if a source did.
func (f trustFlags) conclude(c *console, report syncer.Report) error {
	if err := f.show(c, report); err != nil {
		return err
	}
	if slices.ContainsFunc(report.Sources, func(s syncer.SourceStatus) bool { return s.Error != "" }) {
		return exitStatus(1)
	}
	return nil
}
