package policy

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
)

// And returns the policy that opens only if p and other both do. Each picks its own cases, and counts
// days in its own time zone. The shorter timeout applies. The caller enforces the longer reuse_after.
func (p *Policy) And(other *Policy) *Policy {
	both := *p
	if p.also != nil {
		other = p.also.And(other)
	}
	both.also, both.config.Timeout = other, min(p.config.Timeout, other.config.Timeout)
	both.setVersion()
	return &both
}

// replaceable reports whether a proof that p refuses is of no use, because a proof that p asks for
// in its place would also satisfy every set of rules that accepts it.
func (p *Policy) replaceable(answers []answer) bool {
	return !slices.ContainsFunc(answers, func(a answer) bool {
		return a.latest.ok && !slices.ContainsFunc(p.ways, func(way []term) bool { return a.rules.takes(p, way) })
	})
}

// takes reports whether the proofs for a way of other's can also complete a way of p's.
func (p *Policy) takes(other *Policy, way []term) bool {
	return slices.ContainsFunc(p.ways, func(own []term) bool {
		return !slices.ContainsFunc(own, func(needed term) bool {
			return !slices.ContainsFunc(way, func(given term) bool {
				return given.kind == needed.kind && slices.ContainsFunc(other.diseases, func(d healthcodes.Disease) bool {
					return slices.Contains(p.diseases, d) && cmp.Or(given.disease, d) == d && cmp.Or(needed.disease, d) == d
				})
			})
		})
	})
}
