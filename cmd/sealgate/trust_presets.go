package main

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/source"
)

type trustPresets struct {
	JSON bool `help:"Print JSON."`
	// Config is accepted because every other trust command takes it.
	Config string `hidden:""`
}

func (cmd *trustPresets) Run(c *console) error {
	presets, err := source.ListPresets()
	if err != nil {
		return err
	}
	if cmd.JSON {
		return c.json(map[string]any{"presets": presets})
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	for _, p := range presets {
		fmt.Fprintf(table, "%s: %s\n", p.Name, p.Description)
		fmt.Fprintf(table, "  address\t%s\n", p.URL)
		fmt.Fprintf(table, "  formats\t%s\n", strings.Join(p.For, ", "))
		fmt.Fprintf(table, "  syncs every\t%s\n", humanize.RoundedDuration(time.Duration(p.EverySeconds)*time.Second))
		for _, anchor := range p.Anchors {
			if anchor.Subject == "" {
				fmt.Fprintf(table, "  anchor\ta bare %s key\n", anchor.Algorithm)
			} else {
				fmt.Fprintf(table, "  anchor\t%s, valid until %s\n", anchor.Subject, anchor.NotAfter.Format(time.DateOnly))
				fmt.Fprintf(table, "  certificate SHA-256\t%s\n", anchor.CertificateSHA256)
			}
			fmt.Fprintf(table, "  key SHA-256\t%s\n", anchor.Fingerprint)
		}
		fmt.Fprintf(table, "  check it at\t%s\n\n", p.CheckAt)
	}
	fmt.Fprintln(table, "To use one, add {preset: NAME} to trust.sources. First get its anchor from the publisher,")
	fmt.Fprintln(table, `and compare the fingerprint that "sealgate inspect FILE" prints.`)
	return table.Flush()
}
