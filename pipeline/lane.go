package pipeline

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner"
)

// Lane judges the scans of one gate, in the order in which they arrive.
type Lane struct {
	// Basis and Now are asked once for each scan.
	Basis func() Basis
	Now   func() time.Time
	// Claim, if set, is asked before a green, with the digests of the proofs
	// that it rests on. An error turns the green red.
	Claim func(ctx context.Context, digests [][32]byte, at time.Time) (warnings []string, err error)
	// Publish gets each outcome, and must not block.
	Publish func(*Outcome)
	// Probe is received from between scans, so that a send on it shows that the
	// lane still answers. It may be nil.
	Probe <-chan struct{}
	// Log gets the trace of a panic. It may be nil.
	Log *slog.Logger

	traveller policy.Traveller
	judgedBy  string // the version of the policy that the traveller's codes met
}

// Run judges scans until ctx ends or the channel is closed.
func (l *Lane) Run(ctx context.Context, scans <-chan scanner.Scan) {
	forget := time.NewTimer(0)
	defer forget.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.Probe:
		case <-forget.C:
			l.traveller.Reset()
		case scan, open := <-scans:
			if !open {
				return
			}
			outcome := l.outcome(ctx, scan)
			l.Publish(outcome)
			if scan.Answer != nil {
				scan.Answer(scanner.Answer{Result: string(outcome.Result), JSON: outcome.Event})
			}
			forget.Stop()
			if deadline := l.traveller.Deadline(); !deadline.IsZero() {
				forget.Reset(deadline.Sub(outcome.Time))
			}
		}
	}
}

func (l *Lane) outcome(ctx context.Context, scan scanner.Scan) (o *Outcome) {
	o = &Outcome{Scanner: scan.Scanner, Time: l.Now()}
	defer func() {
		if cause := recover(); cause != nil {
			l.traveller = policy.Traveller{}
			o.Verdict = failed("gate", credential.Faultf(credential.ReasonInternal, "The gate failed to judge the code; scan it again"))
			if l.Log != nil { // the panic's own text could quote the scan
				l.Log.Error("panic while judging", "kind", fmt.Sprintf("%T", cause), "stack", string(debug.Stack()))
			}
		}
		o.ElapsedUS = max(l.Now().Sub(o.Time).Microseconds(), 0)
	}()
	basis := l.Basis()
	o.PolicyVersion, o.TrustVersion = basis.Policy.Version(), basis.Trust.Version()
	if scan.Damage != nil {
		o.Verdict = failed("scan", credential.Faultf(credential.ReasonMalformed, "The scan is damaged: %v", scan.Damage))
		return o
	}
	if l.judgedBy != o.PolicyVersion {
		l.traveller.Reset()
		l.judgedBy = o.PolicyVersion
	}
	var used []*credential.Credential
	o.Verdict, used = judge(scan.Data, basis, &l.traveller, o.Time)
	if o.Result == credential.Green && l.Claim != nil {
		l.claim(ctx, o, used)
	}
	return o
}

func (l *Lane) claim(ctx context.Context, o *Outcome, used []*credential.Credential) {
	digests := make([][32]byte, len(used))
	for i, c := range used {
		digests[i] = c.Digest
	}
	warnings, err := l.Claim(ctx, digests, o.Time)
	o.Warnings = append(o.Warnings, warnings...)
	if err != nil {
		o.refuse(err)
		o.Checks = append(o.Checks, credential.Check{Name: "reuse", Detail: o.Message})
	}
}
