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
	config, err := reread(cmd.Config, config.Load)()
	if err != nil {
		hangUpService()
		return err
	}
	answer, err := service.Call(ctx, config.StateDir, http.MethodPost, "/reload", nil)
	if errors.Is(err, service.ErrNotRunning) {
		hangUpService()
		return fmt.Errorf("%w on %s; start it, or restart it if state_dir has changed", err, config.StateDir)
	}
	if err != nil {
		return err
	}
	fmt.Fprintln(c.out, "The configuration is in force.")
	return answer.Close()
}

// hangUpService reaches a daemon whose file no longer says where it is, so that
// its status warns of a file with which it would not start again. systemd gives
// MAINPID to the commands of ExecReload=.
func hangUpService() {
	if pid, err := strconv.Atoi(os.Getenv("MAINPID")); err == nil && pid > 1 {
		_ = syscall.Kill(pid, syscall.SIGHUP) // the command fails either way
	}
}

// reread is load for a file that may be being written.
func reread[T any](path string, load func(string) (*T, error)) func() (*T, error) {
	return func() (*T, error) {
		if err := config.AwaitRest(path); err != nil {
			return nil, err
		}
		return load(path)
	}
}
