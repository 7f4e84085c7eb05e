package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/safeisland/registry"
	"github.com/sealgate/sealgate/internal/trust/ledger"
	"github.com/sealgate/sealgate/internal/trust/source"
)

type registryCommands struct {
	Account    registryAccount    `cmd:"" help:"Make an account key, which signs transactions, or show its address."`
	SigningKey registrySigningKey `cmd:"" help:"Make an issuer's signing key, which signs credentials."`
	Deploy     registryDeploy     `cmd:"" help:"Make a registry, with this account as its registrar."`
	Register   registryRegister   `cmd:"" help:"Add an issuer or a verifier."`
	Rotate     registryRotate     `cmd:"" help:"Change an issuer's signing keys, or an account."`
	Suspend    registrySuspend    `cmd:"" help:"End the trust in an entity, or restore it."`
	List       registryList       `cmd:"" help:"List the entities."`
	Anchor     registryAnchor     `cmd:"" help:"Write a salted hash of a gate's receipt to the ledger."`
	Check      registryCheck      `cmd:"" help:"Prove that a receipt was anchored. Exit status 1 if it was not."`
}

type nodeFlags struct {
	Node       []string `required:"" env:"SAFEISLAND_NODE" placeholder:"URL" help:"An Ethereum node. With several, all must agree, and the first is written to."`
	ChainID    uint64   `env:"SAFEISLAND_CHAIN_ID" placeholder:"N" help:"Refuse a node of any other chain."`
	CA         string   `name:"ca" placeholder:"FILE" help:"The CAs of the nodes' TLS certificates (default: the system's)."`
	ClientCert string   `placeholder:"FILE" help:"A TLS client certificate for the nodes."`
	ClientKey  string   `placeholder:"FILE" help:"Its key, if that is in another file."`
}

// withChain accepts a block of any age, since a test network makes none while it is idle.
func (f *nodeFlags) withChain(work func(ledger.Chain) error) error {
	for i, address := range f.Node {
		if err := source.CheckNode(address, f.Node[:i]); err != nil {
			return fmt.Errorf("--node: %w", err)
		}
	}
	nodes := source.Ledger{Nodes: f.Node, ChainID: f.ChainID, Network: source.Network{CA: f.CA, ClientCert: f.ClientCert, ClientKey: f.ClientKey}}
	chain, disconnect, err := nodes.Connect()
	if err != nil {
		return err
	}
	defer disconnect()
	chain.MaxBlockAge = 0
	return work(chain)
}

type registryFlags struct {
	nodeFlags
	Registry ledger.Address `required:"" env:"SAFEISLAND_REGISTRY" placeholder:"ADDRESS" help:"The registry's contract."`
}

func (f *registryFlags) withRegistry(ctx context.Context, work func(*registry.Registry) error) error {
	return f.withChain(func(chain ledger.Chain) error {
		r, err := registry.Open(ctx, chain, f.Registry)
		if err != nil {
			return err
		}
		return work(r)
	})
}

type accountFlag struct {
	Account string `required:"" env:"SAFEISLAND_ACCOUNT" placeholder:"FILE" help:"The account key that signs the transaction."`
}

type writeFlags struct {
	registryFlags
	accountFlag
}

func (f *writeFlags) write(ctx context.Context, work func(*registry.Registry, *registry.Account) error) error {
	account, err := registry.ReadAccount(f.Account)
	if err != nil {
		return err
	}
	return f.withRegistry(ctx, func(r *registry.Registry) error { return work(r, account) })
}

type registryDeploy struct {
	nodeFlags
	accountFlag
	Period time.Duration `default:"24h" placeholder:"TIME" help:"The time that one anchor covers, counted from midnight UTC (default: ${default})."`
}

func (cmd *registryDeploy) Run(ctx context.Context, c *console) error {
	account, err := registry.ReadAccount(cmd.Account)
	if err != nil {
		return err
	}
	return cmd.withChain(func(chain ledger.Chain) error {
		r, err := registry.Deploy(ctx, chain, account, cmd.Period)
		if err != nil {
			return err
		}
		fmt.Fprintln(c.out, r.Address)
		fmt.Fprintf(c.err, "Deployed, with %s as the registrar. A gate trusts its issuers with this entry in trust.sources:\n"+
			"  - {type: ledger, chain_id: %d, registry: \"%s\", nodes: [URL, URL]}\n", account.Address(), r.Chain.ID, r.Address)
		return nil
	})
}

