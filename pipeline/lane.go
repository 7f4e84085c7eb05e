package pipeline

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner"
)

// Lane judges the scans of one gate, in the order in which they arrive. A code
// that needs a server's answer gets its verdict later, and delays no other scan.
type Lane struct {
	// Basis and Now are called once for each scan.
	Basis func() Basis
	Now   func() time.Time
	// Divert, if set, is offered each scan first. A scan that it takes is not
	// judged or published, and only Divert answers it. It must not block.
	Divert func(scanner.Scan) (taken bool)
	// Admit, if set, is called before each scan is judged. An error with the reason
	// lane_busy or lane_closed turns the scan away.
	Admit func() error
	// SameScanWithin is how far apart several scanners may read one code for it to
	// be one scan. Each of them is answered. With 0, each read is a scan.
	SameScanWithin time.Duration
	// Claim, if set, is called before a green, with the digests of the proofs
	// that it rests on. An error turns the green red.
	Claim func(ctx context.Context, digests [][32]byte, at time.Time) (warnings []string, err error)
	// Check, if set, returns the error that Claim would, without using anything up or
	// waiting. With it a used code is red at once, and not after the traveller's last code.
	Check func(digests [][32]byte, at time.Time) error
	// CheckElsewhere, if set, is like Check for a use at another gate, and may wait as long as Claim.
	// It is called only for a code that is held for later, so that no scan waits for both.
	CheckElsewhere func(ctx context.Context, digest [32]byte) error
	// Publish gets each outcome, and must not block. It may turn the outcome away
	// before it shares it.
	Publish func(*Outcome)
	// Asking, if set, is called with the time of each scan whose verdict must wait
	// for a server. It must not block.
	Asking func(time.Time)
	// Probe is received from between scans, so that a send on it shows that the
	// lane still answers. It may be nil.
	Probe <-chan struct{}
	// Log gets the trace of a panic. It may be nil.
	Log *slog.Logger

	traveller policy.Traveller
	stages    []stage
	jobs      jobs
	sightings sightings
	wake      time.Time // the earliest deadline of the traveller and the stages
}

// Run judges scans until ctx ends, or until the channel is closed and each
// scan has its verdict.
func (l *Lane) Run(ctx context.Context, scans <-chan scanner.Scan) {
	if l.stages == nil {
		l.stages = newStages(&l.jobs)
	}
	l.jobs.open, l.jobs.done = nil, make(chan *job)
	defer l.jobs.running.Wait()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for scans != nil || len(l.jobs.open) > 0 {
		var at time.Time
		select {
		case <-ctx.Done():
			return
		case <-l.Probe:
			continue
		case <-timer.C:
			at = l.expire()
		case finished := <-l.jobs.done:
			for range len(scans) { // a queued scan may supersede the job
				l.scan(ctx, <-scans)
			}
			at = l.finish(ctx, finished)
		case scan, open := <-scans:
			if !open {
				scans = nil
				continue
			}
			at = l.scan(ctx, scan)
		}
		timer.Stop()
		l.wake = earlier(l.traveller.Deadline(), l.sightings.deadline())
		for _, s := range l.stages {
			l.wake = earlier(l.wake, s.deadline())
		}
		if !l.wake.IsZero() {
			timer.Reset(l.wake.Sub(at))
		}
	}
}

// earlier returns the earlier of two deadlines. The zero time means no deadline.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// expire drops the state whose deadline the timer was set for, and returns that time.
func (l *Lane) expire() time.Time {
	l.traveller.Expire(l.wake)
	l.sightings.expire(l.wake)
	for _, s := range l.stages {
		s.expire(l.wake)
	}
	return l.wake
}

func (l *Lane) scan(ctx context.Context, scan scanner.Scan) time.Time {
	o := &Outcome{Scanner: scan.Scanner, Time: l.Now()}
	var refusal error
	if l.Admit != nil {
		refusal = l.Admit()
	}
	if l.joinSighting(scan, o.Time, refusal == nil) {
		return o.Time
	}
	if l.Divert != nil && l.divert(scan, o.Time) {
		return o.Time
	}
	to := l.decide(ctx, o, o.Time, func(j judge) (r result) {
		if refusal != nil {
			r.verdict.TurnAway(refusal)
			return r
		}
		return l.route(ctx, j, scan)
	})
	if to == deferred {
		if l.Asking != nil {
			l.Asking(o.Time)
		}
		return o.Time
	}
	// A boarding pass or a passport supersedes nothing: the policy goes on to
	// match it with the proof.
	if o.Result != credential.Pending || o.Format != "" || refusal != nil {
		l.jobs.supersede()
	}
	if to == toAll {
		l.Publish(o)
	}
	answer(scan, o)
	l.noteSighting(scan, o, nil, o.Time)
	return o.Time
}

// divert offers a scan to Divert, and keeps any answer for the other scanners that read the code.
func (l *Lane) divert(scan scanner.Scan, at time.Time) (taken bool) {
	var given *scanner.Answer
	offered := scan
	offered.Answer = func(a scanner.Answer) {
		if given = &a; scan.Answer != nil {
			scan.Answer(a)
		}
	}
	if taken = l.Divert(offered); taken {
		l.noteSighting(scan, nil, given, at)
	}
	return taken
}

