package demo

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/platform/service"
)

const (
	passWithin     = 30 * time.Second
	turnstileEntry = "turnstile"
)

// turnstile stands in for the hardware and the agent. It changes the gate's rules by a reload, and
// it is the lane's "passed" input during a journey. Under the default rules no input is wired, so
// that one specimen can follow another without a passage.
type turnstile struct {
	dir, stateDir string
	// changed is told the journey whose rules now apply, or nil for the default ones.
	changed func(context.Context, *journey)

	// mu is held while the rules change, and by a scan that depends on them.
	mu      sync.Mutex
	journey atomic.Pointer[journey]
	lane    atomic.Pointer[lane.Lane]
}

// load is the gate's Options.Load.
func (t *turnstile) load() (*config.Config, error) {
	return config.Load(configPath(t.dir, t.journey.Load()))
}

// wire is the gate's Options.WireLane.
func (t *turnstile) wire(l *lane.Lane) {
	t.lane.Store(l)
	if t.journey.Load() == nil {
		l.Wire(nil)
		return
	}
	l.Wire(lane.Wiring{turnstileEntry: {lane.Passed}})
	l.Sensor(turnstileEntry).Level(lane.Passed, false)
}

// walk reports a passage. The lane decides whether it was granted.
func (t *turnstile) walk() {
	sensor := t.lane.Load().Sensor(turnstileEntry)
	sensor.Level(lane.Passed, true)
	sensor.Level(lane.Passed, false)
}

// override does what "sealgate override --why medical" does.
func (t *turnstile) override(ctx context.Context) error {
	return service.Request(ctx, t.stateDir, http.MethodPost, "/v1/override", strings.NewReader(`{"why": "medical"}`), nil)
}

// begin lets a traveller who is still in the lane walk on, and applies a journey's rules, or with
// nil the default ones. The caller holds mu.
func (t *turnstile) begin(ctx context.Context, next *journey) error {
	if t.lane.Load().Status().State == lane.Granted {
		t.walk()
	}
	before := t.journey.Swap(next)
	if before == next {
		return nil
	}
	// A reload goes on if its caller leaves, so wait for its outcome.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), gateTimeout)
	defer cancel()
	if err := service.Request(ctx, t.stateDir, http.MethodPost, "/reload", nil, nil); err != nil {
		t.journey.Store(before)
		return err
	}
	t.changed(ctx, next)
	return nil
}