type registryRegister struct {
	writeFlags
	Owner   ledger.Address `placeholder:"ADDRESS" help:"The entity's own account (default: the registrar's)."`
	Key     string         `placeholder:"FILE" help:"An issuer's signing key. Its public half is enough."`
	Website string         `placeholder:"URL" help:"The entity's web site: https:// and a host."`
	Relay   string         `placeholder:"URL" help:"The entity's relay: https:// and a host."`
	Role    string         `arg:"" enum:"issuer,verifier" help:"issuer or verifier."`
	DID     string         `arg:"" name:"did" help:"The legal person's DID, such as did:elsi:VATES-B60645900."`
}

func (cmd *registryRegister) Run(ctx context.Context, c *console) error {
	key, err := readPublicKey(cmd.Key)
	if err != nil {
		return err
	}
	entity := registry.Registration{Parent: ledger.Verifiers, DID: cmd.DID, Account: cmd.Owner, Key: key, Website: cmd.Website, Relay: cmd.Relay}
	if cmd.Role == "issuer" {
		if entity.Parent = ledger.Issuers; key == nil {
			return errors.New(`an issuer needs --key; "safeisland registry signing-key" makes one`)
		}
	}
	return cmd.write(ctx, func(r *registry.Registry, registrar *registry.Account) error {
		err := r.Register(ctx, registrar, entity)
		if err == nil {
			fmt.Fprintf(c.out, "Registered %s under %s.\n", cmd.DID, entity.Parent)
		}
		return err
	})
}

type registryRotate struct {
	writeFlags
	Key       string         `placeholder:"FILE" help:"Add this signing key. The earlier ones stay, so that what they signed stays valid."`
	Retire    []string       `placeholder:"NAME" xor:"retire" help:"Remove this signing key. What it signed turns red."`
	RetireAll bool           `xor:"retire" help:"Remove all earlier signing keys, as after a theft."`
	Owner     ledger.Address `placeholder:"ADDRESS" help:"Hand the entity to this account."`
	DID       string         `arg:"" name:"did" help:"The entity's DID, or \"registrar\" to hand over the registry with --owner."`
}

func (cmd *registryRotate) Run(ctx context.Context, c *console) error {
	key, err := readPublicKey(cmd.Key)
	changesKeys, changesOwner := key != nil || len(cmd.Retire) > 0 || cmd.RetireAll, cmd.Owner != ledger.Address{}
	switch {
	case err != nil:
		return err
	case !changesKeys && !changesOwner:
		return errors.New("nothing to change; give --key, --retire or --owner")
	case changesKeys && changesOwner:
		return errors.New("change the account and the signing keys in two commands, the account first")
	}
	return cmd.write(ctx, func(r *registry.Registry, by *registry.Account) error {
		if changesOwner {
			return cmd.handOver(ctx, c, r, by)
		}
		name, err := r.Rotate(ctx, by, cmd.DID, registry.Rotation{Add: key, Retire: cmd.Retire, RetireAll: cmd.RetireAll})
		if err != nil {
			return err
		}
		if key != nil {
			fmt.Fprintf(c.out, "Added the key %s. Sign with it, under that name, once the gates have synced.\n", name)
		}
		if cmd.RetireAll {
			fmt.Fprintln(c.out, "Retired all earlier keys.")
		} else if len(cmd.Retire) > 0 {
			fmt.Fprintf(c.out, "Retired %s.\n", strings.Join(cmd.Retire, ", "))
		}
		return nil
	})
}

func (cmd *registryRotate) handOver(ctx context.Context, c *console, r *registry.Registry, by *registry.Account) (err error) {
	if cmd.DID == "registrar" {
		err = r.SetRegistrar(ctx, by, cmd.Owner)
	} else {
		err = r.SetAccount(ctx, by, cmd.DID, cmd.Owner)
	}
	if err == nil {
		fmt.Fprintf(c.out, "The account of %s is now %s.\n", cmd.DID, cmd.Owner)
	}
	return err
}

type registrySuspend struct {
	writeFlags
	Lift bool   `help:"Lift the suspension."`
	DID  string `arg:"" name:"did" help:"The entity's DID."`
}

func (cmd *registrySuspend) Run(ctx context.Context, c *console) error {
	return cmd.write(ctx, func(r *registry.Registry, registrar *registry.Account) error {
		change, done := r.Suspend, "Suspended"
		if cmd.Lift {
			change, done = r.Reinstate, "Reinstated"
		}
		err := change(ctx, registrar, cmd.DID)
		if err == nil {
			fmt.Fprintf(c.out, "%s %s. Each gate follows at its next sync.\n", done, cmd.DID)
		}
		return err
	})
}
