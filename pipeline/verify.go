package pipeline

import (
	"context"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/pipeline/safeisland"
	"github.com/sealgate/sealgate/trust"
)

// Basis is what codes are judged by. Its parts are immutable.
type Basis struct {
	// Trust and Policy must not be nil.
	Trust  *trust.Snapshot
	Policy *policy.Policy
	// Relays may be asked for the other half of a split code. It may be nil.
	Relays *safeisland.Relays
	// TimeGiven says that the time was chosen on purpose, not read from a clock
	// that could be wrong.
	TimeGiven bool
}

func (b Basis) relays() *splitcode.Relays { return (*splitcode.Relays)(b.Relays) }

// Verify judges one code on its own, or the parts of one, a part a line. It asks
// no relay, and leaves ElapsedUS to the caller.
func Verify(text []byte, basis Basis, at time.Time) Verdict {
	verdict, _ := judge(text, basis, new(policy.Traveller), at)
	return verdict
}

// VerifyAll judges codes that were shown together, as on one page. The first
// green is the verdict, and failing that the one that came nearest. It waits for
// the other half of each split code whose relay is in the basis.
func VerifyAll(ctx context.Context, codes [][]byte, basis Basis, at time.Time) Verdict {
	var traveller policy.Traveller
	best := failed("format", foreign(nil))
	for _, code := range Gather(codes) {
		verdict := fetchAndJudge(ctx, code, basis, &traveller, at)
		if verdict.Result == credential.Green {
			return verdict
		}
		if nearness(&verdict) >= nearness(&best) {
			best = verdict
		}
	}
	return best
}

func fetchAndJudge(ctx context.Context, code []byte, basis Basis, traveller *policy.Traveller, at time.Time) (verdict Verdict) {
	if split := fetchable(code, basis, at); split == nil {
		verdict, _ = judge(code, basis, traveller, at)
	} else if half, err := basis.relays().Fetch(ctx, split); err != nil {
		verdict = failedAs(credential.SafeIsland, "relay", err)
	} else {
		verdict, _ = judgeSplit(split, half, basis, traveller, at)
	}
	return verdict
}

func nearness(v *Verdict) int {
	switch {
	case v.Reason == credential.ReasonUnsupported:
		return 0
	case !v.Valid && v.Result == credential.Pending:
		return 1
	case !v.Valid:
		return 2
	}
	return 3
}

// judge returns the verdict on the latest code that a traveller has shown, and
// for a green the proofs that it rests on.
func judge(text []byte, basis Basis, traveller *policy.Traveller, at time.Time) (Verdict, []*credential.Credential) {
	trimmed := trim(text)
	if check, err := admit(trimmed, basis, at); err != nil {
		return failed(check, err), nil
	}
	if format := partFormat(trimmed); format != "" {
		s, err := assemble(trimmed)
		if err != nil {
			return failedAs(format, "parts", err), nil
		}
		return judgeSeries(s, basis, traveller, at)
	}
	if splitcode.IsSplit(trimmed) {
		return refuseSplit(text, basis), nil
	}
	f := formatOf(trimmed)
	if f == nil {
		if decision, recognised := basis.Policy.Present(traveller, text, at); recognised {
			return decide(Verdict{}, decision)
		}
		return failed("format", foreign(trimmed)), nil
	}
	return judgeAs(f, trimmed, basis, traveller, at)
}

// admit makes the checks that come before any format, and names the one that fails.
func admit(text []byte, basis Basis, at time.Time) (check string, err error) {
	if err := checkSize(text); err != nil || basis.TimeGiven {
		return "format", err
	}
	return "clock", (*snapshot.Snapshot)(basis.Trust).CheckClock(at)
}

func judgeSeries(s *series, basis Basis, traveller *policy.Traveller, at time.Time) (Verdict, []*credential.Credential) {
	if !s.whole() {
		return s.pending(), nil
	}
	verdict, used := judgeAs(formatNamed(s.format), s.text(), basis, traveller, at)
	if len(s.pieces) > 1 && (verdict.Reason == credential.ReasonMalformed || verdict.Reason == credential.ReasonBadSignature) {
		verdict.Message += ". Parts of two different series may be mixed"
	}
	return verdict, used
}

// genuine reports whether a series' signature holds, which shows that its parts
// belong together.
func genuine(s *series, basis Basis, at time.Time) bool {
	seal, err := formatNamed(s.format).decode(s.text())
	if err != nil {
		return false
	}
	_, c := verifyWhole(seal, basis, at)
	return c != nil
}

// fetchable returns the split code in text if its relay should be asked. For any
// other text, judge has the answer.
func fetchable(text []byte, basis Basis, at time.Time) *splitcode.Split {
	trimmed := trim(text)
	if _, err := admit(trimmed, basis, at); err != nil || !splitcode.IsSplit(trimmed) {
		return nil
	}
	if split, err := splitcode.ParseSplit(text); err == nil && basis.relays().Check(split) == nil {
		return split
	}
	return nil
}

// refuseSplit is the verdict on a split code without its other half.
func refuseSplit(text []byte, basis Basis) Verdict {
	split, err := splitcode.ParseSplit(text)
	if err != nil {
		return failedAs(credential.SafeIsland, "format", err)
	}
	if err = basis.relays().Check(split); err == nil {
		err = credential.Faultf(credential.ReasonUnreachable, "The other half of this code is at a relay, which was not asked")
	}
	return failedAs(credential.SafeIsland, "relay", err)
}

func judgeSplit(split *splitcode.Split, half []byte, basis Basis, traveller *policy.Traveller, at time.Time) (Verdict, []*credential.Credential) {
	text, err := split.Merge(half)
	if err != nil {
		return failedAs(credential.SafeIsland, "format", err), nil
	}
	return judgeAs(formatNamed(credential.SafeIsland), text, basis, traveller, at)
}

func judgeAs(f *format, text []byte, basis Basis, traveller *policy.Traveller, at time.Time) (Verdict, []*credential.Credential) {
	seal, err := f.decode(text)
	if err != nil {
		verdict := failed("format", err)
		if verdict.Reason == credential.ReasonMalformed {
			verdict.Format = f.name
		}
		return verdict, nil
	}
	verdict, c := verifyWhole(seal, basis, at)
	if !verdict.Valid {
		return verdict, nil
	}
	return decide(verdict, basis.Policy.Judge(traveller, c, at))
}

func verifyWhole(seal credential.Seal, basis Basis, at time.Time) (Verdict, *credential.Credential) {
	label := seal.Label()
	v := credential.Verification{Trust: basis.Trust, At: at, Zone: basis.Policy.Zone(), Checks: make([]credential.Check, 0, 8)}
	verify.Pass(&v, "format", "")
	c, err := seal.Verify(&v)
	verdict := Verdict{
		Valid: err == nil, Checks: v.Checks, Warnings: v.Warnings,
		Format: label.Format, Kind: label.Kind, Issuer: credential.Issuer{Country: label.Country},
	}
	if c != nil {
		verdict.describe(c)
	}
	if err != nil {
		verdict.refuse(err)
	}
	return verdict, c
}

func decide(v Verdict, d policy.Decision) (Verdict, []*credential.Credential) {
	v.Result, v.Reason, v.Message, v.Rule, v.Next = d.Result, d.Reason, d.Message, d.Rule, d.Next
	v.Checks, v.Warnings = append(v.Checks, d.Checks...), append(v.Warnings, d.Warnings...)
	if d.Proof != nil {
		v.Valid = true
		v.describe(d.Proof)
	}
	return v, d.Used
}
