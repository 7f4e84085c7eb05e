// Package metrics serves a gate's Prometheus metrics. Each label value is from a
// closed list or from the configuration, so no scan can add a series.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// noFormat is the label for a scan of unknown format.
const noFormat = "none"

func resultOf(reason credential.Reason) credential.Result {
	switch reason {
	case credential.ReasonOK:
		return credential.Green
	case credential.ReasonMoreNeeded, credential.ReasonLaneBusy:
		return credential.Pending
	}
	return credential.Red
}

type series struct {
	reason credential.Reason
	format credential.Format
}

// Metrics counts verdicts, and reads its gauges from a status.Overview at each scrape.
type Metrics struct {
	http.Handler
	verdicts  map[series]prometheus.Counter
	durations map[credential.Format]prometheus.Observer
}

// New creates every series up front, so that PromQL's increase() sees the first verdict of a kind.
func New(overview func() *status.Overview) *Metrics {
	verdicts := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "sealgate_verdicts_total", Help: "Verdicts given.",
	}, []string{"result", "reason", "format"})
	durations := prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "sealgate_verdict_duration_seconds", Help: "Time to decode, verify and judge a scan.",
		Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .1, .5, 2.5},
	}, []string{"format"})
	registry := prometheus.NewRegistry()
	registry.MustRegister(verdicts, durations, gaugeCollector(overview),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	m := &Metrics{
		// A gzip writer would cost more memory than the rest of a scrape.
		Handler:  promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, ErrorHandling: promhttp.ContinueOnError}),
		verdicts: map[series]prometheus.Counter{}, durations: map[credential.Format]prometheus.Observer{},
	}
	for _, name := range append(formats.Names(), noFormat) {
		format := credential.Format(name)
		m.durations[format] = durations.WithLabelValues(name)
		for _, reason := range status.Reasons() {
			m.verdicts[series{reason, format}] = verdicts.WithLabelValues(string(resultOf(reason)), string(reason), name)
		}
	}
	return m
}

// Record counts a verdict. It runs for every scan, and takes no lock.
func (m *Metrics) Record(verdict *pipeline.Verdict) {
	s := series{verdict.Reason, verdict.Format}
	if m.durations[s.format] == nil {
		s.format = noFormat
	}
	if m.verdicts[s] == nil {
		s.reason = credential.ReasonInternal
	}
	m.verdicts[s].Inc()
	m.durations[s.format].Observe(float64(verdict.ElapsedUS) / 1e6)
}
