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

// Lane judges the scans of one gate, in the order in which they arrive. Only a
// split code has its verdict later, once its relay has answered.
type Lane struct {
	// Basis and Now are asked once for each scan.
	Basis func() Basis
	Now   func() time.Time
	// Claim, if set, is asked before a green, with the digests of the proofs
	// that it rests on. An error turns the green red.
	Claim func(ctx context.Context, digests [][32]byte, at time.Time) (warnings []string, err error)
	// Publish gets each outcome, and must not block.
	Publish func(*Outcome)
	// Asking, if set, is told the time of each scan whose verdict must wait for a
	// relay. It must not block.
	Asking func(time.Time)
	// Probe is received from between scans, so that a send on it shows that the
	// lane still answers. It may be nil.
	Probe <-chan struct{}
	// Log gets the trace of a panic. It may be nil.
	Log *slog.Logger

	traveller policy.Traveller
	judgedBy  string // the version of the policy that the traveller's codes met
	reels     reels
	errands   errands
	wake      time.Time // when the next thing is to be forgotten
}

// Run judges scans until ctx ends, or until the channel is closed and each
// relay has answered.
func (l *Lane) Run(ctx context.Context, scans <-chan scanner.Scan) {
	l.errands.open, l.errands.done = nil, make(chan *errand)
	defer l.errands.running.Wait()
	forget := time.NewTimer(0)
	defer forget.Stop()
	for scans != nil || len(l.errands.open) > 0 {
		var at time.Time
		select {
		case <-ctx.Done():
			return
		case <-l.Probe:
			continue
		case <-forget.C:
			at = l.expire()
		case e := <-l.errands.done:
			for range len(scans) { // one that waits may be the next traveller's
				l.scan(ctx, <-scans)
			}
			at = l.conclude(ctx, e)
		case scan, open := <-scans:
			if !open {
				scans = nil
				continue
			}
			at = l.scan(ctx, scan)
		}
		forget.Stop()
		if l.wake = l.reels.deadline(l.traveller.Deadline()); !l.wake.IsZero() {
			forget.Reset(l.wake.Sub(at))
		}
	}
}

// expire forgets what was due when the timer was set, and returns that time.
func (l *Lane) expire() time.Time {
	if !l.wake.Before(l.traveller.Deadline()) {
		l.traveller.Reset()
	}
	l.reels.expire(l.wake)
	return l.wake
}

// audience is who hears of an outcome.
type audience int

const (
	everyone audience = iota
	scannerOnly
	nobodyYet
)

func (l *Lane) scan(ctx context.Context, scan scanner.Scan) time.Time {
	o, to := &Outcome{Scanner: scan.Scanner, Time: l.Now()}, everyone
	l.decide(ctx, o, o.Time, func(basis Basis) (used []*credential.Credential) {
		o.Verdict, used, to = l.route(ctx, scan, basis, o.Time)
		return used
	})
	if to == nobodyYet {
		if l.Asking != nil {
			l.Asking(o.Time)
		}
		return o.Time
	}
	// A boarding pass or a passport overtakes nothing: the policy goes on to
	// match it with the proof.
	if o.Result != credential.Pending || o.Format != "" {
		l.errands.overtake()
	}
	if to == everyone {
		l.Publish(o)
	}
	answer(scan, o)
	return o.Time
}

func answer(scan scanner.Scan, o *Outcome) {
	if scan.Answer != nil {
		scan.Answer(scanner.Answer{Result: string(o.Result), JSON: o.Event})
	}
}

func (l *Lane) route(ctx context.Context, scan scanner.Scan, basis Basis, at time.Time) (v Verdict, used []*credential.Credential, to audience) {
	if scan.Damage != nil {
		return failed("scan", credential.Faultf(credential.ReasonMalformed, "The scan is damaged: %v", scan.Damage)), nil, everyone
	}
	if p, ok := lonePart(scan.Data, basis, at); ok {
		whole, verdict, stale := l.reels.add(scan.Scanner, p, at, func(s *series) bool { return genuine(s, basis, at) })
		if whole != nil {
			verdict, used = judgeSeries(whole, basis, &l.traveller, at)
		} else if stale {
			to = scannerOnly
		}
		return verdict, used, to
	}
	l.reels.interrupt(scan.Scanner)
	if split := fetchable(scan.Data, basis, at); split == nil {
		v, used = judge(scan.Data, basis, &l.traveller, at)
	} else if half := l.errands.start(ctx, basis.relays(), split, scan, at); half != nil {
		v, used = judgeSplit(split, half, basis, &l.traveller, at)
	} else {
		to = nobodyYet
	}
	return v, used, to
}

// lonePart returns the part in text, if it is one and needs others. For any
// other text, judge has the answer.
func lonePart(text []byte, basis Basis, at time.Time) (part, bool) {
	if text = trim(text); partFormat(text) == "" {
		return part{}, false
	}
	if _, refusal := admit(text, basis, at); refusal != nil {
		return part{}, false
	}
	lines := partLines(text)
	p, err := parsePart(lines[0])
	return p, len(lines) == 1 && err == nil && p.total > 1
}

// conclude gives the verdict on a split code whose fetch has ended.
func (l *Lane) conclude(ctx context.Context, e *errand) time.Time {
	o := &Outcome{Scanner: e.scans[0].Scanner, Time: l.Now(), Late: e.overtaken}
	err := l.errands.finish(e)
	l.decide(ctx, o, e.began, func(basis Basis) (used []*credential.Credential) {
		if err != nil {
			o.Verdict = failedAs(credential.SafeIsland, "relay", err)
		} else {
			o.Verdict, used = judgeSplit(e.split, e.half, basis, &l.traveller, o.Time)
		}
		return used
	})
	l.Publish(o)
	for _, scan := range e.scans {
		answer(scan, o)
	}
	return o.Time
}

// decide has judge set the outcome's verdict, and claims the proofs of a green.
func (l *Lane) decide(ctx context.Context, o *Outcome, began time.Time, judge func(Basis) []*credential.Credential) {
	defer func() {
		if cause := recover(); cause != nil {
			l.traveller, l.reels = policy.Traveller{}, reels{}
			o.Verdict = failed("gate", credential.Faultf(credential.ReasonInternal, "The gate failed to judge the code; scan it again"))
			if l.Log != nil { // the panic's own text could quote the scan
				l.Log.Error("panic while judging", "kind", fmt.Sprintf("%T", cause), "stack", string(debug.Stack()))
			}
		}
		o.ElapsedUS = max(l.Now().Sub(began).Microseconds(), 0)
	}()
	basis := l.Basis()
	o.PolicyVersion, o.TrustVersion = basis.Policy.Version(), basis.Trust.Version()
	if l.judgedBy != o.PolicyVersion {
		l.traveller.Reset()
		l.judgedBy = o.PolicyVersion
	}
	if used := judge(basis); o.Result == credential.Green && l.Claim != nil {
		l.claim(ctx, o, used)
	}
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
