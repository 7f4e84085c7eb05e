package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

type gaugeCollector func() *status.Overview

// Describe declares nothing: a reload can change which series there are.
func (gaugeCollector) Describe(chan<- *prometheus.Desc) {}

func (overview gaugeCollector) Collect(to chan<- prometheus.Metric) {
	o, gauge := overview(), gauges(to).send
	gauge("info", "The gate's name and the release that it runs.", 1, "gate", o.Gate, "version", o.Version)
	gauge("policy_info", "The version of the policy in force.", 1, "version", o.Policy.Version)
	gauge("ready", "Whether a scanner is connected and there is trust to judge by.", boolValue(o.Ready))
	gauge("problems", "Problems that the status lists.", float64(len(o.Problems)))
	gauge("trust_expiring_keys", "Trusted keys that expire within 30 days.", float64(o.Trust.ExpiringTotal))
	for _, s := range o.Scanners {
		gauge("scanner_connected", "Whether the scanner is connected.", boolValue(s.Connected), "scanner", s.Name, "type", s.Type)
	}
	for _, d := range o.Displays {
		gauge("display_working", "Whether the output works.", boolValue(d.Working), "display", d.Name, "type", d.Type)
	}
	if f := o.Fleet; f != nil {
		gauge("fleet_connected", "Whether the gate reaches its fleet.", boolValue(f.Connected))
		gauge("fleet_audit_waiting", "Audit records that the hub has not confirmed.", float64(f.AuditWaiting))
		gauges(to).count("fleet_claim_timeouts_total", "Checks for reuse that the fleet did not answer in time.", f.ClaimTimeouts, nil)
	}
	if o.Lane != nil {
		gauges(to).lane(o.Lane)
	}
	for _, s := range o.Trust.Sources {
		gauges(to).source(o, &s)
	}
}

type gauges chan<- prometheus.Metric

func (g gauges) source(o *status.Overview, s *syncer.SourceStatus) {
	gauge := func(name, help string, value float64) {
		g.send("trust_"+name, help, value, "source", s.Name, "type", s.Type)
	}
	gauge("entries", "Keys, revocations and rules from the source.", float64(s.Entries))
	gauge("stale", "Whether the source is past its max_age, so that what relies on it is red.", boolValue(s.Stale))
	gauge("sync_failing", "Whether the source's last sync failed or was held back.", boolValue(s.Error != "" || s.HeldBack))
	gauge("synced", "Whether the source has ever synced.", boolValue(s.SyncedAt != nil))
	if s.SyncedAt != nil {
		age := max(o.Time.Sub(*s.SyncedAt).Seconds(), float64(s.AgeSeconds))
		gauge("age_seconds", "Time since the oldest part of the source was synced.", age)
	}
	if s.StaleAt != nil {
		gauge("stale_in_seconds", "Time until the source goes stale, if no sync succeeds.", s.StaleAt.Sub(o.Time).Seconds())
	}
}

func (g gauges) lane(l *lane.Status) {
	g.send("lane_closed", "Whether the lane is closed.", boolValue(l.State == lane.Closed))
	g.send("lane_tampered", "Whether the tamper input is active.", boolValue(l.Tampered))
	for outcome, count := range map[string]uint64{"passed": l.Counts.Passed, "timeout": l.Counts.TimedOut, "unauthorised": l.Counts.Unauthorised} {
		g.count("passages_total", "Passages, and grants that nobody used.", count, prometheus.Labels{"outcome": outcome})
	}
	g.count("overrides_total", "People let through by an override.", l.Counts.Overrides, nil)
	g.count("lane_closings_total", "Closings of the lane.", l.Counts.Closings, nil)
	g.count("lane_tamperings_total", "Times that the tamper input became active.", l.Counts.Tamperings, nil)
}

// count emits a counter that is kept elsewhere.
func (g gauges) count(name, help string, value uint64, labels prometheus.Labels) {
	g <- prometheus.MustNewConstMetric(prometheus.NewDesc("sealgate_"+name, help, nil, labels), prometheus.CounterValue, float64(value))
}

// send emits a gauge. pairs holds its labels as name, value, name, value.
func (g gauges) send(name, help string, value float64, pairs ...string) {
	labels := prometheus.Labels{}
	for i := 0; i+1 < len(pairs); i += 2 {
		labels[pairs[i]] = strings.ToValidUTF8(pairs[i+1], "?")
	}
	g <- prometheus.MustNewConstMetric(prometheus.NewDesc("sealgate_"+name, help, nil, labels), prometheus.GaugeValue, value)
}

func boolValue(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
