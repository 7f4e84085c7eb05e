package daemon

import (
	"context"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/configs"
	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/ledger"
	"github.com/sealgate/sealgate/pipeline"
)

// records is what the gate keeps of its verdicts.
type records struct {
	gate   *gate
	ledger *ledger.Ledger
	logged atomic.Pointer[[]string]
}

func openRecords(g *gate) (*records, error) {
	config := g.config.Load()
	return &records{gate: g, ledger: ledger.Open(config.StateDir, config.Gate, ledgerSettings(config))}, nil
}

func ledgerSettings(config *configs.Config) ledger.Settings {
	settings := ledger.Settings{Audit: config.Audit, ReuseAfter: config.Policy.ReuseAfter}
	if settings.Audit == (audit.Config{}) { // a configuration that was not read from a file
		settings.Audit.SetDefaults()
	}
	return settings
}

func (r *records) run(ctx context.Context) { r.ledger.Run(ctx) }

func (r *records) claim(_ context.Context, digests [][32]byte, at time.Time) ([]string, error) {
	return nil, r.ledger.Claim(digests, at)
}

func (r *records) record(outcome *pipeline.Outcome) {
	r.ledger.Record(audit.Of(r.gate.config.Load().Gate, outcome))
}

// mount lets a command have the waiting records written before it reads the file.
func (r *records) mount(mux *http.ServeMux) {
	mux.HandleFunc("POST /audit/flush", func(w http.ResponseWriter, _ *http.Request) {
		if err := r.ledger.Flush(); err != nil {
			http.Error(w, err.Error(), http.StatusInsufficientStorage)
		}
	})
}

// problems also logs each problem when it first shows.
func (r *records) problems(at time.Time) []string {
	problems := r.ledger.Problems(at)
	known := r.logged.Swap(&problems)
	for _, problem := range problems {
		if known == nil || !slices.Contains(*known, problem) {
			r.gate.log.Warn(problem)
		}
	}
	return problems
}

func (*records) accepts(*configs.Config) error { return nil }

func (r *records) reconfigure(config *configs.Config) { r.ledger.Configure(ledgerSettings(config)) }

// close only logs a failure, since the stop itself has succeeded.
func (r *records) close() error {
	if err := r.ledger.Close(); err != nil {
		r.gate.log.Error("the last audit records and used codes are lost", "cause", err)
	}
	return nil
}
