package pipeline

import (
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// GreenContent returns the credential that a green rests on, or nil.
func GreenContent(text []byte, basis Basis, at time.Time) *credential.Credential {
	j := judge{basis, new(policy.Traveller), at}
	if r := j.input(j.admit(text)); r.verdict.Result == credential.Green {
		return r.used[0]
	}
	return nil
}
