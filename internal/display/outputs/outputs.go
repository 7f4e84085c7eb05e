// Package outputs is the table of display types that a configuration may name.
//
// To add an output, write a package under display/ that has a Config and
// implements display.Display, and add a row to types. The configuration loader,
// the daemon and the status pages all work from this table.
package outputs

import (
	"io"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/gpio"
	"github.com/sealgate/sealgate/display/socket"
	"github.com/sealgate/sealgate/display/terminal"
	"github.com/sealgate/sealgate/display/web"
)

// Env is what the daemon provides to displays besides their events.
type Env struct {
	Stdout io.Writer
	Web    web.Gate
}

// types is keyed by the value of "type" in an entry of "displays".
func types() map[string]displayType {
	return map[string]displayType{
		"gpio":     row(func(c gpio.Config, _ Env) display.Display { return gpio.New(c) }),
		"socket":   row(func(c socket.Config, _ Env) display.Display { return socket.New(c) }),
		"terminal": row(func(c terminal.Config, env Env) display.Display { return terminal.New(c, env.Stdout) }),
		"web":      row(func(c web.Config, env Env) display.Display { return web.New(c, env.Web) }),
	}
}

type displayType struct {
	config any // a pointer to an empty Config
	build  func(config any, env Env) display.Display
}

func row[C any](build func(C, Env) display.Display) displayType {
	return displayType{new(C), func(config any, env Env) display.Display { return build(*config.(*C), env) }}
}

// Configs returns a pointer to an empty Config for each type.
func Configs() map[string]any {
	configs := map[string]any{}
	for name, t := range types() {
		configs[name] = t.config
	}
	return configs
}

// New returns a display of the named type, for a config that came from Configs.
// It opens nothing.
func New(typeName string, config any, env Env) display.Display {
	return types()[typeName].build(config, env)
}
