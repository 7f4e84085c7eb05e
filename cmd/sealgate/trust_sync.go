package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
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

func (cmd *trustSync) Run(ctx context.Context, c *console, cfg *config.Config) error {
	report, err := changeTrust(ctx, c, cfg, "/trust/sync?"+trustQuery(cfg, cmd.Accept, cmd.Sources...), nil,
		func(sy *syncer.Syncer) (syncer.Report, error) { return sy.Sync(ctx, cmd.Accept, cmd.Sources...) })
	if err != nil {
		return err
	}
	return cmd.showResult(c, report)
}

func trustQuery(cfg *config.Config, accept bool, sources ...string) string {
	query := url.Values{"source": sources, "config": {cfg.Trust.Digest()}}
	if accept {
		query.Set("accept", "")
	}
	return query.Encode()
}

// changeTrust has the daemon make a change, so that it is in force at once, or
// makes it in the store if no daemon runs.
func changeTrust(ctx context.Context, c *console, cfg *config.Config, path string, body io.Reader,
	change func(*syncer.Syncer) (syncer.Report, error),
) (syncer.Report, error) {
	status := func() (syncer.Report, error) {
		return requestTrustReport(ctx, cfg.StateDir, http.MethodGet, "/trust/status", nil)
	}
	_, err := status()
	if err == nil {
		defer showProgress(ctx, c, status)()
		return requestTrustReport(ctx, cfg.StateDir, http.MethodPost, path, body)
	}
	if !errors.Is(err, service.ErrNotRunning) {
		return syncer.Report{}, err
	}
	sy, err := syncer.Open(cfg.Trust, cfg.StateDir, nil, tuning.Trust{})
	if err != nil {
		return syncer.Report{}, err
	}
	defer sy.Close()
	defer showProgress(ctx, c, func() (syncer.Report, error) { return sy.Report(time.Now()), nil })()
	report, err := change(sy)
	for i := range report.Sources {
		report.Sources[i].NextSync = nil // no daemon runs, so none is scheduled
	}
	return report, err
}

// showProgress keeps one line of a terminal current, until stop is called.
func showProgress(ctx context.Context, c *console, status func() (syncer.Report, error)) (stop func()) {
	if !verdicttext.IsTerminal(c.err) {
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	var printer sync.WaitGroup
	printer.Go(func() {
		defer fmt.Fprint(c.err, "\r\x1b[K")
		for wait.For(ctx, 300*time.Millisecond) {
			report, _ := status() // the command itself reports a failure
			var busy []string
			for _, s := range report.Sources {
				if s.Progress != "" {
					busy = append(busy, s.Name+": "+s.Progress)
				}
			}
			fmt.Fprintf(c.err, "\r\x1b[K%.78s", strings.Join(busy, "; "))
		}
	})
	return func() {
		cancel()
		printer.Wait()
	}
}

// showResult prints the report of a change, and exits with status 1 if a source failed.
func (f trustFlags) showResult(c *console, report syncer.Report) error {
	failed := slices.ContainsFunc(report.Sources, func(s syncer.SourceStatus) bool { return s.Error != "" })
	return exitOneIf(failed, f.show(c, report))
}
