// Sealgate is the daemon behind an e-gate or a check-in kiosk, and the commands
// that set it up. Run "sealgate --help" for the list.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	_ "time/tzdata" // a small board may have no zone files

	"github.com/alecthomas/kong"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// version is set by the linker in a packaged build.
var version string

// commands gathers the groups of commands, each of which has its own file. A
// command's Run method may take a context.Context, which ends on SIGINT or
// SIGTERM, and a *console.
type commands struct {
	Version kong.VersionFlag `help:"Print the version."`

	Demo     demoCommands     `embed:""`
	Gate     gateCommands     `embed:""`
	Codes    codeCommands     `embed:""`
	Read     readCommands     `embed:""`
	Trust    trustCommands    `embed:""`
	Scanners deviceCommands   `embed:""`
	Service  serviceCommands  `embed:""`
	Operator operatorCommands `embed:""`
	Audit    auditCommands    `embed:""`
	Issuing  issuingCommands  `embed:""`
}

// exitStatus ends the program with that status and no further message. Any
// other error is printed, and ends it with status 2.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() {
	os.Exit(run(os.Args[1:], &console{in: os.Stdin, out: os.Stdout, err: os.Stderr}))
}

func run(args []string, c *console) int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	parser := kong.Must(&commands{},
		kong.Name("sealgate"),
		kong.Description("Verifies signed health barcodes offline, and shows green or red."),
		kong.Vars{"version": "sealgate " + buildVersion()},
		kong.Writers(c.out, c.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(c),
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
		err = fmt.Errorf("sealgate: %w\nRun \"%s --help\" for its usage", err, reached(err))
	} else {
		err = command.Run()
	}
	return conclude(c.err, err)
}

// reached returns as much of a command's name as was read before a fault.
func reached(err error) string {
	words := "sealgate"
	if fault, ok := errors.AsType[*kong.ParseError](err); ok && fault.Context != nil {
		for _, step := range fault.Context.Path {
			if step.Command != nil {
				words += " " + step.Command.Name
			}
		}
	}
	return words
}

// keepBytes takes an argument as it is. Kong's own way goes through JSON, which
// spoils a file name that is not UTF-8.
func keepBytes(ctx *kong.DecodeContext, target reflect.Value) error {
	token, err := ctx.Scan.PopValue("string")
	if err == nil {
		target.SetString(token.String())
	}
	return err
}

func conclude(to io.Writer, err error) int {
	var status exitStatus
	if err == nil || errors.As(err, &status) {
		return int(status)
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintln(to, sanitize.Text(line))
	}
	return 2
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return strings.TrimPrefix(info.Main.Version, "v")
	}
	return "0.1.0-dev"
}
