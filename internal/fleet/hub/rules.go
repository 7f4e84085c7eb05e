package hub

import (
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// rules is one policy that the hub publishes. Its zero value publishes none.
type rules struct {
	policy     *policy.Policy
	encoded    []byte
	reuseAfter time.Duration
	// stated is set if the file gives rules, or asks for the default.
	stated bool
}

func compileRules(config *policy.Config) (*rules, error) {
	if config == nil {
		return new(rules), nil
	}
	own, encoded, err := policydata.Publish(*config)
	if err != nil {
		return nil, err
	}
	return &rules{own, encoded, config.ReuseAfter, config.IsStated()}, nil
}
