package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/outputs"
	"github.com/sealgate/sealgate/internal/gate/doctor"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type gpioCommands struct {
	List gpioList `cmd:"" help:"List the GPIO chips and their lines."`
	Safe gpioSafe `cmd:"" help:"Switch off every output of a gate that is not running."`
}

type gpioList struct {
	JSON bool `help:"Print JSON."`
}

func (cmd *gpioList) Run(c *console) error {
	chips := gpioline.Chips()
	if cmd.JSON {
		return c.json(map[string]any{"chips": chips})
	}
	if len(chips) == 0 {
		fmt.Fprintln(c.out, "This machine has no GPIO chip. Plug an adapter in, or load its driver.")
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	for _, chip := range chips {
		if chip.Problem != "" {
			fmt.Fprintf(table, "%s: %s\n\n", chip.Path, chip.Problem)
			continue
		}
		fmt.Fprintf(table, "chip: %s  # %s\n  LINE\tNAME\tUSED BY\n", sanitize.Text(chip.Label), chip.Path)
		for _, line := range chip.Lines {
			user := "-"
			if line.Used {
				user = cmp.Or(line.UsedBy, "the kernel")
			}
			fmt.Fprintf(table, "  %d\t%s\t%s\n", line.Offset, sanitize.Text(cmp.Or(line.Name, "-")), sanitize.Text(user))
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}

type gpioSafe struct{ configFlag }

// Run prefers the lines that the daemon recorded to the configuration, in which the relay may
// since have been moved or inverted.
func (cmd *gpioSafe) Run(ctx context.Context, c *console) error {
	lines, recorded, stateErr := gpioline.SwitchOffRecorded()
	others, othersErr := outputs.Recorded()
	err := stateErr
	if !recorded {
		cfg, loadErr := cmd.ProvideConfig()
		switch {
		case loadErr == nil:
			lines = doctor.Pins(cfg)
			err = errors.Join(stateErr, gpioline.SwitchOff(lines))
			if gpioline.StateFolder() == "" {
				others = cfg.OutputEntries()
			}
		case gpioline.StateFolder() == "" || stateErr != nil: // else the daemon held no line, and reports the file itself
			err = errors.Join(stateErr, loadErr)
		}
	}
	roles, offErr := outputs.SwitchOff(ctx, others)
	if err := errors.Join(err, othersErr, offErr); err != nil {
		return err
	}
	for _, line := range lines {
		roles = append(roles, line.Role)
	}
	if roles != nil {
		fmt.Fprintf(c.out, "Switched off: %s.\n", sanitize.Text(strings.Join(roles, ", ")))
	} else if gpioline.StateFolder() == "" {
		fmt.Fprintln(c.out, "This gate has no GPIO output.")
	}
	return nil
}
