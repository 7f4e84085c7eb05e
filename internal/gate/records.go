package gate

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// untilRuled keeps every use from expiring before it is known which policy applies.
const untilRuled time.Duration = 1 << 62

// records is what the gate keeps of its verdicts, and shares with its fleet.
type records struct {
	gate   *gate
	ledger *recorder.Ledger
	logged atomic.Pointer[[]string]

	fleet    atomic.Pointer[membership] // nil for a gate on its own
	rejoined chan struct{}
	tally    tally
	// unruled is set until the policy that applies is in force, and timedOut
	// from a claim until the record of its verdict.
	unruled, timedOut atomic.Bool
	// waits is the timeout of the policy in force.
	waits atomic.Int64

	choosing sync.Mutex
	own      fleet.Policy // the file's
	// next is what accepts has prepared for reconfigure.
	next struct {
		fleet *membership
		own   *policy.Policy
	}
}

func openRecords(g *gate) (*records, error) {
	config := g.config.Load()
	r := &records{gate: g, rejoined: make(chan struct{}, 1), own: fleet.PolicyOf(g.policy, config.Policy)}
	r.ledger = recorder.Open(config.StateDir, config.Gate, ledgerSettings(config, untilRuled))
	m, err := r.join(config)
	if err != nil {
		_ = r.close()
		return nil, err
	}
	r.fleet.Store(m)
	r.unruled.Store(r.awaitsPolicy())
	g.policy = r.configureLedger()
	return r, nil
}

func ledgerSettings(config *config.Config, reuseAfter time.Duration) recorder.Settings {
	settings := recorder.Settings{Audit: config.Audit, ReuseAfter: reuseAfter}
	if settings.Audit == (audit.Config{}) { // a configuration that was not read from a file
		settings.Audit.SetDefaults()
	}
	return settings
}

func (r *records) run(ctx context.Context) {
	var link sync.WaitGroup
	defer link.Wait()
	link.Go(func() { r.keepLinked(ctx) })
	r.ledger.Run(ctx)
}

// able reports whether the gate knows by which policy to judge.
func (r *records) able() bool { return !r.unruled.Load() }

// claim asks the fleet only about proofs that this gate has not seen, and uses
// them up here only once the fleet has agreed.
func (r *records) claim(ctx context.Context, digests [][32]byte, at time.Time) (warnings []string, err error) {
	if !r.able() {
		return nil, credential.Faultf(credential.ReasonTrustStale, "The gate has not yet received its rules from the hub; ask the staff")
	}
	if m := r.fleet.Load(); m != nil {
		if err := r.ledger.Check(digests, at); err != nil {
			return nil, err
		}
		timedOut, err := m.Claim(ctx, digests)
		if r.timedOut.Store(timedOut); timedOut {
			r.gate.board.changed()
			warnings = []string{"The fleet did not answer in time, so use at another gate was not checked"}
		}
		if err != nil {
			return nil, err
		}
	}
	return warnings, r.ledger.Claim(digests, at)
}

func (r *records) record(outcome *pipeline.Outcome) {
	record := audit.Of(r.gate.config.Load().Gate, outcome)
	if r.timedOut.Swap(false) {
		record.Notes = []string{audit.NoteClaimTimeout}
	}
	r.ledger.Record(record)
	r.tally.add(outcome.Result)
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
	if m := r.fleet.Load(); m != nil {
		problems = append(problems, m.Problems(at)...)
	}
	known := r.logged.Swap(&problems)
	for _, problem := range problems {
		if known == nil || !slices.Contains(*known, problem) {
			r.gate.log.Warn(problem)
		}
	}
	return problems
}

// accepts prepares all of a reload that can fail.
func (r *records) accepts(config *config.Config, own *policy.Policy) (err error) {
	r.next.own = own
	r.next.fleet, err = r.join(config)
	return err
}

// reconfigure also puts the policy in force: the file's, unless the hub's applies.
func (r *records) reconfigure(config *config.Config) {
	r.choosing.Lock()
	r.own = fleet.PolicyOf(r.next.own, config.Policy)
	r.fleet.Store(r.next.fleet)
	if r.awaitsPolicy() {
		r.unruled.Store(true)
	}
	r.choosing.Unlock()
	r.applyPolicy()
	wait.Wake(r.rejoined)
}

// close only logs a failure, since the stop itself has succeeded.
func (r *records) close() error {
	if err := r.ledger.Close(); err != nil {
		r.gate.log.Error("the last audit records and used codes are lost", "cause", err)
	}
	return nil
}
