package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate/doctor"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type doctorCommand struct {
	configFlag
	User     string `placeholder:"NAME" help:"Under sudo, the user whose access is checked (default: sealgate, for a configuration in /etc/sealgate)."`
	Blink    bool   `help:"Then blink each wired output but the relay. The gate must be stopped."`
	OpenGate bool   `help:"With --blink, also pulse the relay, which opens the gate."`
	Offline  bool   `help:"Call no address: leave out network cameras, modules and receivers."`
	JSON     bool   `help:"Print JSON."`
}

func (cmd *doctorCommand) Run(ctx context.Context, c *console) error {
	if cmd.OpenGate && !cmd.Blink {
		return errors.New("--open-gate works only together with --blink")
	}
	if cmd.Offline && cmd.Blink {
		return errors.New("--blink may call a module's address, so it does not work together with --offline")
	}
	user, err := doctor.SwitchUser(cmd.User, cmd.Config)
	if err != nil {
		return err
	}
	findings, config := doctor.Examine(ctx, cmd.Config, user, cmd.Offline)
	progress := c.out
	if cmd.JSON {
		progress = c.err
		err = c.json(map[string]any{"ok": findings.Count(doctor.Fault) == 0, "user": user, "findings": findings})
	} else {
		printFindings(c, findings, user)
	}
	if err == nil && cmd.Blink && config != nil {
		err = doctor.Blink(ctx, config, cmd.OpenGate, func(text string) { fmt.Fprintln(progress, sanitize.Text(text)) })
	}
	return exitOneIf(findings.Count(doctor.Fault) > 0, err)
}

func printFindings(c *console, findings doctor.Findings, user string) {
	style := verdicttext.StyleFor(c.out)
	marks := map[doctor.Level]string{doctor.OK: style.Good("ok     "), doctor.Warning: style.Warn("warning"), doctor.Fault: style.Bad("FAULT  ")}
	for _, f := range findings {
		fmt.Fprintf(c.out, "%s  %-11s  %s\n", marks[f.Level], f.Check, f.Message)
		if f.Remedy != "" {
			fmt.Fprintf(c.out, "%s-> %s\n", strings.Repeat(" ", 22), f.Remedy)
		}
	}
	fmt.Fprintf(c.out, "\n%s and %s, checked as the user %s.\n",
		humanize.Count(findings.Count(doctor.Fault), "fault"), humanize.Count(findings.Count(doctor.Warning), "warning"), sanitize.Text(user))
}
