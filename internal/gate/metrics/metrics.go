// Package metrics serves a gate's Prometheus metrics. Each label value is from a
// closed list or from the configuration, so no scan can add a series.
package metrics

import (
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// noFormat labels a scan that is in none of the formats.
const noFormat = "none"

func formats() []credential.Format {
	return []credential.Format{noFormat, credential.DCC, credential.VDSNC, credential.CRED, credential.SafeIsland, credential.SHC, credential.ICVP}
}

func reasons() []credential.Reason {
	return []credential.Reason{
		credential.ReasonOK, credential.ReasonUnsupported, credential.ReasonMalformed, credential.ReasonUnknownSigner,
		credential.ReasonBadSignature, credential.ReasonSignerExpired, credential.ReasonSignerRevoked, credential.ReasonSignerNotAllowed,
		credential.ReasonExpired, credential.ReasonNotYetValid, credential.ReasonRevoked, credential.ReasonPolicy,
		credential.ReasonMoreNeeded, credential.ReasonHolderMismatch, credential.ReasonAlreadyUsed, credential.ReasonTrustStale,
		credential.ReasonClockWrong, credential.ReasonUnreachable, credential.ReasonInternal,
	}
}

func resultOf(reason credential.Reason) credential.Result {
	switch reason {
	case credential.ReasonOK:
		return credential.Green
	case credential.ReasonMoreNeeded:
		return credential.Pending
	}
	return credential.Red
}

type series struct {
	reason credential.Reason
	format credential.Format
}

// Metrics counts verdicts, and reads the rest from an overview at each scrape.
type Metrics struct {
	http.Handler
	verdicts  map[series]prometheus.Counter
	durations map[credential.Format]prometheus.Observer
}

// New makes every series at once, so that increase() sees the first verdict of a kind.
func New(look func() *status.Overview) *Metrics {
	verdicts := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "sealgate_verdicts_total", Help: "Verdicts given.",
	}, []string{"result", "reason", "format"})
	durations := prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "sealgate_verdict_duration_seconds", Help: "Time to decode, verify and judge a scan.",
		Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .1, .5, 2.5},
	}, []string{"format"})
	registry := prometheus.NewRegistry()
	registry.MustRegister(verdicts, durations, state(look),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	m := &Metrics{
		// A gzip writer would cost more memory than the rest of a scrape.
		Handler:  promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, ErrorHandling: promhttp.ContinueOnError}),
		verdicts: map[series]prometheus.Counter{}, durations: map[credential.Format]prometheus.Observer{},
	}
	for _, format := range formats() {
		m.durations[format] = durations.WithLabelValues(string(format))
		for _, reason := range reasons() {
			m.verdicts[series{reason, format}] = verdicts.WithLabelValues(string(resultOf(reason)), string(reason), string(format))
		}
	}
	return m
}

// Record is on the scan's path, and takes no lock.
func (m *Metrics) Record(verdict *pipeline.Verdict) {
	s := series{verdict.Reason, verdict.Format}
	if !slices.Contains(formats(), s.format) {
		s.format = noFormat
	}
	if m.verdicts[s] == nil {
		s.reason = credential.ReasonInternal
	}
	m.verdicts[s].Inc()
	m.durations[s.format].Observe(float64(verdict.ElapsedUS) / 1e6)
}
