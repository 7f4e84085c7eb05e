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

const fleetSilentWarning = "The fleet did not answer in time, so use at another gate was not checked"

var errPolicyMissing = credential.Faultf(credential.ReasonTrustStale, "The gate has not yet received its rules from the hub; ask the staff")

// records holds the audit trail, the used proofs, the fleet link and the choice of policy.
type records struct {
	gate     *gate
	recorder *recorder.Recorder
	recent   recentUses
	logged   atomic.Pointer[[]string]

	fleet        atomic.Pointer[membership] // nil outside a fleet
	fleetChanged chan struct{}
	// policyMissing is set until the gate has the policy that applies. claimTimedOut is set from a
	// claim's timeout until its verdict is recorded.
	policyMissing, claimTimedOut atomic.Bool
	// policyTimeout is the active policy's wait for a traveller's next code.
	policyTimeout atomic.Int64

	policyMu sync.Mutex
	// filePolicy is the gate's own, and inForce the one that it judges by.
	filePolicy, inForce fleet.Policy
	policyProblems      atomic.Pointer[[]string]
}

func openRecords(g *gate) (*records, error) {
	cfg := g.config.Load()
	r := &records{gate: g, fleetChanged: make(chan struct{}, 1), filePolicy: fleet.PolicyOf(g.policy, cfg.Policy)}
	r.recorder = recorder.Open(cfg.StateDir, cfg.Gate, recorder.Settings{Audit: cfg.Audit, ReuseAfter: recorder.Forever})
	m, err := r.join(cfg)
	if err != nil {
		r.close()
		return nil, err
	}
	r.fleet.Store(m)
	r.policyMissing.Store(r.awaitsPolicy())
	g.policy = r.configureRecorder()
	return r, nil
}

// claim marks proofs as used. It asks the fleet only about proofs that this gate has not seen,
// and marks them locally only after the fleet agrees.
func (r *records) claim(ctx context.Context, digests [][32]byte, at time.Time) (u *use, warnings []string, err error) {
	if r.policyMissing.Load() {
		return nil, nil, errPolicyMissing
	}
	u = &use{recorder: r.recorder, digests: digests}
	if m := r.fleet.Load(); m != nil {
		if err := r.recorder.Check(digests, at); err != nil {
			return nil, nil, err
		}
		var timedOut bool
		u.held, timedOut, err = m.Claim(ctx, digests)
		if r.claimTimedOut.Store(timedOut); timedOut {
			r.gate.bus.changed()
			warnings = []string{fleetSilentWarning}
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return u, warnings, r.recorder.Claim(digests, at)
}

func (r *records) record(outcome *pipeline.Outcome) {
	record := audit.NewRecord(r.gate.config.Load().Gate, outcome)
	if r.claimTimedOut.Swap(false) {
		record.Notes = []string{audit.NoteClaimTimeout}
	}
	r.recorder.Record(record)
}

// serveFlush writes the queued records, for an audit command that is about to read the file.
func (r *records) serveFlush(w http.ResponseWriter, _ *http.Request) {
	if err := r.recorder.Flush(); err != nil {
		http.Error(w, err.Error(), http.StatusInsufficientStorage)
	}
}

// problems returns the problems of the recorder and the fleet link, and logs the new ones.
func (r *records) problems(at time.Time) []string {
	problems := slices.Concat(*r.policyProblems.Load(), r.recorder.Problems(at))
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

// reload switches to a new policy, and to the membership that join returned for cfg.
func (r *records) reload(cfg *config.Config, configured *policy.Policy, member *membership) {
	r.policyMu.Lock()
	r.filePolicy = fleet.PolicyOf(configured, cfg.Policy)
	r.fleet.Store(member)
	if r.awaitsPolicy() {
		r.policyMissing.Store(true)
	}
	r.policyMu.Unlock()
	r.applyPolicy()
	wait.Wake(r.fleetChanged)
}

// close only logs a failure, so that it does not fail the shutdown.
func (r *records) close() {
	if err := r.recorder.Close(); err != nil {
		r.gate.log.Error("the last audit records and used codes are lost; the trail will show a gap", "cause", err)
	}
}
