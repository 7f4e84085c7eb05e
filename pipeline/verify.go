package pipeline

import (
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

// Basis is what codes are judged by. Both parts are immutable.
type Basis struct {
	Trust  *trust.Snapshot
	Policy *policy.Policy
	// TimeGiven says that the time was chosen on purpose, not read from a clock
	// that could be wrong.
	TimeGiven bool
}

// Verify judges one code on its own. It leaves ElapsedUS to the caller.
func Verify(text []byte, basis Basis, at time.Time) Verdict {
	verdict, _ := judge(text, basis, new(policy.Traveller), at)
	return verdict
}

// VerifyAll judges codes that were shown together, as on one page. The first
// green is the verdict, and failing that the one that came nearest.
func VerifyAll(codes [][]byte, basis Basis, at time.Time) Verdict {
	var traveller policy.Traveller
	best := failed("format", foreign(nil))
	for _, code := range codes {
		verdict, _ := judge(code, basis, &traveller, at)
		if verdict.Result == credential.Green {
			return verdict
		}
		if nearness(&verdict) >= nearness(&best) {
			best = verdict
		}
	}
	return best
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
	if err := checkSize(trimmed); err != nil {
		return failed("format", err), nil
	}
	if !basis.TimeGiven {
		if err := basis.Trust.CheckClock(at); err != nil {
			return failed("clock", err), nil
		}
	}
	f := formatOf(trimmed)
	if f == nil {
		if decision, recognised := basis.Policy.Present(traveller, text, at); recognised {
			return decide(Verdict{}, decision)
		}
		return failed("format", foreign(trimmed)), nil
	}
	seal, err := f.decode(trimmed)
	if err != nil {
		verdict := failed("format", err)
		if verdict.Reason == credential.ReasonMalformed {
			verdict.Format = f.name
		}
		return verdict, nil
	}
	verdict, c := verify(seal, basis, at)
	if !verdict.Valid {
		return verdict, nil
	}
	return decide(verdict, basis.Policy.Judge(traveller, c, at))
}

func verify(seal credential.Seal, basis Basis, at time.Time) (Verdict, *credential.Credential) {
	label := seal.Label()
	v := credential.Verification{Trust: basis.Trust, At: at, Zone: basis.Policy.Zone(), Checks: make([]credential.Check, 0, 8)}
	v.Pass("format", "")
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
