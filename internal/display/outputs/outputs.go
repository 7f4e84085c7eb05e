// Package outputs has the tables of the display types and input types that a configuration may name.
//
// To add an output, write a package under display/ that has a Config and
// implements display.Display, and add a row to types. The configuration loader,
// the daemon and the status pages all work from this table.
package outputs

import (
	"cmp"
	"io"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/gpio"
	"github.com/sealgate/sealgate/display/socket"
	"github.com/sealgate/sealgate/display/terminal"
	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/display/modbusio"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/display/usbio"
)

// Env is what the daemon provides to displays besides their events.
type Env struct {
	Stdout io.Writer
	Web    web.Gate
	// The rest is shared by the wired outputs and inputs of a gate.
	Modbus     *modbusio.Pool
	Interlock  *panel.Interlock
	PassWithin func() time.Duration
}

func (env Env) modbus() *modbusio.Pool { return cmp.Or(env.Modbus, &modbusio.Pool{}) }

// types is keyed by the value of "type" in an entry of "displays".
func types() map[string]displayType {
	return map[string]displayType{
		"gpio":          row(func(c gpio.Config, _ Env) display.Display { return gpio.New(c) }),
		"modbus":        row(func(c modbusio.Config, env Env) display.Display { return modbusio.New(c, env.modbus()) }),
		usbio.RelayType: row(func(c usbio.RelayConfig, _ Env) display.Display { return usbio.NewRelayBoard(c) }),
		usbio.TowerType: row(func(c usbio.TowerConfig, _ Env) display.Display { return usbio.NewTower(c) }),
		"socket":        row(func(c socket.Config, _ Env) display.Display { return socket.New(c) }),
		"terminal":      row(func(c terminal.Config, env Env) display.Display { return terminal.New(c, env.Stdout) }),
		"web":           row(func(c web.Config, env Env) display.Display { return web.New(c, env.Web) }),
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
	d := types()[typeName].build(config, env)
	if p := panel.Of(d); p != nil {
		p.Interlock, p.PassWithin = env.Interlock, env.PassWithin
	}
	return d
}
