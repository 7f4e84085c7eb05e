package main

import (
	"fmt"

	"github.com/sealgate/sealgate/internal/config"
)

type schemaCommand struct {
	Kind string `arg:"" optional:"" enum:"gate,hub,policy" default:"gate" help:"gate (the default), hub or policy."`
}

func (cmd *schemaCommand) Run(c *console) error {
	schema, err := config.Schema(cmd.Kind)
	if err == nil {
		_, err = fmt.Fprintf(c.out, "%s\n", schema)
	}
	return err
}
