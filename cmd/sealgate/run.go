package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/sealgate/sealgate/internal/configfile"
	"github.com/sealgate/sealgate/internal/daemon"
	"github.com/sealgate/sealgate/internal/keeper"
	"github.com/sealgate/sealgate/internal/plain"
	"github.com/sealgate/sealgate/internal/spool"
	"github.com/sealgate/sealgate/internal/wording"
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
	config, err := r.load()
	if err != nil {
		return err
	}
	logs := spool.New(c.err) // a journal that stalls must not stop the scans
	defer logs.Close()
	return daemon.Run(ctx, daemon.Options{
		Config: config, Version: buildVersion(), Log: (&console{err: logs}).logger(slog.Level(r.LogLevel)), Out: c.out,
		Load: reread(r.Config, configfile.Load), Reload: reload,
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
	warnings, trustErr := keeper.Check(config.Trust)
	for _, warning := range warnings {
		c.warn(warning)
	}
	configured, policyErr := policy.New(config.Policy)
	if err := errors.Join(trustErr, policyErr); err != nil {
		return err
	}
	fmt.Fprintf(c.out, "%s is in order: gate %s, with %s, %s and %s.\n", plain.Text(k.Config), plain.Text(config.Gate),
		wording.Count(len(config.Scanners), "scanner"), wording.Count(len(config.Displays), "display"), wording.Count(len(config.Trust.Sources), "trust source"))
	heading := "Policy:"
	if config.Fleet != nil && config.Fleet.Policy == "hub" {
		heading = "The hub's policy applies, if it has one. This gate's own is:"
	}
	fmt.Fprintf(c.out, "\n%s\n", heading)
	for _, line := range configured.Describe() {
		fmt.Fprintln(c.out, " ", plain.Text(line))
	}
	return nil
}
