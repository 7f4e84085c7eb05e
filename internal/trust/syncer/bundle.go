package syncer

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
)

// Exported is a signed bundle of all the trust in force.
type Exported struct {
	bundle.Bundle
	// Refs lists its parts, which Part serves from memory.
	Refs []model.Ref
	// Content is Manifest before it was signed.
	Content bundle.Manifest
}

// WriteFile writes the bundle as one file.
func (e *Exported) WriteFile(to io.Writer) error { return e.Write(to, e.Refs) }

// Export signs the trust in force, with each source's "for", the bindings of
// CRED keys, and the operator's blocks. It signs trust with no key only if that was emptied on purpose.
func (sy *Syncer) Export(key ed25519.PrivateKey) (*Exported, error) {
	sy.commitMu.Lock() // so that no part is deleted meanwhile
	defer sy.commitMu.Unlock()
	now := time.Now().Round(0)
	sources, parts, err := sy.content()
	if err != nil {
		return nil, err
	}
	manifest := bundle.Manifest{Made: now}
	for _, s := range sources {
		if s.Lost {
			return nil, fmt.Errorf("the trust store is being rebuilt, and lacks source %q; sync first", s.Name)
		}
		for _, ref := range s.Refs {
			// Content from local files is current now, and starts to age in the bundle.
			if s.MaxAge == 0 {
				ref.Confirmed = now
			} else if ref.Confirmed.IsZero() {
				ref.Confirmed = s.Synced
			}
			ref.Name, ref.Memo = s.Name+"/"+ref.Name, model.Memo{}
			manifest.Refs = append(manifest.Refs, ref)
		}
	}
	if !hasKeys(manifest.Refs) {
		if err := sy.checkEmptied(); err != nil {
			return nil, err
		}
		ref, data := (&model.Part{Blocks: []string{model.NoKeyBlock}}).Encode(blockSource + model.NoKeyPart)
		ref.Confirmed, parts[ref.Hash] = now, data
		manifest.Refs = append(manifest.Refs, ref)
	}
	manifest.History = sy.revise(sources, !hasKeys(manifest.Refs))
	missing := func(model.Hash) ([]byte, error) { return nil, errors.New("no such part") }
	return &Exported{bundle.Bundle{Manifest: manifest.Sign(key), Part: overlay(missing, parts)}, manifest.Refs, manifest}, nil
}

// Standalone returns the trust in force for a receiver that has no sources of its own. Unlike Export it
// does not ask why nothing is trusted. If held is its Digest, the parts are left out, and the store is not read.
func (sy *Syncer) Standalone(held string) (*bundle.Standalone, error) {
	sy.commitMu.Lock()
	defer sy.commitMu.Unlock()
	sy.mu.Lock()
	sources, maxAge, now := sy.published, sy.config.MaxAge, time.Now().Round(0)
	sy.mu.Unlock()
	if b := bundle.NewStandalone(sources, nil, now, maxAge); b.Digest() == held {
		return b, nil
	}
	sources, parts, err := sy.content()
	if err != nil {
		return nil, err
	}
	return bundle.NewStandalone(sources, parts, now, maxAge), nil
}

// content returns the sources in force, and the bytes of their parts. The caller holds commitMu.
func (sy *Syncer) content() ([]model.Source, map[model.Hash][]byte, error) {
	sy.mu.Lock()
	sources := sy.published
	_, blocks := sy.config.blockPart()
	layers := []map[model.Hash][]byte{blocks}
	for _, s := range sy.sources {
		layers = append(layers, s.unsaved)
	}
	sy.mu.Unlock()

	parts := map[model.Hash][]byte{}
	err := sy.view(func(read model.Reader) error {
		stored := bundle.Bundle{Part: read}
		for _, s := range sources {
			for i := range s.Refs {
				data, err := stored.Fetch(&s.Refs[i])
				if err != nil {
					return err
				}
				parts[s.Refs[i].Hash] = bytes.Clone(data)
			}
		}
		return nil
	}, layers...)
	return sources, parts, err
}

// Import puts a bundle in force, in the named source, or with no name in the
// bundle source whose anchor signed it, and returns that name. It asks only for
// the parts that are not held. A bundle that is refused changes nothing, but
// after source.ErrRolledBack the rest of it is in force. accept lets it replace one
// that is dated in the future and, unless it is a hub's, one with newer content.
func (sy *Syncer) Import(ctx context.Context, name string, b *bundle.Bundle, accept bool) (string, error) {
	var names []string
	if name != "" {
		names = append(names, name)
	}
	candidates, err := sy.choose(names)
	if err != nil {
		return "", err
	}
	err = errors.New("no trust source takes a bundle; add {name: hq, type: bundle, anchors: [export.pub]} " +
		`to trust.sources, with the public key that "sealgate trust export" names`)
	for _, s := range candidates {
		if name == "" && !s.traits.Relayed {
			continue
		}
		err = sy.sync(ctx, s, accept, func(_ context.Context, in source.Input) (source.Result, error) { return s.config.Receive(in, b) })
		if !errors.Is(err, bundle.ErrUnknownSigner) {
			return s.config.Name, err
		}
	}
	return "", err
}
