package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"github.com/sealgate/sealgate/internal/gate/setup"
)

type initCommand struct{ setup.Options }

func (cmd *initCommand) Run(ctx context.Context, c *console) error {
	// A dropped SSH session must not leave an output on, or the service stopped.
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGHUP)
	defer stop()
	// Doctor gives up root's rights for good, so it needs a process of its own.
	sealgate := func(ctx context.Context, args ...string) error {
		program, err := os.Executable()
		if err != nil {
			return err
		}
		command := exec.CommandContext(ctx, program, args...)
		command.Stdout, command.Stderr = c.out, c.err
		return command.Run()
	}
	return setup.Run(ctx, cmd.Options, setup.Host{
		In: c.in, Out: c.out,
		Doctor: func(ctx context.Context, flags ...string) (bool, error) {
			err := sealgate(ctx, append([]string{"doctor"}, flags...)...)
			if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 1 {
				return false, nil
			}
			return err == nil, err
		},
		Sync: func(ctx context.Context, flags ...string) error {
			return sealgate(ctx, append([]string{"trust", "sync"}, flags...)...)
		},
	})
}
