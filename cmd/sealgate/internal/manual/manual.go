// Package manual generates the man page and the shell completions from the model that parses
// the command line, so that they always match it.
package manual

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// command is a visible node of the model.
type command struct {
	*kong.Node
	// words is its path below the program's name, such as ["trust", "sync"].
	words    []string
	children []*kong.Node
	// own are its flags, and all has its parents' too.
	own, all []*kong.Flag
}

func (c command) path() string { return strings.Join(c.words, " ") }

// commands lists the model depth first, starting with the program itself.
func commands(node *kong.Node, parent command) []command {
	c := command{Node: node}
	if node.Parent != nil {
		c.words = append(slices.Clone(parent.words), node.Name)
	}
	c.own = slices.DeleteFunc(slices.Clone(node.Flags), func(flag *kong.Flag) bool { return flag.Hidden })
	c.all = slices.Concat(c.own, parent.all)
	var below []command
	for _, child := range node.Children {
		if !child.Hidden {
			c.children = append(c.children, child)
			below = append(below, commands(child, c)...)
		}
	}
	return append([]command{c}, below...)
}

func takesValue(flag *kong.Flag) bool { return !flag.IsBool() && !flag.IsCounter() }

// Page returns the man page, in roff.
func Page(app *kong.Application, version string) string {
	var page strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&page, format+"\n", args...) }
	line(`.TH SEALGATE 1 "" "sealgate %s" "sealgate manual"`, roff(version))
	line(".nh\n.ad l\n.SH NAME\nsealgate \\- verify signed health barcodes at an e-gate or a kiosk")
	line(".SH SYNOPSIS\n.B sealgate\n.I command\n.RI [ flags ]\n.RI [ arguments ]")
	line(".SH DESCRIPTION\n%s", roff(app.Help))
	for _, c := range commands(app.Node, command{}) {
		if c.words != nil {
			usage := c.path()
			for _, argument := range c.Positional {
				usage += " " + argument.Summary()
			}
			line(".SS \"sealgate %s\"\n%s", roff(usage), roff(c.Help))
			if c.Detail != "" {
				line(".PP\n%s", roff(c.Detail))
			}
		}
		for _, argument := range c.Positional {
			line(".TP\n.I %s\n%s", roff(argument.Name), roff(argument.Help))
		}
		for _, flag := range c.own {
			line(".TP\n\\fB%s\\fR\n%s", roff(flag.String()), roff(flag.Help))
		}
		if c.words == nil {
			line(".SH COMMANDS")
		}
	}
	return page.String() + closing
}

func roff(text string) string {
	text = strings.NewReplacer(`\`, `\e`, "-", `\-`, `"`, `\(dq`, "'", `\(aq`, "\n", "\n\\&").Replace(text)
	var out strings.Builder
	if strings.HasPrefix(text, ".") {
		out.WriteString(`\&`)
	}
	for _, r := range text {
		if r < 0x80 {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, `\[u%04X]`, r)
		}
	}
	return out.String()
}

const closing = `.SH "EXIT STATUS"
0 for success or green; 1 if the answer is no, such as a red verdict or a failed
check; 2 if the command could not do its work.
.SH SIGNALS
A gate or a hub reads its configuration again on SIGHUP, and keeps the old one if the
new one is bad.
.B sealgate reload
does the same, and reports the outcome.
Both daemons stop on SIGTERM and SIGINT.
.SH FILES
.TP
.I /etc/sealgate/sealgate.yaml
The configuration of sealgate.service.
.TP
.I /etc/sealgate/NAME.yaml
The configuration of sealgate@NAME.service.
.TP
.I /etc/sealgate/hub.yaml
The configuration of sealgate\-hub.service.
.TP
.I /var/lib/sealgate
The trust store and the audit trail.
.TP
.I /run/sealgate/verdicts.sock
Verdicts, one JSON object a line, for members of the group sealgate.
.TP
.I /usr/share/sealgate
Example configurations and policies.
.SH "SEE ALSO"
.BR systemctl (1),
.BR journalctl (1),
and the manual in
.IR /usr/share/doc/sealgate/docs ,
starting with guides/install.md.
`
