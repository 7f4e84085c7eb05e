// Safeisland is the rest of the SafeIsland system: the registry of issuers on a ledger, and the
// server of the issuer's page, the wallet and the verifier. A gate needs none of it. Run
// "safeisland --help" for the commands.
package main

import (
	_ "embed"
	"io"
	"os"
	_ "time/tzdata" // a policy may name a zone

	"github.com/alecthomas/kong"

	"github.com/sealgate/sealgate/cmd/internal/cli"
)

// version is set by the linker in a packaged build.
var version string

// commands lists the commands in the order of the help text. A command's Run method may take a
// context.Context, which ends on SIGINT or SIGTERM, and a *console.
type commands struct {
	Version kong.VersionFlag `help:"Print the version."`

	Demo        demoCommand        `cmd:"" help:"Run the whole system with no set-up."`
	Serve       serveCommand       `cmd:"" help:"Serve the relay, the resolver, the wallet, the verifier and the Issuer page."`
	CheckConfig checkConfigCommand `cmd:"" help:"Check the server's configuration and the files that it names."`
	Sync        syncCommand        `cmd:"" help:"Have the running server sync its trust now. Exits 1 if a source fails."`
	Password    passwordCommand    `cmd:"" help:"Read an operator's password, and print its password_hash."`
	Module      moduleCommand      `cmd:"" help:"Build the phones' WebAssembly module, which needs Go and the source."`
	Registry    registryCommands   `cmd:"" help:"Keep the registry of issuers and verifiers on a ledger."`
	Manual      cli.Manual         `cmd:"" help:"Print the man page, for \"man -l -\"."`
	Completion  cli.Completion     `cmd:"" help:"Print the completions for a shell."`
}

//go:embed manual.roff
var manualClosing string

type console struct {
	in       io.Reader
	out, err io.Writer
}

func main() {
	os.Exit(run(os.Args[1:], &console{in: os.Stdin, out: os.Stdout, err: os.Stderr}))
}

func run(args []string, c *console) int {
	return cli.Program{
		Name: "safeisland", Version: cli.Version(version), Commands: &commands{},
		Description: "Registers issuers on a ledger, and serves the issuer's page, the wallet and the verifier.",
		Summary:     "register, issue, keep and verify SafeIsland credentials", ManualClosing: manualClosing,
	}.Run(args, c.out, c.err, c)
}
