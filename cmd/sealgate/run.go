package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate"
	"github.com/sealgate/sealgate/internal/platform/asyncwriter"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
)

type gateCommands struct {
	Daemon      runCommand         `cmd:"" name:"run" help:"Run the gate."`
	Reload      reloadCommand      `cmd:"" help:"Have the running gate or hub apply its configuration again, and wait for the outcome."`
	CheckConfig checkConfigCommand `cmd:"" help:"Check a configuration and the files that it names."`
}

type runCommand struct {
	configFlag
	logFlag
}

// serviceSignals returns the requests to reload.
func serviceSignals() chan os.Signal {
	signal.Ignore(syscall.SIGPIPE) // a closed terminal or log must not stop a gate or a hub
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	return reload
}

func (r *runCommand) Run(ctx context.Context, c *console) error {
	reload := serviceSignals()
	defer signal.Stop(reload)
	cfg, err := r.load()
	if err != nil {
		return err
	}
	logs := asyncwriter.New(c.err) // a journal that stalls must not stop the scans
	defer logs.Close()
	return gate.Run(ctx, gate.Options{
		Config: cfg, Version: buildVersion(), Log: (&console{err: logs}).logger(slog.Level(r.LogLevel)), Out: c.out,
		Load: reread(r.Config, config.Load), Reload: reload,
	})
}

type checkConfigCommand struct{ configFlag }

func (k *checkConfigCommand) Run(c *console) error {
	config, err := k.load()
	if err != nil {
		return err
	}
	if config.Hub != nil {
		return checkHub(c, k.Config, config.Hub)
	}
	warnings, trustErr := syncer.Check(config.Trust)
	for _, warning := range warnings {
		c.warn(warning)
	}
	configured, policyErr := policy.New(config.Policy)
	if err := errors.Join(trustErr, policyErr); err != nil {
		return err
	}
	fmt.Fprintf(c.out, "%s is in order: gate %s, with %s, %s and %s.\n", sanitize.Text(k.Config), sanitize.Text(config.Gate),
		humanize.Count(len(config.Scanners), "scanner"), humanize.Count(len(config.Displays), "display"), humanize.Count(len(config.Trust.Sources), "trust source"))
	heading := "Policy:"
	if config.Fleet != nil && config.Fleet.Policy == "hub" {
		heading = "The hub's policy applies, if it has one. This gate's own is:"
	}
	fmt.Fprintf(c.out, "\n%s\n", heading)
	for _, line := range configured.Describe() {
		fmt.Fprintln(c.out, " ", sanitize.Text(line))
	}
	return nil
}
