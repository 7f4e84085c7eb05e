// Package registry deploys SafeIsland's registry contract and writes to it. Package ledger reads it,
// and a gate links only that.
//
// The account that calls Deploy is the registrar: it registers and suspends entities. An entity has an
// account of its own, with which an issuer rotates its signing keys and a verifier anchors receipts.
// Every write returns once all the chain's nodes have it in a block.
package registry

import (
	"cmp"
	"context"
	"crypto"
	_ "embed"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/ledger"
)

//go:embed contract/Registry.hex
var bytecode string

// DefaultPeriod is the usual time that one anchor covers: a day in UTC.
const DefaultPeriod = 24 * time.Hour

// Registry is a deployed contract.
type Registry struct {
	Chain   ledger.Chain
	Address ledger.Address
	// Period is the time that one anchor covers.
	Period time.Duration
}

// Deploy makes a registry, with the parents ledger.Issuers and ledger.Verifiers.
func Deploy(ctx context.Context, chain ledger.Chain, registrar *Account, period time.Duration) (*Registry, error) {
	if !isPeriod(period) {
		return nil, errors.New("the period must be whole minutes that divide a day, such as 24h or 1h")
	}
	code, err := hex.DecodeString(strings.TrimSpace(bytecode))
	if err != nil {
		return nil, err
	}
	view, err := chain.Agree(ctx, time.Now())
	if err != nil {
		return nil, err
	}
	chain.ID = view.ChainID
	receipt, err := send(ctx, chain, registrar, nil, append(code, ledger.Encode(uint64(period/time.Second))...))
	if err != nil {
		return nil, err
	}
	return Open(ctx, chain, receipt.Contract)
}

func isPeriod(d time.Duration) bool { return d > 0 && d%time.Minute == 0 && DefaultPeriod%d == 0 }

// Open checks that an address holds a contract from Deploy. A transaction to an address with no
// contract would succeed and do nothing.
func Open(ctx context.Context, chain ledger.Chain, address ledger.Address) (*Registry, error) {
	view, err := chain.Agree(ctx, time.Now())
	if err != nil {
		return nil, err
	}
	var seconds uint64
	err = view.Call(ctx, address, ledger.EncodeCall("periodLength()"), &seconds)
	period := time.Duration(seconds) * time.Second
	if refusal, ok := errors.AsType[*ledger.RefusalError](err); ok && strings.Contains(refusal.Message, "revert") || err == nil && !isPeriod(period) {
		err = fmt.Errorf(`%s is not a contract from "safeisland registry deploy", and others can only be listed`, address)
	}
	if err != nil {
		return nil, err
	}
	chain.ID = view.ChainID
	return &Registry{Chain: chain, Address: address, Period: period}, nil
}

// Entities returns the entities under a parent, at the latest block.
func (r *Registry) Entities(ctx context.Context, parent string) (ledger.Entities, error) {
	view, err := r.Chain.Agree(ctx, time.Now())
	if err != nil {
		return nil, err
	}
	return view.Entities(ctx, r.Address, parent)
}

// Registration describes a new entity. Its name on the ledger comes from the DID.
type Registration struct {
	Parent string // ledger.Issuers or ledger.Verifiers
	DID    string
	// Account is the entity's own. If it is zero, the registrar's is used.
	Account ledger.Address
	// Key verifies an issuer's credentials, and is named key-verification. A verifier has none.
	Key crypto.PublicKey
	// Website and Relay are optional, and each is https:// and a host.
	Website, Relay string
}

// Register adds an entity.
func (r *Registry) Register(ctx context.Context, registrar *Account, e Registration) error {
	d, err := newDocument(&e)
	if err != nil {
		return err
	}
	owner := cmp.Or(e.Account, registrar.Address())
	if err := d.checkApart(owner, registrar.Address()); err != nil {
		return err
	}
	if err := r.checkOthers(ctx, e.DID, e.Key, true); err != nil {
		return err
	}
	text, err := json.Marshal(d)
	if err != nil {
		return err
	}
	label := strings.ToLower(strings.TrimPrefix(e.DID, "did:elsi:"))
	return r.write(ctx, registrar, "register(bytes32,string,bytes32,string,address)", ledger.NameHash(e.Parent), label, ledger.DIDHash(e.DID), string(text), owner)
}

// checkOthers refuses a key that another entity has, and for a new entity an organisation that is there
// under another spelling. Either would outlast that entity's suspension. key may be nil.
func (r *Registry) checkOthers(ctx context.Context, did string, key crypto.PublicKey, isNew bool) error {
	public, _ := jwkOf(key) // the document has taken it, unless it is nil
	for _, parent := range []string{ledger.Issuers, ledger.Verifiers} {
		others, err := r.Entities(ctx, parent)
		if err != nil {
			return err
		}
		for _, other := range others {
			label, _, _ := strings.Cut(other.Name, ".") // unlike its document, an entity cannot change it
			var d document
			switch {
			case other.DIDHash == ledger.DIDHash(did):
			case isNew && organisation(strings.ToUpper(label)) == organisation(did):
				return fmt.Errorf("this organisation is already registered, as %s", other.Label())
			case key != nil && json.Unmarshal(other.Document, &d) == nil && d.nameOf(public) != "":
				return fmt.Errorf("this is a signing key of %s, and each issuer needs its own; check --key", other.Label())
			}
		}
	}
	return nil
}

