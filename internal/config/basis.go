package config

import (
	"context"
	"errors"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/client"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

// PolicyInForce returns the policy that the daemon judges by: the last one that
// its hub sent, the file's own, or both.
func (c *Config) PolicyInForce() (*policy.Policy, error) {
	own, err := policy.New(c.Policy)
	if err != nil || c.Fleet == nil {
		return own, err
	}
	published, err := client.SavedPolicy(*c.Fleet, c.StateDir)
	if err != nil {
		return nil, err
	}
	return c.Fleet.Choose(fleet.PolicyOf(own, c.Policy), published).Policy, nil
}

// Basis returns the trust and policy that the daemon would use, plus the trust in the files moreTrust.
// It writes and fetches nothing. tuner may be nil.
func (c *Config) Basis(ctx context.Context, tuner syncer.Tuner, moreTrust ...string) (basis pipeline.Basis, warnings []string, err error) {
	configured, policyErr := c.PolicyInForce()
	snapshot, warnings, err := syncer.Load(ctx, c.Trust, c.StateDir, tuner, moreTrust...)
	if err := errors.Join(policyErr, err); err != nil {
		return basis, nil, err
	}
	effective, problems := configured.WithRules(snapshot.Rules())
	basis = pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: effective, Relays: c.SafeIsland.AllowedRelays()}
	return basis, append(warnings, problems...), nil
}
