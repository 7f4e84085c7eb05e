package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate"
	"github.com/sealgate/sealgate/internal/gate/demo"
	"github.com/sealgate/sealgate/internal/gate/forward"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/asyncwriter"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
)

type runCommand struct {
	configFlag
	logFlag
}

// serviceSignals ignores SIGPIPE, and returns a channel that receives SIGHUP.
func serviceSignals() chan os.Signal {
	signal.Ignore(syscall.SIGPIPE) // a closed terminal or log must not stop a gate or a hub
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	return reload
}

func (r *runCommand) Run(ctx context.Context, c *console) error {
	reload := serviceSignals()
	defer signal.Stop(reload)
	cfg, err := r.ProvideConfig()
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

type checkConfigCommand struct {
	configFlag
	Policy string `placeholder:"FILE" help:"Check this policy file alone."`
}

func (k *checkConfigCommand) Run(c *console) error {
	if k.Config = cmp.Or(k.Policy, k.Config); k.Policy != "" || config.IsPolicyFile(k.Config) {
		configured, err := policy.New(policy.Config{File: k.Config})
		if err == nil {
			fmt.Fprintf(c.out, "%s is in order, as a policy alone.\n", sanitize.Text(k.Config))
			describePolicy(c, "Policy:", configured)
		}
		return err
	}
	cfg, err := k.ProvideConfig()
	if err != nil {
		return err
	}
	if cfg.Hub != nil {
		if published, err := policy.New(cfg.Policy); err == nil { // checkHub reports an error
			c.warn(published.Warnings(time.Now())...)
		}
		return checkHub(c, k.Config, cfg.Hub)
	}
	warnings, trustErr := syncer.Check(cfg.Trust, tuning.Trust{})
	c.warn(warnings...)
	c.warn(cfg.OutputWarnings()...)
	configured, policyErr := policy.New(cfg.Policy)
	if err := errors.Join(trustErr, policyErr); err != nil {
		return err
	}
	fmt.Fprintf(c.out, "%s is in order: gate %s, with %s, %s and %s.\n", sanitize.Text(k.Config), sanitize.Text(cfg.Gate),
		humanize.Count(len(cfg.Scanners), "scanner"), humanize.Count(len(cfg.Displays), "display"), humanize.Count(len(cfg.Trust.Sources), "trust source"))
	if cfg.API != nil {
		port := cfg.API.Port()
		fmt.Fprintf(c.out, "The API listens on %s.\n", port.URL())
		for _, client := range cfg.API.Clients {
			var rights []string
			for _, right := range client.May {
				rights = append(rights, string(right))
			}
			fmt.Fprintf(c.out, "  %s has the rights: %s\n", client.Name, humanize.List(rights, "and"))
		}
	}
	for _, f := range cfg.Forward {
		fmt.Fprintf(c.out, "Boarding passes are forwarded to %s.\n", sanitize.Text(f.Where()))
	}
	if cfg.Fleet == nil { // a hub's policy may ask for the pass
		c.warn(forward.Warnings(cfg.Forward, configured)...)
	}
	heading := "Policy:"
	switch fleet := cfg.Fleet; {
	case fleet == nil || fleet.Policy == "local":
	case fleet.Policy == "both" && fleet.HasOwnPolicy:
		heading = "The hub's policy must be met, and this gate's own too:"
	default:
		heading = "The hub's policy applies, if it has one. This gate's own is:"
		if fleet.Policy == "" && configured.Version() != policy.Default().Version() {
			c.warn("this gate's own policy is ignored if the hub has one; set fleet.policy to both to apply the two, or to hub or local for one of them")
		}
	}
	describePolicy(c, heading, configured)
	return nil
}

func describePolicy(c *console, heading string, configured *policy.Policy) {
	c.warn(configured.Warnings(time.Now())...)
	fmt.Fprintf(c.out, "\n%s\n", heading)
	for _, line := range configured.Describe() {
		fmt.Fprintln(c.out, " ", sanitize.Text(line))
	}
}

type demoCommand struct {
	Dir   string   `placeholder:"FOLDER" help:"Keep the specimens, their trust and the configuration in this folder."`
	Trust []string `sep:"none" placeholder:"PATH" help:"Also trust this file or folder, to try real codes. May be repeated."`
	Port  uint16   `default:"8480" placeholder:"NUMBER" help:"Serve the pages on this port of 127.0.0.1, or on another if it is taken (default: ${default})."`
}

func (d *demoCommand) Run(ctx context.Context, c *console) error {
	return demo.Run(ctx, demo.Options{Dir: d.Dir, Trust: d.Trust, Port: d.Port, Version: buildVersion(), In: c.in, Out: c.out, Log: c.logger(slog.LevelWarn)})
}
