package source

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// Config is an entry of trust.sources. It comes from Folder or from package yamlconf, whose validation
// also loads the anchors.
type Config struct {
	Name   string         `yaml:"name"`
	Type   string         `yaml:"type"`
	Preset string         `yaml:"preset"`
	For    []formatName   `yaml:"for"`
	Every  *time.Duration `yaml:"every"`
	MaxAge *time.Duration `yaml:"max_age"`
	Driver Driver         `variant:""`

	named bool // see Named
}

// formatName is an entry of "for".
type formatName string

// Enum lists the values that package yamlconf accepts.
func (formatName) Enum() []string { return formats.Names() }

// Driver holds the settings of one type of source, and syncs it. It may also have the methods
// applySettings (see Adopt) and check (see Check).
type Driver interface {
	traits() Traits
	sync(ctx context.Context, run *syncRun) error
}

// Traits is what package syncer needs to know about a source.
type Traits struct {
	For model.Formats // 0 leaves it to each item
	// Every is the usual time between syncs, and 0 if no network is involved.
	Every time.Duration
	// Paths are watched for changes.
	Paths []string
	// Optional are watched too, but need not exist.
	Optional []string
	// Origin identifies where the content comes from. When it changes, the stored keys are dropped.
	Origin string
	// Anchors are the keys pinned for it.
	Anchors []parse.Anchor
	// Revokes means that the source brings revocations that the gate requires.
	Revokes bool
	// OnlyCRLs means that it brings no signer, and relies on the CAs of others.
	OnlyCRLs bool
	// Relayed means that another machine synced the content and has checked it for losses.
	Relayed bool
}

// Folder returns a files source for a file or folder.
func Folder(name, path string) Config {
	return Config{Name: name, Type: "files", Driver: &Files{Path: path}}
}

// Named is Folder for a path that "verify --trust" names, whose certificates may sign seals by themselves.
func Named(name, path string) Config {
	c := Folder(name, path)
	c.named = true
	return c
}

// namesSeals reports whether "for" has a format of seals.
func (c *Config) namesSeals() bool {
	return slices.ContainsFunc(c.For, func(name formatName) bool { return model.RolesFor(string(name))&model.Seal != 0 })
}

// Limit applies the source's "for" to its parts, as a snapshot gets them.
func (c *Config) Limit(refs []model.Ref) {
	limit := c.Traits().For
	_, files := c.Driver.(*Files)
	_, masterList := c.Driver.(*MasterList)
	for i := range refs {
		ref := &refs[i]
		ref.For = ref.For.Within(limit)
		// A bundle's parts come with both marks.
		ref.LoneSealSigners = ref.LoneSealSigners || files && (c.named || c.namesSeals())
		ref.CertifiesSeals = masterList && c.For == nil || ref.CertifiesSeals && (c.For == nil || c.namesSeals())
	}
}

// Validate checks the keys that all types share.
func (c *Config) Validate() error {
	c.Name = strings.TrimSpace(c.Name)
	if err := c.applyPreset(); err != nil {
		return err
	}
	c.Name = cmp.Or(c.Name, c.Type)
	traits := c.Driver.traits()
	switch {
	case strings.Contains(c.Name, "/") || len(c.Name) > 64:
		return yamlconf.Invalid("name", "use a short name with no slash")
	case c.For != nil && len(c.For) == 0:
		return yamlconf.Invalid("for", "the list is empty; name a format, or remove the key")
	case c.Every != nil && *c.Every < 100*time.Millisecond:
		return yamlconf.Invalid("every", "%v is too short; write a time such as 1h", *c.Every)
	case c.MaxAge != nil && *c.MaxAge == 0:
		return yamlconf.Invalid("max_age", "it cannot be 0; write a time such as 72h")
	case c.MaxAge != nil && traits.Every == 0 && !traits.Relayed:
		return yamlconf.Invalid("max_age", "a source that is read from a file does not age; remove the key")
	}
	if did, ok := c.Driver.(*DID); ok {
		return did.checkAnchored(c.Traits().For)
	}
	return nil
}

