package source

import (
	"context"
	"errors"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// Place is the settings of a type that reads from an address or from a file.
type Place struct {
	URL     string `yaml:"url"`
	Path    string `yaml:"path" path:""`
	Network `yaml:",inline"`
}

func (p *Place) given() bool { return p.URL != "" || p.Path != "" }

// validate lets both url and path be absent, unless required.
func (p *Place) validate(required, signed bool) error {
	switch {
	case p.URL != "" && p.Path != "":
		return yamlconf.Invalid("path", `give "url" or "path", not both`)
	case required && !p.given():
		return yamlconf.Invalid("url", `none is given; add the address, or "path" for a file`)
	case p.URL != "":
		if err := checkURL(p.URL, signed); err != nil {
			return yamlconf.Invalid("url", "%v", err)
		}
	}
	return p.Network.validate()
}

func (p *Place) label() string {
	if p.Path != "" {
		return p.Path
	}
	return shown(p.URL)
}

// traitsOf fills in what follows from the place.
func (p *Place) traitsOf(t Traits) Traits {
	if t.Origin = strings.TrimSuffix(p.label(), "/"); p.Path != "" {
		t.Every, t.Paths = 0, []string{p.Path}
	}
	if len(t.Anchors) == 0 { // what came unchecked must not outlast the first anchor
		t.Origin += " unchecked"
	}
	return t
}

// partList is the name of a source's only document.
const partList = "list"

// document syncs a part that is one file or download, and that read verifies.
func (p *Place) document(ctx context.Context, run *syncRun, signed bool, read func(*client, []byte) (*parse.Document, error)) error {
	c, err := p.client(run, signed)
	if err != nil {
		return err
	}
	defer c.close()
	a := new(answer)
	if p.Path != "" {
		if a.body, err = run.readFile(p.Path); err != nil && len(run.Previous) > 0 && deleted(p.Path) {
			run.result.Faults = append(run.result.Faults, err)
			return nil
		}
	} else {
		run.Progress("downloading")
		a, err = c.getChanged(ctx, p.URL, run.memo(partList))
	}
	if err != nil {
		return err
	}
	if a == nil {
		run.confirm(partList)
		return nil
	}
	run.Progress("verifying")
	d, err := read(c, a.body)
	if errors.Is(err, parse.ErrDeactivated) && !signed || errors.Is(err, parse.ErrNoKeys) && p.Path != "" {
		run.result.Faults, run.result.Withdrawn = append(run.result.Faults, parse.At(p.label(), err)), []string{partList}
		return nil
	}
	if err == nil {
		err = run.checkNotOlder(partList, &d.Memo)
	}
	if err == nil && p.Path == "" {
		err = run.checkNotSwapped(partList, d)
	}
	if err != nil {
		return parse.At(p.label(), err)
	}
	if err := run.keepSkippedCRLs(partList, d); err != nil {
		return err
	}
	if p.Path == "" && !run.result.WantsCAs {
		a.remember(p.URL, &d.Memo)
	}
	run.put(partList, p.label(), d)
	return nil
}
