package main

import (
	"context"
	"log/slog"

	"github.com/sealgate/sealgate/internal/gate/demo"
)

type demoCommand struct {
	Dir   string   `placeholder:"FOLDER" help:"Keep the specimens, their trust and the configuration in this folder."`
	Trust []string `sep:"none" placeholder:"PATH" help:"Also trust this file or folder, to try real codes. May be repeated."`
	Port  uint16   `default:"8480" placeholder:"NUMBER" help:"Serve the pages on this port of 127.0.0.1, or on another if it is taken (default: ${default})."`
}

func (d *demoCommand) Run(ctx context.Context, c *console) error {
	return demo.Run(ctx, demo.Options{Dir: d.Dir, Trust: d.Trust, Port: d.Port, Version: buildVersion(), In: c.in, Out: c.out, Log: c.logger(slog.LevelWarn)})
}
