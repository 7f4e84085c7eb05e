package pipeline

import (
	"context"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Authenticated is what Authenticate found, as far as it came.
type Authenticated struct {
	// Code is the whole code, with its parts or halves joined.
	Code []byte
	// Credential is set if the signature is valid, so also for a code that has expired or is revoked.
	Credential *credential.Credential
	// Progress is set while parts are missing.
	Progress *Progress
}

// Authenticate checks that a code is genuine, in date and not revoked, for a program that keeps codes. It
// applies no entry rules. It takes what Verify takes, and waits for the other half of a split code whose
// relay is in the basis. The error is a *credential.Fault.
func Authenticate(ctx context.Context, text []byte, basis Basis, at time.Time) (a Authenticated, err error) {
	j := judge{Basis: basis, at: at}
	in := j.admit(text)
	if err = in.err; err == nil {
		a.Code, a.Progress, err = j.whole(ctx, in)
	}
	if err == nil {
		a.Credential, err = j.authenticate(a.Code)
	}
	if err != nil {
		var v Verdict
		v.refuse(err)
		return a, &credential.Fault{Reason: v.Reason, Message: v.Message}
	}
	return a, nil
}

func (j judge) whole(ctx context.Context, in input) ([]byte, *Progress, error) {
	switch {
	case formats.ByPart(in.text) != nil:
		s, err := assemble(in.text)
		if err != nil {
			return nil, nil, err
		}
		if !s.whole() {
			return nil, s.progress(), credential.Faultf(credential.ReasonMoreNeeded, "%s", s.pending().Message)
		}
		return s.text(), nil, nil
	case splitcode.IsSplit(in.text):
		split, err := splitcode.Parse(in.raw)
		if err != nil {
			return nil, nil, err
		}
		half, err := j.relays().Fetch(ctx, split)
		if err != nil {
			return nil, nil, err
		}
		code, err := split.Merge(half)
		return code, nil, err
	}
	return slices.Clone(in.text), nil, nil
}

func (j judge) authenticate(code []byte) (*credential.Credential, error) {
	d := decoderFor(code)
	if d == nil {
		return nil, unrecognised(code)
	}
	seal, err := d.decode(code)
	if err != nil {
		return nil, err
	}
	return seal.Verify(&credential.Verification{Trust: j.Trust, At: j.at, Zone: j.Policy.Zone()})
}
