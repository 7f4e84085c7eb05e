// Sealgate is the daemon behind an e-gate or a check-in kiosk, and the commands
// that set it up. Run "sealgate --help" for the list.
package main

import (
	_ "embed"
	"os"
	_ "time/tzdata" // a small board may have no zone files

	"github.com/alecthomas/kong"

	"github.com/sealgate/sealgate/cmd/internal/cli"
)

// version is set by the linker in a packaged build.
var version string

// commands lists the commands in the order of the help text. A command's Run method may take a
// context.Context, which ends on SIGINT or SIGTERM, a *console and, if the
// command embeds configFlag, the loaded *config.Config.
type commands struct {
	Version kong.VersionFlag `help:"Print the version."`

	Demo        demoCommand        `cmd:"" help:"Run a whole gate with no hardware, network or configuration."`
	Init        initCommand        `cmd:"" help:"Set a gate up: find its scanner and outputs, ask what it is for, and write its configuration."`
	Daemon      runCommand         `cmd:"" name:"run" help:"Run the gate."`
	Reload      reloadCommand      `cmd:"" help:"Have the running gate or hub apply its configuration again, and wait for the outcome."`
	CheckConfig checkConfigCommand `cmd:"" help:"Check a configuration and the files that it names."`
	Verify      verifyCommand      `cmd:"" help:"Judge one code, from text or a picture. Exits 0 for green, 1 for not green, 2 if it could not judge."`
	Inspect     inspectCommand     `cmd:"" help:"Show every layer of a code, or what a trust file holds, without verifying it."`
	Read        readCommand        `cmd:"" help:"Print the QR, Aztec, DataMatrix and PDF417 codes in images."`
	Trust       trustCommands      `cmd:"" help:"Look after the keys and revocation lists. Each command works with the daemon running or stopped."`
	Devices     devicesCommand     `cmd:"" help:"List the scanners, cameras and USB outputs that are plugged in, with the YAML to paste."`
	Doctor      doctorCommand      `cmd:"" help:"Check configuration, permissions, devices, clock, store and sources. Exits 1 if there is a fault."`
	GPIO        gpioCommands       `cmd:"" name:"gpio" help:"Look after the lines of lamps, relay and buzzer."`
	Manual      cli.Manual         `cmd:"" help:"Print the man page, for \"man -l -\"."`
	Schema      schemaCommand      `cmd:"" help:"Print the JSON Schema of a configuration, for an editor."`
	Completion  cli.Completion     `cmd:"" help:"Print the completions for a shell."`
	Status      statusCommand      `cmd:"" help:"Show the running gate's devices, trust, policy and verdicts. Exit 0 if it is ready, 1 if not."`
	Watch       watchCommand       `cmd:"" help:"Show the status, then each verdict, change and sync as it happens."`
	Flight      flightCommand      `cmd:"" help:"Show, set or delete the running gate's current flight."`
	Override    overrideCommand    `cmd:"" help:"Let one person through. Exits 1 if the lane is closed or granted."`
	Release     releaseCommand     `cmd:"" help:"Let a proof be used again. Exits 1 if there is nothing to give back, or the lane is granted."`
	Audit       auditCommands      `cmd:"" help:"Read the audit trail of a gate, or of a hub's whole fleet, with the daemon running or stopped."`
	Hub         hubCommands        `cmd:"" help:"Run the hub of a fleet, and enrol its gates."`
	Issue       issueCommands      `cmd:"" help:"Sign credentials and make specimens."`
	Convert     convertCommand     `cmd:"" help:"Make a VDS-NC from EU DCCs, or EU DCCs from a VDS-NC."`
	Relay       relayCommand       `cmd:"" help:"Serve the other halves of split SafeIsland codes."`
}

//go:embed manual.roff
var manualClosing string

type exitStatus = cli.ExitStatus

// exitOneIf returns err if there is one, and otherwise status 1 if the command's answer is no.
func exitOneIf(no bool, err error) error {
	if err == nil && no {
		return exitStatus(1)
	}
	return err
}

func main() {
	os.Exit(run(os.Args[1:], &console{in: os.Stdin, out: os.Stdout, err: os.Stderr}))
}

func run(args []string, c *console) int {
	return cli.Program{
		Name: "sealgate", Version: buildVersion(), Commands: &commands{},
		Description: "Verifies signed health barcodes offline, and shows green or red.",
		Summary:     "verify signed health barcodes at an e-gate or a kiosk", ManualClosing: manualClosing,
	}.Run(args, c.out, c.err, c)
}

func buildVersion() string { return cli.Version(version) }
