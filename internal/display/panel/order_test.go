package panel

import (
	"testing"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestRelayOnAModuleWaitsForNoLamp(t *testing.T) {
	for module, want := range map[string]Role{"": Red, "tcp://127.0.0.1:502": Relay} {
		p, now := &Panel{Module: module, Interlock: &Interlock{}}, time.Now()
		for _, role := range []Role{Red, Green, Relay} {
			p.Wires = append(p.Wires, Wire{Place: Place{Role: role}, Hold: time.Second})
		}
		plan := newPlan(p.Wires, nil, now)
		plan.apply(display.Event{Outcome: &pipeline.Outcome{Time: now, Verdict: pipeline.Verdict{Result: credential.Green}}}, now)
		if change, _ := p.nextChange(plan, []bool{true, false, false}, now); change == nil || p.Wires[change.Wire].Role != want {
			t.Errorf("module %q: the first change after a red is %+v, want one of %s", module, change, want)
		}
	}
}
