package source

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// Bundle is trust that another sealgate has synced and signed. It comes from an
// address or a file, or through "trust import".
type Bundle struct {
	Location `yaml:",inline"`
	Pinned   `yaml:",inline"`
}

// Validate is called by package yamlconf.
func (b *Bundle) Validate() error {
	return errors.Join(b.validate(false, true), b.requireEd25519(`the public key that "sealgate trust export" names`))
}

func (p *Pinned) requireEd25519(what string) error {
	if err := p.require(what); err != nil {
		return err
	}
	for _, anchor := range p.anchors {
		if algorithm := anchor.Key.Algorithm(); algorithm != "Ed25519" {
			return yamlconf.Invalid("anchors", "a key is %s, but bundles are signed with Ed25519; use %s", algorithm, what)
		}
	}
	return nil
}

func (b *Bundle) traits() Traits {
	t := Traits{Anchors: b.anchors, Relayed: true}
	if b.URL != "" {
		t.Every = time.Hour
	}
	return b.withLocation(t)
}

func (b *Bundle) sync(ctx context.Context, run *syncRun) error {
	resp, err := b.fetch(ctx, run)
	if err != nil {
		return err
	}
	if resp == nil { // no new bundle, so the stored one keeps ageing
		if run.Unreadable {
			return errors.New("the store has lost this bundle; import it again before a restart")
		}
		run.keepBundle()
		return nil
	}
	opened, err := bundle.Open(resp.body)
	if err == nil {
		err = receive(run, opened, b.anchors, false)
	}
	if err != nil {
		return parse.At(b.label(), err)
	}
	var memo model.Memo
	resp.saveValidators(b.URL, &memo)
	run.result.Cursor = model.Marshal(memo)
	return nil
}

// fetch returns nil if there is no new bundle to look at.
func (b *Bundle) fetch(ctx context.Context, run *syncRun) (*reply, error) {
	if b.URL == "" {
		// A missing file is normal once a memory stick has been imported and removed.
		if _, err := os.Stat(b.Path); b.Path == "" || errors.Is(err, os.ErrNotExist) && len(run.Previous) > 0 {
			return nil, nil
		}
		data, err := run.readFile(b.Path)
		return &reply{body: data}, err
	}
	web, err := b.client(run, true)
	if err != nil {
		return nil, err
	}
	defer web.close()
	var memo model.Memo
	if !run.Unreadable && !run.SettingsChanged && !run.Accept {
		_ = model.Unmarshal(run.result.Cursor, &memo) // there is none at first
	}
	run.reportStep("downloading")
	return web.getChanged(ctx, b.URL, memo)
}

// Hub is a bundle source whose bundles the fleet client imports.
type Hub struct {
	Pinned `yaml:",inline"`
}

// Fleet returns the source for a hub whose public key is in one of the files.
func Fleet(name string, anchors ...string) (Config, error) {
	hub := &Hub{Pinned{Anchors: anchors}}
	return Config{Name: name, Type: "fleet", Driver: hub}, hub.Validate()
}

// Validate is called by package yamlconf.
func (h *Hub) Validate() error { return h.requireEd25519("the hub's public key") }

func (h *Hub) traits() Traits { return Traits{Anchors: h.anchors, Relayed: true} }

func (h *Hub) sync(ctx context.Context, run *syncRun) error {
	return (&Bundle{Pinned: h.Pinned}).sync(ctx, run)
}

// Receive is Sync for a bundle that the caller supplies.
func (c *Config) Receive(in Input, imported *bundle.Bundle) (Result, error) {
	traits := c.Traits()
	if !traits.Relayed {
		return Result{}, fmt.Errorf("trust source %q is of type %s, and takes no bundle", c.Name, c.Type)
	}
	in.LastCursor = nil
	_, fromHub := c.Driver.(*Hub)
	return runSync(in, func(run *syncRun) error { return receive(run, imported, traits.Anchors, fromHub) })
}

func receive(run *syncRun, from *bundle.Bundle, anchors []parse.Anchor, fromHub bool) error {
	keys := make([]*pki.PublicKey, len(anchors))
	for i, anchor := range anchors {
		keys[i] = anchor.Key
	}
	manifest, signer, err := bundle.Verify(from.Manifest, keys)
	if err != nil {
		return err
	}
	if manifest.Made.Before(run.Synced) {
		if err := run.olderError("the bundle", manifest.Made, run.Synced); err != nil {
			return err
		}
	}
	have := map[model.Hash]bool{}
	for _, ref := range run.Previous {
		have[ref.Hash] = !run.Unreadable
	}
	for i, ref := range manifest.Refs {
		if !have[ref.Hash] {
			run.reportCount("part %d of %d", i+1, len(manifest.Refs))
			if run.result.Parts[ref.Hash], err = from.Fetch(&ref); err != nil {
				return err
			}
			have[ref.Hash] = true
		}
		ref.Memo = model.Memo{Anchors: []model.Hash{signer.Fingerprint()}}
		run.result.Refs = append(run.result.Refs, ref)
	}
	run.result.Confirmed = manifest.Made
	return run.refuseRollback(manifest, fromHub)
}
