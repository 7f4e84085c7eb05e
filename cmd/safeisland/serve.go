package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os/signal"
	"syscall"
	"time"

	"github.com/sealgate/sealgate/cmd/internal/cli"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/safeisland/demo"
	"github.com/sealgate/sealgate/internal/safeisland/phone"
	"github.com/sealgate/sealgate/internal/safeisland/server"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// serverFlag is embedded by each command that works on the server's configuration.
type serverFlag struct {
	Config string `short:"c" default:"/etc/safeisland/safeisland.yaml" placeholder:"FILE" help:"The server's configuration (default: ${default})."`
}

// ProvideConfig loads the file. Kong calls it for a Run method that takes a *server.Config.
func (f serverFlag) ProvideConfig() (*server.Config, error) { return server.Load(f.Config) }

type serveCommand struct {
	serverFlag
	cli.LogFlag
}

func (cmd *serveCommand) Run(ctx context.Context, c *console, config *server.Config) error {
	signal.Ignore(syscall.SIGPIPE, syscall.SIGHUP) // a closed terminal or log must not stop the server
	log := cli.Logger(c.err, slog.Level(cmd.LogLevel))
	listener, err := server.Listen(config)
	if err != nil {
		return err
	}
	defer listener.Close()
	s, err := server.Open(ctx, config, log)
	if err != nil {
		return err
	}
	port := config.Port()
	port.Listen = listener.Addr().String()
	log.Info("serving", "url", port.URL(), "version", cli.Version(version))
	service.NotifyReady()
	return errors.Join(s.Serve(ctx, listener), s.Close())
}

type checkConfigCommand struct{ serverFlag }

func (cmd *checkConfigCommand) Run(ctx context.Context, c *console, config *server.Config) error {
	warnings, err := config.Check()
	cli.Warn(c.err, warnings...)
	if config.ModuleDir != "" {
		_, moduleErr := phone.LoadModule(ctx, config.ModuleDir, nil)
		err = errors.Join(err, moduleErr)
	}
	configured, policyErr := policy.New(config.Policy)
	if err := errors.Join(err, policyErr); err != nil {
		return err
	}
	cli.Warn(c.err, configured.Warnings(time.Now())...)
	issuing := "no Issuer page"
	if config.Issuer != nil {
		issuing = humanize.Count(len(config.Issuer.Operators), "operator") + " for " + config.Issuer.DID
	}
	fmt.Fprintf(c.out, "%s is in order: it serves %s, with %s and %s.\n\nThe verifiers' policy:\n",
		sanitize.Text(cmd.Config), config.Port().URL(), humanize.Count(len(config.Trust.Sources), "trust source"), issuing)
	for _, line := range configured.Describe() {
		fmt.Fprintln(c.out, " ", sanitize.Text(line))
	}
	return nil
}

type syncCommand struct {
	serverFlag
	Accept bool `help:"Take a download that is held back for having lost most of its entries."`
}

func (cmd *syncCommand) Run(ctx context.Context, c *console, config *server.Config) error {
	query := url.Values{}
	if cmd.Accept {
		query.Set("accept", "")
	}
	var report syncer.Report
	err := service.Request(ctx, config.StateDir, http.MethodPost, "/trust/sync?"+query.Encode(), nil, &report)
	if errors.Is(err, service.ErrNotRunning) {
		return fmt.Errorf(`no server is running on %s; start it with "safeisland serve", and it syncs by itself`, config.StateDir)
	} else if err != nil {
		return err
	}
	for _, s := range report.Sources {
		fmt.Fprintf(c.out, "%s: %s\n", sanitize.Text(s.Name), humanize.Count(s.Signers, "signer"))
		if cli.Warn(c.err, s.Warnings...); s.Error != "" {
			fmt.Fprintf(c.err, "%s: %s\n", sanitize.Text(s.Name), sanitize.Text(s.Error))
			err = cli.ExitStatus(1)
		}
	}
	return err
}

type moduleCommand struct {
	Dir string `arg:"" help:"The folder to write it to, for module_dir."`
}

func (cmd *moduleCommand) Run(ctx context.Context) error { return phone.BuildModule(ctx, cmd.Dir) }

type demoCommand struct {
	Port uint16 `default:"8482" placeholder:"NUMBER" help:"Serve the pages on this port of 127.0.0.1, or on another if it is taken (default: ${default})."`
}

func (cmd *demoCommand) Run(ctx context.Context, c *console) error {
	return demo.Run(ctx, demo.Options{Port: cmd.Port, Out: c.out, Log: cli.Logger(c.err, slog.LevelError)})
}
