package main

import (
	"io"
	"log/slog"

	"github.com/sealgate/sealgate/cmd/internal/cli"
	"github.com/sealgate/sealgate/internal/config"
)

type console struct {
	in       io.Reader
	out, err io.Writer
}

func (c *console) json(value any) error                 { return cli.WriteJSON(c.out, value) }
func (c *console) warn(texts ...string)                 { cli.Warn(c.err, texts...) }
func (c *console) logger(level slog.Level) *slog.Logger { return cli.Logger(c.err, level) }

// configFlag is embedded by each command that works on a gate's configuration.
type configFlag struct {
	Config string `short:"c" default:"/etc/sealgate/sealgate.yaml" placeholder:"FILE" help:"The gate's configuration (default: ${default})."`
}

// ProvideConfig loads the file. Kong calls it for a Run method that takes a *config.Config.
func (f configFlag) ProvideConfig() (*config.Config, error) { return config.Load(f.Config) }

type logFlag = cli.LogFlag
