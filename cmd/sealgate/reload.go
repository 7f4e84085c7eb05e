package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"syscall"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/platform/service"
)

type reloadCommand struct{ configFlag }

func (cmd *reloadCommand) Run(ctx context.Context, c *console) error {
	cfg, err := reread(cmd.Config, config.Load)()
	if err != nil {
		hangUpService()
		return err
	}
	err = service.Request(ctx, cfg.StateDir, http.MethodPost, "/reload", nil, nil)
	if errors.Is(err, service.ErrNotRunning) {
		hangUpService()
		return fmt.Errorf("%w on %s; start it, or restart it if state_dir has changed", err, cfg.StateDir)
	}
	if err == nil {
		fmt.Fprintln(c.out, "The configuration is in force.")
	}
	return err
}

// hangUpService sends SIGHUP to a daemon that cannot be found through its configuration, so
// that its status warns that it would not start again with that file. systemd sets MAINPID for
// the commands of ExecReload=.
func hangUpService() {
	if pid, err := strconv.Atoi(os.Getenv("MAINPID")); err == nil && pid > 1 {
		_ = syscall.Kill(pid, syscall.SIGHUP) // the command fails either way
	}
}

// reread returns a function that loads the file once it has stopped changing.
func reread[T any](path string, load func(string) (*T, error)) func() (*T, error) {
	return func() (*T, error) {
		if err := config.WaitUntilStable(path); err != nil {
			return nil, err
		}
		return load(path)
	}
}
