package syncer

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/source"
)

const (
	defaultMaxAge    = 72 * time.Hour
	defaultEarlySync = 15 * time.Minute
	// firstYear is the year of the first release. A computer with no clock battery starts long before it:
	// in 1970, in 2000, or when its system was built.
	firstYear = 2026
	// blockSource is the name under which trust.block counts as a source.
	blockSource = "trust.block"
)

// Config is the "trust" section of the configuration.
type Config struct {
	MaxAge time.Duration `yaml:"max_age"`
	// EarlySync is the least time between the syncs that unknown signers
	// prompt, and 0 for none.
	EarlySync time.Duration   `yaml:"early_sync"`
	Sources   []source.Config `yaml:"sources" blank:"written"`
	Block     struct {
		Signers      []string `yaml:"signers"`
		Certificates []string `yaml:"certificates"`
	} `yaml:"block"`

	// earliest is the earliest plausible time for a gate that holds no signed list.
	earliest time.Time
}

// SetDefaults is called by package yamlconf.
func (c *Config) SetDefaults() {
	c.MaxAge, c.EarlySync = defaultMaxAge, defaultEarlySync
	c.earliest = time.Date(firstYear, time.January, 1, 0, 0, 0, 0, time.UTC)
}

// Validate is called by package yamlconf. It also adds the CRL sources that master lists bring.
func (c *Config) Validate() error {
	if c.MaxAge == 0 {
		return yamlconf.Invalid("max_age", "it cannot be 0; write a time such as 72h")
	}
	var faults []error
	names := map[string]bool{blockSource: true}
	for i := range c.Sources {
		s := &c.Sources[i]
		if names[strings.ToLower(s.Name)] {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("sources.%d.name", i), "two sources are called %q; give each its own name", s.Name))
		}
		names[strings.ToLower(s.Name)] = true
		if t := c.timing(s); t.every >= t.maxAge && t.every > 0 {
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("sources.%d.every", i),
				"the source would go stale between syncs; make it shorter than max_age, which is %s", humanize.RoundedDuration(t.maxAge)))
		}
	}
	for i, s := range c.Sources {
		switch crls := s.CRLSource(); {
		case crls == nil:
		case names[strings.ToLower(crls.Name)]:
			faults = append(faults, yamlconf.Invalid(fmt.Sprintf("sources.%d.name", i), "its CRLs go by the name %q, which another source has; rename one", crls.Name))
		default:
			c.Sources = append(c.Sources, *crls)
		}
	}
	return errors.Join(faults...)
}

// Digest returns a hash of the settings, by which a command can tell whether
// the daemon has loaded the same.
func (c *Config) Digest() string {
	all := []any{c.MaxAge, c.EarlySync, c.Block}
	for i := range c.Sources {
		s := &c.Sources[i]
		all = append(all, s.Name, s.For, s.Every, s.MaxAge, s.Settings())
	}
	return model.Hash(sha256.Sum256(model.Marshal(all))).String()
}

// timing is a source's schedule. Each is 0 where it does not apply.
type timing struct{ every, warnAge, maxAge time.Duration }

func (c *Config) timing(s *source.Config) timing {
	traits := s.Traits()
	if traits.Every == 0 && !traits.Relayed {
		return timing{}
	}
	t := timing{maxAge: c.MaxAge}
	if s.MaxAge != nil {
		t.maxAge = *s.MaxAge
	}
	if t.every = min(traits.Every, t.maxAge/3); s.Every != nil && traits.Every > 0 {
		t.every = *s.Every
	}
	t.warnAge = t.every + (t.maxAge-t.every)/2
	return t
}

// blockPart returns trust.block as a part, or nil if it is empty.
func (c *Config) blockPart() ([]model.Ref, map[model.Hash][]byte) {
	var d parse.Document
	if d.Block(c.Block.Signers, c.Block.Certificates); d.Empty() {
		return nil, nil
	}
	ref, data := d.Encode("blocks")
	return []model.Ref{ref}, map[model.Hash][]byte{ref.Hash: data}
}

// blocks returns trust.block as a source, or nil if it is empty.
func (c *Config) blocks() (*model.Source, error) {
	refs, parts := c.blockPart()
	if refs == nil {
		return nil, nil
	}
	index, err := model.Compile(refs, overlay(nil, parts))
	return &model.Source{Name: blockSource, Refs: refs, Index: index, Synced: time.Unix(1, 0)}, err
}
