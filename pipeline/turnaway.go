package pipeline

import "github.com/sealgate/sealgate/pipeline/credential"

// TurnAway makes the verdict that of a lane that takes no scan: pending for a
// credential.Fault with the reason lane_busy, and red for any other error.
func (v *Verdict) TurnAway(err error) {
	*v = Verdict{ElapsedUS: v.ElapsedUS}
	if v.refuse(err); v.Reason == credential.ReasonLaneBusy {
		v.Result = credential.Pending
	}
}

func (v *Verdict) turnedAway() bool {
	return v.Reason == credential.ReasonLaneBusy || v.Reason == credential.ReasonLaneClosed
}
