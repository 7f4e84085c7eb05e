package pipeline

import (
	"context"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// VerifyUnused is VerifyAll for a gate with anti-passback. used, if set, is called with the digest of each
// genuine proof and each boarding pass, and its error makes that code red.
func VerifyUnused(ctx context.Context, codes [][]byte, basis Basis, at time.Time, used func(digest [32]byte) error) Verdict {
	j := judge{basis, &policy.Traveller{Flight: basis.Flight, Used: used}, at}
	best := failed("", "format", unrecognised(nil)).verdict
	for _, code := range Gather(codes) {
		verdict := j.fetchAndJudge(ctx, j.admit(code)).verdict
		if verdict.Result == credential.Green {
			return verdict
		}
		if verdict.Supersedes(&best) {
			best = verdict
		}
	}
	return best
}

// Supersedes reports whether v is the better answer for codes that were shown together, of which an
// earlier one got the other verdict. Neither may be green.
func (v *Verdict) Supersedes(earlier *Verdict) bool { return rank(v) >= rank(earlier) }
