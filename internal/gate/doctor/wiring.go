package doctor

import (
	"context"
	"strings"

	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/gate/status"
)

const wiringFallback = "docs/reference/lane-devices.md in the manual describes every key"

// checkWiring checks the wired outputs and inputs. It leaves a module to the running daemon, whose
// problems checkDaemon reports: a module may take only one connection.
func (e *checker) checkWiring(ctx context.Context) {
	for _, warning := range e.config.OutputWarnings() {
		e.addLines(Warning, "displays", "", warning, wiringFallback)
	}
	for _, d := range e.config.Displays {
		p, name := d.Panel(), status.DisplayTopic(d.Name)
		if p == nil || p.Probe == nil || p.Module != "" && e.running {
			continue
		}
		if !e.skips("displays", name, p.Module != "") {
			e.probe(ctx, "displays", name, p.Probe)
		}
	}
	specs := Pins(e.config)
	for _, in := range e.config.Inputs {
		if pins := gpioline.Of(in.Options); pins != nil {
			specs = append(specs, pins...)
		} else if !e.running && !e.skips("inputs", status.InputTopic(in.Name), true) {
			e.probe(ctx, "inputs", status.InputTopic(in.Name), func(ctx context.Context) (string, error) { return readOnce(ctx, in.Reader()) })
		}
	}
	e.checkLines(gpioline.Chips(), specs)
}

func (e *checker) probe(ctx context.Context, check, name string, probe func(context.Context) (string, error)) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	if found, err := probe(ctx); err != nil {
		e.reported[name] = true
		e.addLines(Fault, check, name+": ", err.Error(), wiringFallback)
	} else {
		e.ok(check, "%s: %s", name, found)
	}
}

// readOnce says which inputs are active, so that a technician can check their wiring.
func readOnce(ctx context.Context, reader *panel.Reader) (string, error) {
	source, err := reader.Open(ctx)
	if err != nil {
		return "", err
	}
	defer source.Close()
	levels, err := source.Read()
	var states []string
	for i, high := range levels {
		contact, state := reader.Contacts[i], " is at rest"
		if high != contact.ActiveLow {
			state = " is active"
		}
		states = append(states, string(contact.Role)+state)
	}
	return strings.Join(states, ", "), err
}
