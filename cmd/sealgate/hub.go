package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os/signal"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/fleet/hub/broker"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type hubCommands struct {
	Daemon     hubRun        `cmd:"" name:"run" default:"withargs" help:"Run the hub. This is the default."`
	Enroll     hubEnroll     `cmd:"" aliases:"enrol" help:"Make a gate's credential."`
	Revoke     hubRevoke     `cmd:"" help:"End a gate's credential."`
	Gates      hubGates      `cmd:"" help:"List the gates and how they are."`
	NATSConfig hubNATSConfig `cmd:"" name:"nats-config" help:"Write the configuration of each node of the cluster in nats.urls."`
}

type hubFlag struct {
	Config string `short:"c" default:"/etc/sealgate/hub.yaml" placeholder:"FILE" help:"The hub's configuration (default: ${default})."`
}

func (f hubFlag) open() (*config.Hub, *enroll.Authority, error) {
	cfg, err := config.LoadHub(f.Config)
	if err != nil {
		return nil, nil, err
	}
	authority, err := enroll.Open(cfg.StateDir)
	return cfg, authority, err
}

// checkHub is check-config for a hub's file.
func checkHub(c *console, path string, cfg *config.Hub) error {
	warnings, err := hub.Check(cfg, tuning.Trust{})
	c.warn(warnings...)
	if err == nil {
		fmt.Fprintln(c.out, sanitize.Text(fmt.Sprintf("%s is in order: hub %s, with %s, for gates at %s.",
			path, cfg.Name, humanize.Count(len(cfg.Trust.Sources), "trust source"), strings.Join(cfg.NATS.Advertise, ", "))))
	}
	return err
}

type hubRun struct {
	hubFlag
	logFlag
}

func (cmd *hubRun) Run(ctx context.Context, c *console) error {
	reload := serviceSignals()
	defer signal.Stop(reload)
	cfg, err := config.LoadHub(cmd.Config)
	if err != nil {
		return err
	}
	return hub.Run(ctx, hub.Options{
		Config: cfg, Version: buildVersion(), Log: c.logger(slog.Level(cmd.LogLevel)), Load: reread(cmd.Config, config.LoadHub), Reload: reload,
		Tuner: tuning.Trust{},
	})
}

type hubGates struct {
	hubFlag
	JSON bool `help:"Print JSON."`
}

func (cmd *hubGates) Run(ctx context.Context, c *console) error {
	view, err := cmd.view(ctx)
	if err != nil {
		return err
	}
	if cmd.JSON {
		return c.json(view)
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "GATE\tSTATE\tSEEN\tVERSION\tSCANNERS\tTRUST AGE\tGROUP\tPOLICY\tGREEN/MIN\tRED/MIN")
	problems := view.Problems
	for _, gate := range view.Gates {
		fmt.Fprintln(table, strings.Join(gateCells(gate, view.Time), "\t"))
		if gate.State == hub.StateUp {
			for _, problem := range gate.Report.Problems {
				problems = append(problems, gate.Name+": "+problem)
			}
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	for _, problem := range problems {
		fmt.Fprintln(c.out, "problem:", sanitize.Text(problem))
	}
	for _, source := range view.Sources {
		for _, risk := range source.Risks {
			fmt.Fprintf(c.out, "warning: trust source %q: %s\n", source.Name, risk)
		}
	}
	return nil
}

func gateCells(gate hub.GateView, now time.Time) []string {
	r, group := gate.Report, cmp.Or(gate.Group, "-")
	if r == nil {
		return []string{gate.Name, gate.State, "-", "-", "-", "-", group, "-", "-", "-"}
	}
	state, age, connected := gate.State, "-", 0
	if state == hub.StateUp && !r.Ready {
		state = "out of service"
	}
	if r.TrustAgeSeconds != nil {
		age = humanize.RoundedDuration(time.Duration(*r.TrustAgeSeconds) * time.Second)
	}
	for _, scanner := range r.Scanners {
		if scanner.Connected {
			connected++
		}
	}
	return []string{
		gate.Name, state, humanize.RoundedDuration(now.Sub(gate.LastSeen)) + " ago", sanitize.Short(r.Version), fmt.Sprintf("%d of %d", connected, len(r.Scanners)),
		age, group, sanitize.Short(r.PolicyVersion), fmt.Sprintf("%.0f", gate.PerMinute.Green), fmt.Sprintf("%.0f", gate.PerMinute.Red),
	}
}

func (cmd *hubGates) view(ctx context.Context) (view hub.View, err error) {
	cfg, err := config.LoadHub(cmd.Config)
	if err != nil {
		return view, err
	}
	err = service.Request(ctx, cfg.StateDir, http.MethodGet, "/hub/fleet", nil, &view)
	if errors.Is(err, service.ErrNotRunning) {
		gates, err := enroll.GatesIn(cfg.StateDir)
		return hub.StoppedView(cfg.Name, gates), err
	}
	return view, err
}

type hubNATSConfig struct {
	hubFlag
	Out   string   `default:"." placeholder:"FOLDER" help:"Where the folders node1, node2 and so on go."`
	Route []string `placeholder:"HOST:PORT" help:"Where the nodes meet, one for each of nats.urls (default: the same host, and the port plus 2000)."`
}

func (cmd *hubNATSConfig) Run(c *console) error {
	cfg, authority, err := cmd.open()
	switch {
	case err != nil:
		return err
	case len(cfg.NATS.URLs) == 0:
		return errors.New("this hub runs its own NATS server; for a cluster, list the nodes' addresses in nats.urls")
	case cfg.NATS.CA != "":
		return errors.New("nats.ca says that the cluster is set up already; remove it to set up a new one")
	}
	folders, err := broker.WriteNodes(authority, cfg.NATS.URLs, cmd.Route, cmd.Out)
	for i, folder := range folders {
		fmt.Fprintf(c.out, "%s is for %s\n", sanitize.Text(folder), cfg.NATS.URLs[i])
	}
	if err == nil {
		fmt.Fprintln(c.out, `Each holds a private key. Copy it to its machine, and run "nats-server -c nats.conf" in it.`)
	}
	return err
}
