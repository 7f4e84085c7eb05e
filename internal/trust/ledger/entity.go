package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"golang.org/x/sync/errgroup"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// The parents in a registry that "safeisland registry deploy" has made.
const (
	Issuers   = "issuers"
	Verifiers = "verifiers"
)

const (
	maxEntities = 10_000
	// maxDocument is above the limit of both kinds of contract, which is 3,000 bytes.
	maxDocument = 4 << 10
	// parallel is how many requests a node has in flight.
	parallel = 4
)

// Entity is a legal person in a registry. Rely on its document only if it is Trusted.
type Entity struct {
	NameHash, DIDHash Hash
	// Name is empty unless it hashes to NameHash, and DID unless it hashes to DIDHash.
	Name, DID string
	Document  []byte
	// Active is false if the entity or a name above it is suspended.
	Active bool
	// Fault is why the entry is refused, whether it is active or not.
	Fault error
}

// Trusted reports whether the entity is active and its entry is sound.
func (e *Entity) Trusted() bool { return e.Active && e.Fault == nil }

// Label names the entity in a message.
func (e *Entity) Label() string { return sanitize.Text(cmp.Or(e.DID, e.Name, e.NameHash.String())) }

// Entities are the children of one parent, in the order of their registration. The list only grows.
type Entities []Entity

// Find returns the entity with a DID, or nil.
func (all Entities) Find(did string) *Entity {
	hash := DIDHash(did)
	if i := slices.IndexFunc(all, func(e Entity) bool { return e.DIDHash == hash }); i >= 0 {
		return &all[i]
	}
	return nil
}

// Entities returns the direct children of a parent. It never asks nodeFromDID, which in the original
// contracts any entity can point at a child of its own.
func (v *View) Entities(ctx context.Context, registry Address, parent string) (Entities, error) {
	var resolver Address // the root's, since an entity can choose its own
	if err := v.Call(ctx, registry, EncodeCall("resolver(bytes32)", Hash{}), &resolver); err != nil {
		return nil, err
	}
	names, err := v.children(ctx, registry, parent)
	if err != nil {
		return nil, err
	}
	suspended, err := v.isSuspended(ctx, resolver, parent)
	if err != nil {
		return nil, err
	}
	all := make(Entities, len(names))
	err = inParallel(ctx, len(all), func(ctx context.Context, i int) (err error) {
		all[i], err = v.Entity(ctx, resolver, names[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	claims := map[Hash]int{}
	for i := range all {
		claims[all[i].DIDHash]++
	}
	for i := range all {
		e := &all[i]
		if e.Active = e.Active && !suspended; claims[e.DIDHash] > 1 && e.Fault == nil {
			e.Fault = errors.New("more than one entity claims this DID")
		}
	}
	return all, nil
}

// children returns the hashes of the names directly under parent, each once.
func (v *View) children(ctx context.Context, registry Address, parent string) ([]Hash, error) {
	parentHash := NameHash(parent)
	var count uint64
	if err := v.Call(ctx, registry, EncodeCall("numberSubnodes(bytes32)", parentHash), &count); err != nil {
		return nil, err
	}
	if count > maxEntities {
		return nil, fmt.Errorf("%q has %d entities, more than the limit of %d", parent, count, maxEntities)
	}
	if count == 0 {
		var owner Address
		err := v.Call(ctx, registry, EncodeCall("owner(bytes32)", parentHash), &owner)
		if err == nil && owner == (Address{}) {
			err = fmt.Errorf("the registry has no name %q; check the parent", parent)
		}
		return nil, err
	}
	names := make([]Hash, count)
	err := inParallel(ctx, len(names), func(ctx context.Context, i int) error {
		return v.Call(ctx, registry, EncodeCall("subnode(bytes32,uint64)", parentHash, uint64(i)), &names[i])
	})
	seen := map[Hash]bool{}
	return slices.DeleteFunc(names, func(name Hash) bool {
		repeated := seen[name]
		seen[name] = true
		return repeated
	}), err
}

// isSuspended reports whether a name, or one above it, is an entity that is not active.
func (v *View) isSuspended(ctx context.Context, resolver Address, name string) (bool, error) {
	for ; name != ""; _, name, _ = strings.Cut(name, ".") {
		e, err := v.Entity(ctx, resolver, NameHash(name))
		if err != nil || e.DIDHash != (Hash{}) && !e.Active {
			return true, err
		}
	}
	return false, nil
}

// Entity reads one entry, whose DIDHash is zero if there is none. It checks the entry by itself, and
// not its place in the tree, so use Entities to decide whom to trust.
func (v *View) Entity(ctx context.Context, resolver Address, nameHash Hash) (Entity, error) {
	e := Entity{NameHash: nameHash}
	var name, document string
	if err := v.Call(ctx, resolver, EncodeCall("AlaDIDPublicEntity(bytes32)", nameHash), &e.DIDHash, &name, &document, &e.Active); err != nil {
		return Entity{}, err
	}
	if len(name) <= maxDocument && NameHash(name) == nameHash {
		e.Name = name
	}
	var content struct {
		ID string `json:"id"`
	}
	switch {
	case e.DIDHash == Hash{}:
		e.Fault = errors.New("the name has no entity")
	case len(document) > maxDocument:
		e.Fault = fmt.Errorf("its document is larger than the limit of %d KiB", maxDocument>>10)
	case json.Unmarshal([]byte(document), &content) != nil || content.ID == "":
		e.Fault = errors.New("its document is not a DID document")
	case DIDHash(content.ID) != e.DIDHash: // the entity writes its document, and only its parent the hash
		e.Fault = fmt.Errorf("its document is that of %q, which is not the DID that was registered", sanitize.Short(content.ID))
	default:
		e.DID, e.Document = content.ID, []byte(document)
	}
	return e, nil
}

func inParallel(ctx context.Context, count int, work func(context.Context, int) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for i := 0; i < count && running.Err() == nil; i++ {
		group.Go(func() error { return work(running, i) })
	}
	return cmp.Or(group.Wait(), context.Cause(ctx))
}