func (l *Lane) noteSighting(scan scanner.Scan, o *Outcome, diverted *scanner.Answer, at time.Time) {
	if l.SameScanWithin > 0 && scan.Damage == nil {
		l.sightings.add(scan, o, diverted, at.Add(l.SameScanWithin))
	}
}

// joinSighting answers a scan that another scanner has just made too, and reports whether it was one.
func (l *Lane) joinSighting(scan scanner.Scan, at time.Time, admitted bool) bool {
	first := l.sightings.join(scan, at)
	switch {
	case first == nil:
		return false
	case first.outcome == nil:
		if first.diverted != nil && scan.Answer != nil {
			scan.Answer(*first.diverted)
		}
		return true
	case first.outcome.turnedAway() && admitted:
		return false
	}
	for _, s := range l.stages {
		if parts, ok := s.(reassembler); ok && parts[first.scanners[0]] != nil { // either scanner may read the next part
			parts[scan.Scanner] = parts[first.scanners[0]]
		}
	}
	answer(scan, first.outcome)
	return true
}

func answer(scan scanner.Scan, o *Outcome) {
	if scan.Answer != nil {
		scan.Answer(scanner.Answer{Result: string(o.Result), JSON: o.Event, TurnedAway: o.turnedAway()})
	}
}

func (l *Lane) route(ctx context.Context, j judge, scan scanner.Scan) result {
	if scan.Damage != nil {
		return failed("", "scan", credential.Faultf(credential.ReasonMalformed, "The scan is damaged: %v", scan.Damage))
	}
	in := j.admit(scan.Data)
	for _, s := range l.stages {
		if r, handled := s.handle(ctx, j, scan, in); handled {
			return r
		}
	}
	r := j.input(in)
	if v := &r.verdict; scan.Unconfirmed != nil && v.Result == credential.Red && v.Rule == "" && mayBeCutOff(v.Reason) {
		return failed("", "scan", credential.Faultf(credential.ReasonMalformed, "The scan is damaged: %v", scan.Unconfirmed))
	}
	return r
}

// mayBeCutOff reports whether a genuine code that lost its end could be red for this reason.
func mayBeCutOff(reason credential.Reason) bool {
	return slices.Contains([]credential.Reason{credential.ReasonMalformed, credential.ReasonUnsupported, credential.ReasonBadSignature}, reason)
}

// finish gives the verdict of a job whose work has ended.
func (l *Lane) finish(ctx context.Context, finished *job) time.Time {
	l.jobs.open = slices.DeleteFunc(l.jobs.open, func(open *job) bool { return open == finished })
	o := &Outcome{Scanner: finished.scans[0].Scanner, Time: l.Now(), Late: finished.superseded}
	l.decide(ctx, o, finished.started, func(j judge) result { return finished.finish(j, o.Late) })
	l.Publish(o)
	for _, scan := range finished.scans {
		answer(scan, o)
	}
	l.noteSighting(finished.scans[0], o, nil, o.Time)
	return o.Time
}

// decide sets the outcome's verdict from evaluate, and claims the proofs of a
// green. A panic becomes a red.
func (l *Lane) decide(ctx context.Context, o *Outcome, started time.Time, evaluate func(judge) result) delivery {
	defer func() {
		if cause := recover(); cause != nil {
			l.traveller, l.stages = policy.Traveller{}, newStages(&l.jobs)
			o.Verdict = failed("", "gate", credential.Faultf(credential.ReasonInternal, "The gate failed to judge the code; scan it again")).verdict
			if l.Log != nil {
				l.Log.Error("panic while judging", sanitize.Panic(cause)...)
			}
		}
		o.ElapsedUS = max(l.Now().Sub(started).Microseconds(), 0)
	}()
	basis := l.Basis()
	o.PolicyVersion, o.TrustVersion = basis.Policy.Version(), basis.Trust.Version()
	var shown [][32]byte // has the code's digest, if it is one that a green uses up
	l.traveller.Flight, l.traveller.Used = basis.Flight, func(digest [32]byte) error {
		if shown = [][32]byte{digest}; l.Check == nil {
			return nil
		}
		return l.Check(shown, o.Time)
	}
	r := evaluate(judge{basis, &l.traveller, o.Time})
	o.Verdict = r.verdict
	if waits := o.Result == credential.Pending || o.Reason == credential.ReasonHolderMismatch; waits && shown != nil && l.CheckElsewhere != nil {
		if err := l.CheckElsewhere(ctx, shown[0]); err != nil {
			l.traveller.Drop(shown[0])
			o.refuseUsed(err)
		}
	}
	if o.Result == credential.Green && l.Claim != nil {
		l.claim(ctx, o, r.used)
	}
	if o.Result == credential.Green {
		o.BoardingPass = r.pass
	}
	return r.delivery
}

func (l *Lane) claim(ctx context.Context, o *Outcome, used []*credential.Credential) {
	digests := make([][32]byte, len(used))
	for i, c := range used {
		digests[i] = c.Digest
	}
	warnings, err := l.Claim(ctx, digests, o.Time)
	o.Warnings = append(o.Warnings, warnings...)
	if err != nil {
		for _, c := range used {
			l.traveller.Refused(c)
		}
		o.refuseUsed(err)
	}
}

func (o *Outcome) refuseUsed(err error) {
	o.refuse(err)
	o.Checks = append(o.Checks, credential.Check{Name: "reuse", Detail: o.Message})
}
