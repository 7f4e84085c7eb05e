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

// Page returns the man page, in roff. summary is for its NAME section, and closing is the
// sections after the commands, in roff.
func Page(app *kong.Application, version, summary, closing string) string {
	var page strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&page, format+"\n", args...) }
	line(`.TH %s 1 "" "%s %s" "%[2]s manual"`, strings.ToUpper(app.Name), app.Name, roff(version))
	line(".nh\n.ad l\n.SH NAME\n%s \\- %s", app.Name, summary)
	line(".SH SYNOPSIS\n.B %s\n.I command\n.RI [ flags ]\n.RI [ arguments ]", app.Name)
	line(".SH DESCRIPTION\n%s", roff(app.Help))
	for _, c := range commands(app.Node, command{}) {
		if c.words != nil {
			usage := c.path()
			for _, argument := range c.Positional {
				usage += " " + argument.Summary()
			}
			line(".SS \"%s %s\"\n%s", app.Name, roff(usage), roff(c.Help))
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
