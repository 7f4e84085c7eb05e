package gate

import (
	"context"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/modbusio"
	"github.com/sealgate/sealgate/internal/display/outputs"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/gate/status"
)

// wiredDevices is what the gate's wired outputs and inputs share.
type wiredDevices struct {
	modbus    modbusio.Pool
	interlock panel.Interlock
	inputs    workerSet
}

func wiringOf(cfg *config.Config) lane.Wiring {
	wiring := lane.Wiring{}
	for _, entry := range cfg.Inputs {
		for _, contact := range entry.Reader().Contacts {
			wiring[entry.Name] = append(wiring[entry.Name], lane.Input(contact.Role))
		}
	}
	return wiring
}

// deviceEnv returns what the gate's displays and inputs share.
func (g *gate) deviceEnv() outputs.Env {
	return outputs.Env{
		Stdout: g.options.Out, Web: g.monitor.webGate(), Modbus: &g.wired.modbus, Interlock: &g.wired.interlock,
		PassWithin: func() time.Duration { return g.config.Load().Lane.PassWithin },
	}
}

// reconcileInputs comes after reconcileDisplays, so that the outputs are off before the lane opens.
func (g *gate) reconcileInputs(ctx context.Context, cfg *config.Config) {
	var jobs []job
	for _, entry := range cfg.Inputs {
		reader := outputs.NewReader(entry.Options, g.deviceEnv())
		jobs = append(jobs, job{entry.Name, entry, func(ctx context.Context, started func()) {
			g.supervise(ctx, status.InputTopic(entry.Name), started, func(opened func()) error {
				return g.runInput(ctx, reader, g.lane.Sensor(entry.Name), opened)
			})
		}})
	}
	g.wired.inputs.reconcile(ctx, jobs)
}

// runInput tells the sensor nothing once ctx has ended, since a reload may have started its successor.
func (g *gate) runInput(ctx context.Context, reader *panel.Reader, sensor lane.Sensor, opened func()) error {
	unreadable := func() {
		if ctx.Err() == nil {
			sensor.Unreadable()
		}
	}
	unreadable()
	defer unreadable()
	return reader.Run(ctx, func() bool { return g.outputsFail(reader.Module) }, func(role panel.Role, active bool) {
		if ctx.Err() == nil {
			sensor.Level(lane.Input(role), active)
		}
	}, opened)
}

// outputsFail reports whether a display on a module has failed.
func (g *gate) outputsFail(module string) bool {
	return module != "" && slices.ContainsFunc(g.config.Load().Displays, func(d config.Display) bool {
		if g.bus.failureOf(status.DisplayTopic(d.Name)) == "" {
			return false
		}
		p := d.Panel()
		return p != nil && p.Module == module
	})
}
