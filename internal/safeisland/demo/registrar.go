package demo

import (
	"context"
	"fmt"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/safeisland/registry"
	"github.com/sealgate/sealgate/internal/safeisland/registry/anvil"
	"github.com/sealgate/sealgate/internal/trust/ledger"
)

// registrar decides whether the laboratory is trusted.
type registrar interface {
	// register returns the trust source that reads the registration, in YAML.
	register(ctx context.Context, lab *specimen.DIDKey) (source string, err error)
	setSuspended(ctx context.Context, suspended bool) error
}

// chain is a registry on anvil.
type chain struct {
	node     *anvil.Node
	account  *registry.Account
	registry *registry.Registry
}

func (c *chain) register(ctx context.Context, lab *specimen.DIDKey) (_ string, err error) {
	c.account = registry.NewAccount()
	if c.registry, err = registry.Deploy(ctx, c.node.Chain(), c.account, registry.DefaultPeriod); err != nil {
		return "", err
	}
	source := fmt.Sprintf("{name: registry, type: ledger, nodes: [%q], chain_id: %d, registry: %q}", c.node.URL, anvil.ChainID, c.registry.Address)
	return source, c.registry.Register(ctx, c.account, registry.Registration{Parent: ledger.Issuers, DID: lab.DID, Key: lab.Key.Public()})
}

func (c *chain) setSuspended(ctx context.Context, suspended bool) error {
	if suspended {
		return c.registry.Suspend(ctx, c.account, labDID)
	}
	return c.registry.Reinstate(ctx, c.account, labDID)
}

// didFile is the laboratory's document, as a resolver would give it.
type didFile struct {
	path     string
	document []byte
}

func (f *didFile) register(ctx context.Context, lab *specimen.DIDKey) (_ string, err error) {
	if f.document, err = lab.Document(); err != nil {
		return "", err
	}
	return fmt.Sprintf("{name: registry, type: did, path: %q}", f.path), f.setSuspended(ctx, false)
}

func (f *didFile) setSuspended(_ context.Context, suspended bool) error {
	return atomicfile.WriteFile(f.path, fmt.Appendf(nil, `{"didDocument": %s, "didDocumentMetadata": {"deactivated": %t}}`, f.document, suspended), 0o644)
}