// Traits returns the driver's traits, with the configured "for" applied.
func (c *Config) Traits() Traits {
	traits := c.Driver.traits()
	if len(c.For) > 0 {
		traits.For = 0
		for _, name := range c.For {
			traits.For |= model.FormatsOf(string(name))
		}
	}
	return traits
}

// Settings returns a hash of all that decides what a sync accepts.
func (c *Config) Settings() model.Hash {
	all := []any{c.Type, c.Driver}
	if c.namesSeals() { // released gates left their signers out of what they stored
		all = append(all, "seals")
	}
	for _, anchor := range c.Driver.traits().Anchors {
		all = append(all, anchor.Key.SPKI())
	}
	return sha256.Sum256(model.Marshal(all))
}

// PartHeldBack is the name of the part with the new revocations of a download
// that is held back. No driver makes it, and no file can have that name.
const PartHeldBack = "/held back"

// Adopt applies the current settings to stored parts. It drops what the operator has since removed, which
// must not wait for a sync. Of the parts from another origin, only revocations stay, until the new origin
// answers.
func (c *Config) Adopt(stored []model.Ref, origin string) []model.Ref {
	traits := c.Traits()
	originChanged := origin != traits.Origin && !traits.Relayed // a bundle depends on its signer, not on its address
	unpinned := slices.ContainsFunc(stored, func(ref model.Ref) bool {
		return slices.ContainsFunc(ref.Memo.Anchors, func(used model.Hash) bool {
			return !slices.ContainsFunc(traits.Anchors, func(a parse.Anchor) bool { return a.Key.Fingerprint() == used })
		})
	})
	own, hasSettings := c.Driver.(interface{ applySettings(*model.Ref) bool })
	var refs []model.Ref
	for _, ref := range stored {
		grants := ref.Count.Signers+ref.Count.Authorities+ref.Count.Other > 0
		if (unpinned || originChanged) && grants {
			continue
		}
		if !hasSettings || ref.Name == PartHeldBack || own.applySettings(&ref) {
			refs = append(refs, ref)
		}
	}
	return refs
}

// Check runs the checks of a sync that need no network.
func (c *Config) Check() (warnings []string, err error) {
	if checked, ok := c.Driver.(interface{ check() ([]string, error) }); ok {
		return checked.check()
	}
	return nil, nil
}

// Pinned is the setting of a type whose content is signed.
type Pinned struct {
	Anchors []string `yaml:"anchors" path:""`

	presetAnchor string // the content of the anchor file that applies if Anchors is not given
	anchors      []parse.Anchor
}

// isPinned reports whether the settings give an anchor.
func (p *Pinned) isPinned() bool { return len(p.Anchors) > 0 || p.presetAnchor != "" }

func (p *Pinned) load() (err error) {
	switch p.anchors = nil; {
	case p.presetAnchor != "" && p.Anchors == nil:
		p.anchors, err = parse.Anchors([]byte(p.presetAnchor))
		return err
	case p.presetAnchor != "" && len(p.Anchors) == 0:
		return yamlconf.Invalid("anchors", "the list is empty; name a file, or remove the key to use the preset's anchor")
	}
	var faults []error
	for i, path := range p.Anchors {
		anchors, err := readAnchors(path)
		if err != nil {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("anchors.%d", i), "%v", err))
		}
		p.anchors = append(p.anchors, anchors...)
	}
	return errors.Join(faults...)
}

func readAnchors(path string) ([]parse.Anchor, error) {
	data, err := fileset.Read(path)
	if err != nil {
		return nil, err
	}
	anchors, err := parse.Anchors(data)
	if err != nil {
		return nil, parse.At(path, err)
	}
	return anchors, nil
}

// require is load for a source that cannot do without an anchor.
func (p *Pinned) require(what string) error {
	if !p.isPinned() {
		return yamlconf.Invalid("anchors", "none is given; name the file with %s", what)
	}
	return p.load()
}
