package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type devicesCommand struct {
	JSON bool `name:"json" help:"Print one JSON object for each device."`
}

func (d *devicesCommand) Run(c *console) error { return d.print(c, discover.List("/")) }

// print writes valid YAML, with everything else as comments, so that the whole output can be
// pasted. A device that may not be a scanner is commented out.
func (d *devicesCommand) print(c *console, entries []discover.Entry) error {
	if d.JSON {
		for _, entry := range entries {
			if err := c.json(entry); err != nil {
				return err
			}
		}
		return nil
	}
	var out strings.Builder
	if len(entries) == 0 || !entries[0].Likely {
		out.WriteString("# No scanner or camera was recognised. Plug one in and run this again.\n")
	}
	if len(entries) > 0 {
		out.WriteString("scanners:\n")
	}
	for i, entry := range entries {
		dash := "-"
		if !entry.Likely {
			dash = "# -"
		}
		if i > 0 {
			out.WriteString("\n")
		}
		fmt.Fprintf(&out, "  # %s\n", sanitize.Text(describeDevice(entry)))
		if entry.Problem != "" {
			fmt.Fprintf(&out, "  # %s\n", sanitize.Text(entry.Problem))
		}
		fmt.Fprintf(&out, "  %s %s\n", dash, entry.YAML)
	}
	_, err := fmt.Fprint(c.out, out.String())
	return err
}

func describeDevice(entry discover.Entry) string {
	text := cmp.Or(entry.Product, "A "+entry.Type+" device") + " at " + entry.Device
	if entry.SerialNumber != "" {
		text += ", serial number " + entry.SerialNumber
	}
	if entry.Model != "" {
		text += ", model " + entry.Model
	}
	if !entry.Likely {
		text += " (may be no scanner)"
	}
	return text
}
