package pipeline

import (
	"cmp"
	"context"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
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
	// Flight is the gate's current flight. It may be nil.
	Flight *policy.Flight
	// TimeGiven says that the time was chosen on purpose, not read from a clock
	// that could be wrong.
	TimeGiven bool
}

// Verify judges one code on its own, or the parts of one, each on its own line. It
// asks no relay, and leaves ElapsedUS to the caller.
func Verify(text []byte, basis Basis, at time.Time) Verdict {
	j := judge{basis, &policy.Traveller{Flight: basis.Flight}, at}
	return j.input(j.admit(text)).verdict
}

// VerifyAll judges codes that were shown together, as on one page or by one traveller. The
// first green is the verdict, or else the one that passed the most checks. It waits
// for the other half of each split code whose relay is in the basis.
func VerifyAll(ctx context.Context, codes [][]byte, basis Basis, at time.Time) Verdict {
	return VerifyUnused(ctx, codes, basis, at, nil)
}

// VerifyUnused is VerifyAll for a gate with anti-passback. used, if set, is called with the digest of each
// genuine proof and each boarding pass, and its error makes that code red.
func VerifyUnused(ctx context.Context, codes [][]byte, basis Basis, at time.Time, used func(digest [32]byte) error) Verdict {
	j := judge{basis, &policy.Traveller{Flight: basis.Flight, Used: used}, at}
	if len(codes) == 0 {
		return failed("", "format", unrecognised(nil)).verdict
	}
	var best Verdict
	for i, code := range Gather(codes) {
		verdict := j.fetchAndJudge(ctx, j.admit(code)).verdict
		if verdict.Result == credential.Green {
			return verdict
		}
		if i == 0 || verdict.Supersedes(&best) {
			best = verdict
		}
	}
	return best
}

// Supersedes reports whether v is the better answer for codes that were shown together, of which an
// earlier one got the other verdict. Neither may be green.
func (v *Verdict) Supersedes(earlier *Verdict) bool { return rank(v) >= rank(earlier) }

// rank orders the verdicts that are not green by how near they are to it.
func rank(v *Verdict) int {
	switch {
	case v.Reason == credential.ReasonUnsupported:
		return 0
	case !v.Valid && v.Result == credential.Pending:
		return 1
	// A later code only asks again for the document that was refused.
	case v.Reason == credential.ReasonHolderMismatch, v.Reason == credential.ReasonPolicy && v.Checks[len(v.Checks)-1].Name == "holder":
		return 4
	case !v.Valid:
		return 2
	}
	return 3
}

// judge gives the verdict on the code that a traveller shows at a time.
type judge struct {
	Basis
	traveller *policy.Traveller
	at        time.Time
}

// input is a scan after the checks that come before any format.
type input struct {
	raw, text []byte // text is raw without its padding
	check     string // the check that failed, if err is set
	err       error
}

func (j judge) admit(raw []byte) input {
	in := input{raw: raw, text: trim(raw), check: "format"}
	if in.err = checkSize(in.text); in.err == nil && !j.TimeGiven {
		in.check, in.err = "clock", (*snapshot.Snapshot)(j.Trust).CheckClock(j.at)
	}
	return in
}

// input judges a scan by itself. It waits for no further part and asks no relay.
func (j judge) input(in input) result {
	if in.err != nil {
		return failed("", in.check, in.err)
	}
	if f := formats.ByPart(in.text); f != nil {
		s, err := assemble(in.text)
		if err != nil {
			return failed(credential.Format(f.Name), "parts", err)
		}
		return j.series(s)
	}
	if splitcode.IsSplit(in.text) {
		return j.unfetched(in.raw)
	}
	if d := decoderFor(in.text); d != nil {
		return j.code(d, in.text)
	}
	if err := unverifiable(in.text); err != nil {
		return j.refused(failed("", "format", err).verdict)
	}
	if decision, recognised := j.Policy.Present(j.traveller, in.raw, j.at); recognised {
		return withDecision(Verdict{}, decision)
	}
	return j.refused(failed("", "format", unrecognised(in.text)).verdict)
}

// refused adds what would have passed to the red for a code that the policy did not get to judge. A
// fault of the gate or of the scan has other advice.
func (j judge) refused(v Verdict) result {
	switch v.Reason {
	case credential.ReasonMalformed, credential.ReasonTrustStale, credential.ReasonClockWrong, credential.ReasonUnreachable, credential.ReasonInternal:
	default:
		v.sayAccepted(j.Policy.Accepted(j.traveller, j.at))
	}
	return result{verdict: v}
}

func (j judge) series(s *series) result {
	if !s.whole() {
		return result{verdict: s.pending()}
	}
	r := j.code(decoderNamed(s.format), s.text())
	if v := &r.verdict; len(s.pieces) > 1 && (v.Reason == credential.ReasonMalformed || v.Reason == credential.ReasonBadSignature) {
		v.Message += ". Parts of two different series may be mixed"
	}
	return r
}

// code decodes and verifies a whole code, and applies the policy.
func (j judge) code(d *decoder, text []byte) result {
	seal, err := d.decode(text)
	if err != nil {
		r := failed("", "format", err)
		if r.verdict.Reason == credential.ReasonMalformed {
			r.verdict.Format = d.name
		}
		return r
	}
	verdict, c := j.verify(seal)
	if !verdict.Valid {
		// A name that is not verified is enough to drop a namesake's proof, since that lets nobody through.
		if read, ok := seal.(interface{ Claimed() *credential.Credential }); ok {
			j.traveller.Refused(read.Claimed())
		} else if c != nil {
			j.traveller.Refused(c)
		}
		return j.refused(verdict)
	}
	return withDecision(verdict, j.Policy.Judge(j.traveller, c, j.at))
}

// verify returns the credential only if the signature is valid.
func (j judge) verify(seal credential.Seal) (Verdict, *credential.Credential) {
	label := seal.Label()
	v := credential.Verification{Trust: j.Trust, At: j.at, Zone: j.Policy.Zone(), Checks: make([]credential.Check, 0, 8)}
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

func withDecision(v Verdict, d policy.Decision) result {
	v.Result, v.Reason, v.Message, v.Rule, v.Next = d.Result, d.Reason, d.Message, d.Rule, d.Next
	v.Checks, v.Warnings = append(v.Checks, d.Checks...), append(v.Warnings, d.Warnings...)
	v.Case = d.Case
	v.sayAccepted(d.Accepted)
	if d.Proof != nil {
		v.Valid = true
		v.describe(d.Proof)
	}
	for _, c := range d.Used {
		v.Visa = cmp.Or(v.Visa, termsOf(c))
	}
	return result{verdict: v, used: d.Used, pass: d.BoardingPass}
}
