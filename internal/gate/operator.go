package gate

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/gate/metrics"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

const (
	mostExpiring = 50
	// answerWithin is how long the lane may be busy before the gate is unhealthy.
	answerWithin = 3 * time.Second
)

// operator is the view of the gate for the people who run it. Its routes only read.
type operator struct {
	gate    *gate
	tally   *status.Tally
	metrics *metrics.Metrics
	asked   atomic.Pointer[time.Time]
}

func newOperator(g *gate) *operator {
	o := &operator{gate: g, tally: status.NewTally()}
	o.metrics = metrics.New(o.overview)
	o.asking(time.Time{})
	return o
}

// record is on the scan's path.
func (o *operator) record(outcome *pipeline.Outcome) {
	o.tally.Record(outcome)
	o.metrics.Record(&outcome.Verdict)
}

// asking notes a scan whose verdict must wait for a relay.
func (o *operator) asking(at time.Time) { o.asked.Store(&at) }

func (o *operator) mount(mux *http.ServeMux) {
	mux.HandleFunc("GET /status", o.serveStatus)
	mux.HandleFunc("GET /watch", o.serveWatch)
	mux.HandleFunc("GET /healthz", o.serveHealth)
	mux.HandleFunc("GET /readyz", o.serveReadiness)
	mux.Handle("GET /metrics", o.metrics)
}

// webGate returns what a web display needs from the daemon.
func (o *operator) webGate() web.Gate {
	g, reports := o.gate, http.NewServeMux()
	o.mount(reports)
	return web.Gate{
		Name:  func() string { return g.config.Load().Gate },
		Waits: func() time.Duration { return time.Duration(g.records.waits.Load()) },
		Asked: func() time.Time { return *o.asked.Load() },
		Camera: func(name string) scanner.Previewer {
			device, _ := g.devices.Load(name)
			camera, _ := device.(scanner.Previewer)
			return camera
		},
		Reports: reports, Visitors: g.options.Visitors,
	}
}

func (o *operator) overview() *status.Overview { return o.overviewWith(o.gate.board.current()) }

func (o *operator) overviewWith(state *display.Status) *status.Overview {
	g, now := o.gate, time.Now()
	config, basis := g.config.Load(), g.basis.Load()
	expiring := g.keeper.Expiring(now, status.ExpiryNotice)
	view := &status.Overview{
		Gate: config.Gate, Version: g.options.Version, Time: now.UTC().Round(time.Second), Ready: state.Ready, Problems: state.Problems,
		Trust: status.Trust{
			Version: basis.Trust.Version(), Sources: g.keeper.Status(now),
			Expiring: expiring[:min(len(expiring), mostExpiring)], ExpiringTotal: len(expiring),
		},
		Policy: status.Policy{Version: basis.Policy.Version(), Lines: basis.Policy.Describe()},
	}
	types := map[string]string{}
	for _, entry := range config.Scanners {
		types[entry.Name] = entry.Type
	}
	for _, state := range state.Scanners {
		view.Scanners = append(view.Scanners, status.Scanner{State: state, Type: types[state.Name]})
	}
	for _, entry := range config.Displays {
		topic := displayTopic(entry.Name)
		problem := strings.TrimPrefix(strings.Join(g.board.problemsOf(topic), "; "), topic+": ")
		view.Displays = append(view.Displays, status.Display{Name: entry.Name, Type: entry.Type, Working: problem == "", Problem: problem})
	}
	if member := g.records.fleet.Load(); member != nil {
		state := member.State()
		view.Fleet = &status.Fleet{Connected: member.Connected(), ClaimTimeouts: state.ClaimTimeouts, AuditWaiting: state.AuditWaiting}
	}
	o.tally.Fill(view)
	return view
}

func writeLine(w http.ResponseWriter, value any) error {
	line, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true))
	if err == nil {
		_, err = w.Write(append(sanitize.JSON(line), '\n'))
	}
	return err
}

func (o *operator) serveStatus(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if err := writeLine(w, o.overview()); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

// serveHealth fails only for what a restart would cure.
func (o *operator) serveHealth(w http.ResponseWriter, r *http.Request) {
	select {
	case o.gate.probe <- struct{}{}:
		fmt.Fprintln(w, "ok")
	case <-r.Context().Done():
		http.Error(w, "stopping", http.StatusServiceUnavailable)
	case <-time.After(answerWithin):
		http.Error(w, "scans are not being judged; restart the daemon", http.StatusServiceUnavailable)
	}
}

func (o *operator) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	status := o.gate.board.current()
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if status.Ready {
		fmt.Fprintln(w, "ready")
		return
	}
	w.WriteHeader(http.StatusServiceUnavailable)
	fmt.Fprintln(w, "out of service")
	for _, problem := range status.Problems {
		fmt.Fprintln(w, sanitize.Text(problem))
	}
}
