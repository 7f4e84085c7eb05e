package gate

import (
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/fleet/client"
)

// use is the proofs of one green, as this gate and its fleet hold them. It implements lane.Use.
type use struct {
	recorder *recorder.Recorder
	digests  [][32]byte
	held     *client.Held // nil if the fleet was not asked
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
