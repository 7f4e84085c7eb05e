package hub

import (
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sealgate/sealgate/internal/fleet"
)

func metricsHandler(view func() View) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(fleetMetrics(view), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError, Timeout: 10 * time.Second})
}

// fleetMetrics makes its metrics anew from each view.
type fleetMetrics func() View

// Describe describes none, which makes this an unchecked collector.
func (fleetMetrics) Describe(chan<- *prometheus.Desc) {}

// sink emits metrics. Its methods take labels as alternating names and values.
type sink struct {
	out   chan<- prometheus.Metric
	descs map[string]*prometheus.Desc
}

func (s sink) add(kind prometheus.ValueType, name, help string, value float64, labels ...string) {
	var names, values []string
	for pair := range slices.Chunk(labels, 2) {
		names, values = append(names, pair[0]), append(values, pair[1])
	}
	if s.descs[name] == nil {
		s.descs[name] = prometheus.NewDesc("sealgate_"+name, help, names, nil)
	}
	if metric, err := prometheus.NewConstMetric(s.descs[name], kind, value, values...); err == nil {
		s.out <- metric
	}
}

func (s sink) gauge(name, help string, value float64, labels ...string) {
	s.add(prometheus.GaugeValue, name, help, value, labels...)
}

func (s sink) counter(name, help string, value uint64, labels ...string) {
	s.add(prometheus.CounterValue, name, help, float64(value), labels...)
}

func bit(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Collect is called by the registry.
func (view fleetMetrics) Collect(out chan<- prometheus.Metric) {
	v, s := view(), sink{out, map[string]*prometheus.Desc{}}
	s.gauge("hub_info", "The hub's version, and that of the policy that it publishes.", 1, "hub", v.Hub, "version", v.Version, "policy_version", v.PolicyVersion)
	s.gauge("hub_connected", "Whether the hub has a NATS server.", bit(v.Connected))
	s.gauge("hub_problems", "The hub's own problems.", float64(len(v.Problems)))
	s.counter("hub_audit_records_total", "Audit records stored.", v.AuditRecords)
	for _, cause := range fleet.DropCauses() {
		s.counter("hub_dropped_messages_total", "Messages that the hub dropped.", v.Dropped[cause], "cause", string(cause))
	}
	for _, source := range v.Sources {
		if source.SyncedAt != nil {
			s.gauge("hub_trust_age_seconds", "The age of a trust source's oldest part.", float64(source.AgeSeconds), "source", source.Name)
		}
	}
	for _, gate := range v.Gates {
		if gate.State != StateRevoked {
			s.gate(gate)
		}
	}
}

func (s sink) gate(g GateView) {
	with := func(labels ...string) []string { return append([]string{"gate", g.Name}, labels...) }
	up, r := g.State == StateUp, g.Report
	s.gauge("fleet_gate_up", "Whether the gate reports to the hub.", bit(up), with()...)
	s.gauge("fleet_gate_ready", "Whether the gate is up and in service.", bit(up && r.Ready), with()...)
	if r == nil {
		return
	}
	s.gauge("fleet_gate_info", "The gate's versions.", 1, with("version", r.Version, "policy_version", r.PolicyVersion, "trust_version", r.TrustVersion)...)
	s.gauge("fleet_gate_last_seen_timestamp_seconds", "When the gate last reported.", float64(g.LastSeen.Unix()), with()...)
	s.gauge("fleet_gate_problems", "The gate's problems.", float64(len(r.Problems)), with()...)
	s.gauge("fleet_gate_audit_waiting", "Audit records at the gate that the hub has not confirmed.", float64(r.AuditWaiting), with()...)
	if r.TrustAgeSeconds != nil {
		s.gauge("fleet_gate_trust_age_seconds", "The age of the gate's trust, from the hub's own sync.", float64(*r.TrustAgeSeconds), with()...)
	}
	for _, scanner := range r.Scanners {
		s.gauge("fleet_gate_scanner_connected", "Whether a scanner is connected.", bit(up && scanner.Connected), with("scanner", scanner.Name)...)
	}
	for result, count := range map[string]uint64{"green": r.Verdicts.Green, "red": r.Verdicts.Red, "pending": r.Verdicts.Pending} {
		s.counter("fleet_gate_verdicts_total", "The gate's verdicts.", count, with("result", result)...)
	}
	if lane := r.Lane; lane != nil {
		s.gauge("fleet_gate_lane_closed", "Whether the gate's lane is closed.", bit(lane.Closed), with()...)
		s.gauge("fleet_gate_lane_tampered", "Whether the gate's tamper input is active.", bit(lane.Tampered), with()...)
		for outcome, count := range map[string]uint64{"passed": lane.Counts.Passed, "timeout": lane.Counts.TimedOut, "unauthorised": lane.Counts.Unauthorised} {
			s.counter("fleet_gate_passages_total", "The gate's passages.", count, with("outcome", outcome)...)
		}
		s.counter("fleet_gate_overrides_total", "People let through by an override.", lane.Counts.Overrides, with()...)
	}
	s.counter("fleet_gate_claim_timeouts_total", "Claims to which the fleet did not answer in time.", r.ClaimTimeouts, with()...)
	for _, cause := range fleet.DropCauses() {
		s.counter("fleet_gate_dropped_messages_total", "Messages that the gate dropped.", r.Dropped[cause], with("cause", string(cause))...)
	}
}
