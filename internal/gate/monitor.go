package gate

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/gate/metrics"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/scanner"
)

const (
	maxExpiring = 50
	// healthTimeout is how long the lane may be busy before /healthz fails.
	healthTimeout = 3 * time.Second
)

// monitor serves the read-only routes for status, health and metrics.
type monitor struct {
	gate           *gate
	tally          *status.Tally
	metrics        *metrics.Metrics
	lastRelayFetch atomic.Pointer[time.Time]
}

func newMonitor(g *gate) *monitor {
	m := &monitor{gate: g, tally: status.NewTally()}
	m.metrics = metrics.New(m.overview)
	m.noteRelayFetch(time.Time{})
	return m
}

// noteRelayFetch stores the time of a scan whose verdict waits for a SafeIsland relay.
func (m *monitor) noteRelayFetch(at time.Time) { m.lastRelayFetch.Store(&at) }

func (m *monitor) mount(mux *http.ServeMux) {
	mux.HandleFunc("GET /status", m.serveStatus)
	mux.HandleFunc("GET /watch", m.serveWatch)
	mux.HandleFunc("GET /healthz", m.serveHealth)
	mux.HandleFunc("GET /readyz", m.serveReadiness)
	mux.Handle("GET /metrics", m.metrics)
}

// webGate returns what a web display needs from the daemon.
func (m *monitor) webGate() web.Gate {
	g, reports := m.gate, http.NewServeMux()
	m.mount(reports)
	return web.Gate{
		Name:  func() string { return g.config.Load().Gate },
		Waits: func() time.Duration { return time.Duration(g.records.policyTimeout.Load()) },
		Asked: func() time.Time { return *m.lastRelayFetch.Load() },
		Camera: func(name string) scanner.Previewer {
			device, _ := g.devices.Load(name)
			camera, _ := device.(scanner.Previewer)
			return camera
		},
		Reports: reports, Visitors: g.options.DemoRoutes,
	}
}

func (m *monitor) overview() *status.Overview {
	state, topics := m.gate.bus.current()
	view := m.overviewWith(state)
	view.ProblemTopics = topics
	return view
}

func (m *monitor) overviewWith(state *display.Status) *status.Overview {
	g, now := m.gate, time.Now()
	cfg, basis := g.config.Load(), g.basis.Load()
	expiring := g.syncer.Expiring(now, status.ExpiryNotice)
	view := &status.Overview{
		Gate: cfg.Gate, Version: g.options.Version, Time: now.UTC().Round(time.Second), Ready: state.Ready, Problems: state.Problems,
		Flight: state.Flight,
		Trust: status.Trust{
			Version: basis.Trust.Version(), Sources: g.syncer.Status(now),
			Expiring: expiring[:min(len(expiring), maxExpiring)], ExpiringTotal: len(expiring),
		},
		Policy: status.Policy{Version: basis.Policy.Version(), Lines: basis.Policy.Describe()},
	}
	types := map[string]string{}
	for _, entry := range cfg.Scanners {
		types[entry.Name] = entry.Type
	}
	for _, state := range state.Scanners {
		view.Scanners = append(view.Scanners, status.Scanner{State: state, Type: types[state.Name]})
	}
	for _, entry := range cfg.Displays {
		cause := g.bus.failureOf(status.DisplayTopic(entry.Name))
		view.Displays = append(view.Displays, status.Display{Name: entry.Name, Type: entry.Type, Working: cause == "", Problem: cause})
	}
	if member := g.records.fleet.Load(); member != nil {
		state := member.State()
		view.Fleet = &status.Fleet{Connected: member.Connected(), ClaimTimeouts: state.ClaimTimeouts, AuditWaiting: state.AuditWaiting}
	}
	if turnstile := g.lane.Status(); turnstile.InUse {
		view.Lane = &turnstile
	}
	m.tally.Fill(view)
	return view
}

func writeLine(w http.ResponseWriter, value any) error {
	line, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true))
	if err == nil {
		_, err = w.Write(append(sanitize.JSON(line), '\n'))
	}
	return err
}

func (m *monitor) serveStatus(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if err := writeLine(w, m.overview()); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

// serveHealth fails only when the lane is stuck, which a restart would fix.
func (m *monitor) serveHealth(w http.ResponseWriter, r *http.Request) {
	select {
	case m.gate.probe <- struct{}{}:
		fmt.Fprintln(w, "ok")
	case <-r.Context().Done():
		http.Error(w, "stopping", http.StatusServiceUnavailable)
	case <-time.After(healthTimeout):
		http.Error(w, "scans are not being judged; restart the daemon", http.StatusServiceUnavailable)
	}
}

func (m *monitor) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	state, _ := m.gate.bus.current()
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if state.Ready {
		fmt.Fprintln(w, "ready")
		return
	}
	w.WriteHeader(http.StatusServiceUnavailable)
	fmt.Fprintln(w, "out of service")
	for _, problem := range state.Problems {
		fmt.Fprintln(w, sanitize.Text(problem))
	}
}