// Suspend ends the trust in an entity, and so in all that it has issued.
func (r *Registry) Suspend(ctx context.Context, registrar *Account, did string) error {
	return r.setActive(ctx, registrar, did, false)
}

// Reinstate undoes Suspend.
func (r *Registry) Reinstate(ctx context.Context, registrar *Account, did string) error {
	return r.setActive(ctx, registrar, did, true)
}

func (r *Registry) setActive(ctx context.Context, registrar *Account, did string, active bool) error {
	e, err := r.find(ctx, did)
	if err != nil {
		return err
	}
	return r.write(ctx, registrar, "setActive(bytes32,bool)", e.NameHash, active)
}

// Rotation is a change to an issuer's signing keys. What a retired key has signed is no longer trusted.
type Rotation struct {
	Add       crypto.PublicKey // may be nil
	Retire    []string         // names of keys
	RetireAll bool
}

// Rotate changes an issuer's keys, as the issuer or the registrar. It returns the added key's name.
func (r *Registry) Rotate(ctx context.Context, by *Account, did string, change Rotation) (name string, err error) {
	e, err := r.find(ctx, did)
	if err != nil {
		return "", err
	}
	if e.parent != ledger.NameHash(ledger.Issuers) {
		return "", errVerifierKey
	}
	d, err := readDocument(&e.Entity)
	if err != nil && change.RetireAll { // whoever stole the account may have written anything
		d, err = blankDocument(did)
	}
	if err != nil {
		return "", err
	}
	if name, err = d.rotate(change); err != nil {
		return "", err
	}
	if err := d.checkApart(by.Address(), e.account, e.registrar); err != nil {
		return "", err
	}
	if change.Add != nil {
		if err := r.checkOthers(ctx, did, change.Add, false); err != nil {
			return "", err
		}
	}
	text, err := json.Marshal(d)
	if err != nil {
		return "", err
	}
	return name, r.write(ctx, by, "setDocument(bytes32,bytes32,string)", e.NameHash, ledger.Keccak([]byte(e.stored)), string(text))
}

// SetAccount gives an entity another account, as the entity or the registrar.
func (r *Registry) SetAccount(ctx context.Context, by *Account, did string, account ledger.Address) error {
	e, err := r.find(ctx, did)
	if err != nil {
		return err
	}
	if d, err := readDocument(&e.Entity); err == nil {
		if err := d.checkApart(account); err != nil {
			return err
		}
	}
	return r.write(ctx, by, "setOwner(bytes32,address)", e.NameHash, account)
}

// SetRegistrar hands the whole registry to another account. The root goes last, so that the old
// account can repeat a call that was interrupted.
func (r *Registry) SetRegistrar(ctx context.Context, registrar *Account, account ledger.Address) error {
	for _, name := range []string{ledger.Issuers, ledger.Verifiers, ""} {
		if err := r.write(ctx, registrar, "setOwner(bytes32,address)", ledger.NameHash(name), account); err != nil {
			return err
		}
	}
	return nil
}

var errUnregistered = errors.New("not registered")

// entry is an entity with its place in the tree.
type entry struct {
	ledger.Entity
	stored             string // the document, even if it is refused
	parent             ledger.Hash
	account, registrar ledger.Address
	view               *ledger.View
}

// find can rely on nodeFromDID, which our contract writes only once.
func (r *Registry) find(ctx context.Context, did string) (*entry, error) {
	view, err := r.Chain.Agree(ctx, time.Now())
	if err != nil {
		return nil, err
	}
	e := &entry{view: view}
	if err := view.Call(ctx, r.Address, ledger.EncodeCall("nodeFromDID(bytes32)", ledger.DIDHash(did)), &e.NameHash); err != nil {
		return nil, err
	}
	if e.NameHash == (ledger.Hash{}) {
		return nil, fmt.Errorf(`%q is %w; "safeisland registry list" shows who is`, sanitize.Short(did), errUnregistered)
	}
	if e.Entity, err = view.Entity(ctx, r.Address, e.NameHash); err != nil {
		return nil, err
	}
	read := func(signature string, name ledger.Hash, results ...any) {
		if err == nil {
			err = view.Call(ctx, r.Address, ledger.EncodeCall(signature, name), results...)
		}
	}
	read("AlaDIDPublicEntity(bytes32)", e.NameHash, new(ledger.Hash), new(string), &e.stored)
	read("parentOf(bytes32)", e.NameHash, &e.parent)
	read("owner(bytes32)", e.NameHash, &e.account)
	read("owner(bytes32)", e.parent, &e.registrar)
	return e, err
}

func (r *Registry) write(ctx context.Context, by *Account, signature string, args ...any) error {
	_, err := send(ctx, r.Chain, by, r.Address[:], ledger.EncodeCall(signature, args...))
	return err
}
