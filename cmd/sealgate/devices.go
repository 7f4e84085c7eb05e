package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/display/usbio"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type devicesCommand struct {
	JSON bool `name:"json" help:"Print one JSON object for each device."`
}

func (d *devicesCommand) Run(c *console) error {
	return d.print(c, discover.List("/"), usbio.List("/"))
}

// print writes valid YAML, with everything else as comments, so that the whole output can be
// pasted. A device that may not be a scanner is commented out, as are outputs, whose wiring is not known.
func (d *devicesCommand) print(c *console, entries, outputs []discover.Entry) error {
	if d.JSON {
		for _, entry := range slices.Concat(entries, outputs) {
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
		dash, remark := "-", ""
		if !entry.Likely {
			dash, remark = "# -", " (may be no scanner)"
		}
		if i > 0 {
			out.WriteString("\n")
		}
		printDevice(&out, entry, dash, remark)
	}
	if len(outputs) > 0 {
		out.WriteString("\n# For \"displays\", once the lines are as you have wired them:\n")
	}
	for _, entry := range outputs {
		printDevice(&out, entry, "# -", "")
	}
	_, err := fmt.Fprint(c.out, out.String())
	return err
}

func printDevice(out *strings.Builder, entry discover.Entry, dash, remark string) {
	fmt.Fprintf(out, "  # %s%s\n", sanitize.Text(describeDevice(entry)), remark)
	if entry.Problem != "" {
		fmt.Fprintf(out, "  # %s\n", sanitize.Text(entry.Problem))
	}
	fmt.Fprintf(out, "  %s %s\n", dash, entry.YAML)
}

func describeDevice(entry discover.Entry) string {
	text := cmp.Or(entry.Product, "A "+entry.Type+" device") + " at " + entry.Device
	if entry.SerialNumber != "" {
		text += ", serial number " + entry.SerialNumber
	}
	if entry.Model != "" {
		text += ", model " + entry.Model
	}
	return text
}
