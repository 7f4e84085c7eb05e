package main

import (
	"io"

	"github.com/alecthomas/kong"

	"github.com/sealgate/sealgate/cmd/sealgate/internal/manual"
)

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
