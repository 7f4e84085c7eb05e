// Package cli is what the programs share: parsing, errors, exit status, version, man page,
// completions and log.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/sealgate/sealgate/cmd/internal/manual"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Program is one binary's command line.
type Program struct {
	Name, Version, Description string
	// Summary is the man page's first line, and ManualClosing its sections after the commands, in roff.
	Summary, ManualClosing string
	// Commands points to Kong's grammar.
	Commands any
}

// ExitStatus ends the program with that status and no further message. Any
// other error is printed, and ends it with status 2.
type ExitStatus int

func (s ExitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// Run runs the command that args name, and returns the exit status. The command's Run method may
// take any of bindings, and a context.Context that ends on SIGINT or SIGTERM.
func (p Program) Run(args []string, stdout, stderr io.Writer, bindings ...any) int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	parser := kong.Must(p.Commands,
		kong.Name(p.Name),
		kong.Description(p.Description),
		kong.Vars{"version": p.Name + " " + p.Version},
		kong.Writers(stdout, stderr),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(p),
		kong.Bind(bindings...),
		kong.KindMapper(reflect.String, kong.MapperFunc(keepBytes)),
	)
	switch {
	case len(args) == 0:
		args = []string{"--help"}
	case args[0] == "help", args[0] == "version":
		args = slices.Concat(args[1:], []string{"--" + args[0]})
	}
	command, err := parser.Parse(args)
	if err != nil {
		err = fmt.Errorf("%s: %w\nRun \"%s --help\" for its usage", p.Name, err, p.parsedCommand(err))
	} else {
		err = command.Run()
	}
	return exitCode(stderr, err)
}

// parsedCommand returns the part of the command's name that was parsed before an error.
func (p Program) parsedCommand(err error) string {
	words := p.Name
	if fault, ok := errors.AsType[*kong.ParseError](err); ok && fault.Context != nil {
		for _, step := range fault.Context.Path {
			if step.Command != nil {
				words += " " + step.Command.Name
			}
		}
	}
	return words
}

// keepBytes decodes a string argument unchanged. Kong's default goes through JSON, which
// corrupts a file name that is not UTF-8.
func keepBytes(ctx *kong.DecodeContext, target reflect.Value) error {
	token, err := ctx.Scan.PopValue("string")
	if err == nil {
		target.SetString(token.String())
	}
	return err
}

func exitCode(to io.Writer, err error) int {
	var status ExitStatus
	if err == nil || errors.As(err, &status) {
		return int(status)
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintln(to, sanitize.Text(line))
	}
	return 2
}

// Version returns linked, which the linker sets in a packaged build, or else the module's version.
func Version(linked string) string {
	if info, ok := debug.ReadBuildInfo(); linked == "" && ok && strings.HasPrefix(info.Main.Version, "v") {
		return strings.TrimPrefix(info.Main.Version, "v")
	}
	return cmp.Or(linked, "0.1.0-dev")
}

// Manual is the command that prints the man page.
type Manual struct{}

// Run is called by Kong.
func (Manual) Run(parsed *kong.Context, p Program) error {
	_, err := io.WriteString(parsed.Stdout, manual.Page(parsed.Model, p.Version, p.Summary, p.ManualClosing))
	return err
}

// Completion is the command that prints a shell's completions.
type Completion struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

// Run is called by Kong.
func (cmd *Completion) Run(parsed *kong.Context) error {
	script := map[string]func(*kong.Application) string{"bash": manual.Bash, "zsh": manual.Zsh, "fish": manual.Fish}[cmd.Shell]
	_, err := io.WriteString(parsed.Stdout, script(parsed.Model))
	return err
}
