package fleet

import (
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// MaxPolicySize bounds a published policy with its rules.
const MaxPolicySize = policydata.MaxSize

// Policy is a compiled published policy.
type Policy struct {
	*policy.Policy
	ReuseAfter, Timeout time.Duration
}

// PolicyOf pairs a compiled policy with the durations from its configuration.
func PolicyOf(compiled *policy.Policy, config policy.Config) Policy {
	return Policy{compiled, config.ReuseAfter, config.Timeout}
}

// And returns the policy that opens only if p and other both do.
func (p Policy) And(other Policy) Policy {
	return Policy{p.Policy.And(other.Policy), max(p.ReuseAfter, other.ReuseAfter), min(p.Timeout, other.Timeout)}
}

// IsDefault reports whether the rules are those of a gate with no policy.
func (p Policy) IsDefault() bool { return p.Version() == defaultVersion() }

var defaultVersion = sync.OnceValue(func() string { return policy.Default().Version() })

// DecodePolicy checks and compiles a published policy.
func DecodePolicy(data []byte) (*Policy, error) {
	compiled, config, err := policydata.Decode(data)
	if err != nil {
		return nil, err
	}
	return new(PolicyOf(compiled, config)), nil
}
