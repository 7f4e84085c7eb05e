package gate

import (
	"context"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/fleet/client"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// use is the proofs of one green, as this gate and its fleet hold them. It implements lane.Use.
type use struct {
	recorder *recorder.Recorder
	digests  [][32]byte
	held     *client.Held // nil if the fleet was not asked
}

// take marks proofs as used. It asks the fleet only about proofs that this gate has not seen,
// and marks them locally only after the fleet agrees.
func (r *records) take(ctx context.Context, digests [][32]byte, at time.Time) (u *use, warnings []string, err error) {
	if r.policyMissing.Load() {
		return nil, nil, credential.Faultf(credential.ReasonTrustStale, "The gate has not yet received its rules from the hub; ask the staff")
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
			warnings = []string{"The fleet did not answer in time, so use at another gate was not checked"}
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return u, warnings, r.recorder.Claim(digests, at)
}

func (u *use) GiveBack() bool {
	freed := u.recorder.GiveBack(slices.DeleteFunc(slices.Clone(u.digests), u.held.GivenBackBefore), time.Now())
	u.held.Release(freed, true)
	return len(freed) == len(u.digests)
}

func (u *use) Release() {
	u.recorder.Release(u.digests)
	u.held.Release(u.digests, false)
}

func (u *use) Again() {
	for i := range u.digests {
		_ = u.recorder.Claim(u.digests[i:i+1], time.Now()) // it fails only for a proof that was not given back
	}
	u.held = u.held.Again(u.digests)
}
