package pipeline

import (
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// GreenContent returns the credential that a green rests on, or nil.
func GreenContent(text []byte, basis Basis, at time.Time) *credential.Credential {
	if verdict, used := judge(text, basis, new(policy.Traveller), at); verdict.Result == credential.Green {
		return used[0]
	}
	return nil
}
