package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

type trustCommands struct {
	Status  trustStatus  `cmd:"" help:"Show each source's size, age and last error."`
	List    trustList    `cmd:"" help:"List the trusted keys."`
	Sync    trustSync    `cmd:"" help:"Sync the sources now; exit 1 if one fails."`
	Presets trustPresets `cmd:"" help:"List the ready-made sources, with their anchors' fingerprints. It needs no configuration."`
	Export  trustExport  `cmd:"" help:"Write all trust as a signed bundle, for a gate with no network."`
	Import  trustImport  `cmd:"" help:"Put a signed bundle in force."`
}

type trustFlags struct {
	configFlag
	JSON bool `help:"Print JSON."`
}

type trustStatus struct{ trustFlags }

func (cmd *trustStatus) Run(ctx context.Context, c *console, cfg *config.Config) error {
	report, err := requestTrustReport(ctx, cfg.StateDir, http.MethodGet, "/trust/status?"+trustQuery(cfg, false), nil)
	if errors.Is(err, service.ErrNotRunning) {
		var sy *syncer.Syncer
		if sy, err = syncer.Read(ctx, cfg.Trust, cfg.StateDir, tuning.Trust{}); err == nil {
			report = sy.Report(time.Now())
		}
	}
	if err != nil {
		return err
	}
	return cmd.show(c, report)
}

func requestTrustReport(ctx context.Context, stateDir, method, path string, body io.Reader) (report syncer.Report, err error) {
	err = service.Request(ctx, stateDir, method, path, body, &report)
	return report, err
}

func (f trustFlags) show(c *console, report syncer.Report) error {
	if f.JSON {
		return c.json(report)
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SOURCE\tTYPE\tSIGNERS\tCAS\tREVOKED\tSIGNED\tSYNCED\tNEXT\tSTATE")
	warnings := report.Warnings
	for _, s := range report.Sources {
		synced, next := "never", "-"
		if s.SyncedAt != nil {
			synced = humanize.RoundedDuration(max(time.Since(*s.SyncedAt), 0)) + " ago"
		}
		if s.NextSync != nil {
			next = "in " + humanize.RoundedDuration(max(time.Until(*s.NextSync), 0))
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%d\t%s\t%s\t%s\t%s\n",
			s.Name, s.Type, s.Signers, s.Authorities, s.Revoked, dateOrDash(s.SignedAt), synced, next, status.SourceState(false, &s))
		for _, warning := range slices.Concat(s.Risks, s.Warnings) {
			warnings = append(warnings, s.Name+": "+warning)
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	fmt.Fprintln(c.out, "\nTrust version", report.Version)
	for _, problem := range report.Problems {
		fmt.Fprintln(c.out, "problem:", problem)
	}
	for _, warning := range warnings {
		fmt.Fprintln(c.out, "warning:", warning)
	}
	return nil
}

func dateOrDash(t *time.Time) string {
	if t == nil {
		return "-"
	}
	return t.Format(time.DateOnly)
}

type trustList struct {
	trustFlags
	Source  string `placeholder:"NAME" help:"Only the keys of this source."`
	Country string `placeholder:"CODE" help:"Only the keys of this country, in two letters or three."`
}

func (cmd *trustList) Run(ctx context.Context, c *console, cfg *config.Config) error {
	if cmd.Country != "" && country.Alpha2(cmd.Country) == "" {
		return fmt.Errorf("--country: %q is no country code; write one such as DE or AUS", cmd.Country)
	}
	sy, err := syncer.Read(ctx, cfg.Trust, cfg.StateDir, tuning.Trust{})
	if err == nil && cmd.Source != "" {
		err = sy.CheckSourceName(cmd.Source)
	}
	if err != nil {
		return err
	}
	c.warn(sy.Problems(time.Now())...)
	keys := slices.DeleteFunc(sy.Keys(), func(key syncer.Key) bool {
		otherSource := cmd.Source != "" && !strings.EqualFold(key.Source, cmd.Source)
		return otherSource || cmd.Country != "" && !country.Same(key.Country, cmd.Country)
	})
	if cmd.JSON {
		return c.json(map[string]any{"keys": keys})
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SOURCE\tROLE\tFOR\tCOUNTRY\tEXPIRES\tID\tNAME")
	for _, key := range keys {
		uses := strings.Join(key.For, ",")
		switch {
		case key.Blocked:
			uses = "BLOCKED"
		case key.Barred != "":
			uses, key.Name = "-", key.Name+" ("+key.Barred+")"
		case uses == "":
			uses = "-"
		case len(key.Types) > 0:
			uses += ":" + strings.Join(key.Types, ",")
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", key.Source, key.Role, uses, key.Country, dateOrDash(key.NotAfter), key.ID, key.Name)
	}
	return table.Flush()
}
