package main

import (
	"io"

	"github.com/alecthomas/kong"

	"github.com/sealgate/sealgate/cmd/sealgate/internal/manual"
)

type serviceCommands struct {
	Doctor doctorCommand `cmd:"" help:"Check configuration, permissions, devices, clock, store and sources. Exits 1 if there is a fault."`
	GPIO   struct {
		List gpioList `cmd:"" help:"List the GPIO chips and their lines."`
		Safe gpioSafe `cmd:"" help:"Switch off every output of a gate that is not running."`
	} `cmd:"" name:"gpio" help:"Look after the lines of lamps, relay and buzzer."`
	Manual     manualCommand     `cmd:"" help:"Print the man page, for \"man -l -\"."`
	Completion completionCommand `cmd:"" help:"Print the completions for a shell."`
}

type manualCommand struct{}

func (manualCommand) Run(parsed *kong.Context, c *console) error {
	_, err := io.WriteString(c.out, manual.Page(parsed.Model, buildVersion()))
	return err
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (cmd *completionCommand) Run(parsed *kong.Context, c *console) error {
	script := map[string]func(*kong.Application) string{"bash": manual.Bash, "zsh": manual.Zsh, "fish": manual.Fish}[cmd.Shell]
	_, err := io.WriteString(c.out, script(parsed.Model))
	return err
}
