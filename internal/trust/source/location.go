package source

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// Location holds the settings of a type that reads from an address or from a file.
type Location struct {
	URL     string `yaml:"url"`
	Path    string `yaml:"path" path:""`
	Network `yaml:",inline"`

	presetURL string // what URL was before the configuration was applied
}

func (l *Location) isSet() bool { return l.URL != "" || l.Path != "" }

// validate checks url and path, of which at most one may be set, and one must be if required.
func (l *Location) validate(required, signed bool) error {
	if l.Path != "" && l.URL == l.presetURL {
		l.URL = ""
	}
	switch {
	case l.URL != "" && l.Path != "":
		return yamlconf.Invalid("path", `give "url" or "path", not both`)
	case required && !l.isSet():
		return yamlconf.Invalid("url", `none is given; add the address, or "path" for a file`)
	case l.URL != "":
		if err := checkURL(l.URL, signed); err != nil {
			return yamlconf.Invalid("url", "%v", err)
		}
	}
	return l.Network.validate()
}

func (l *Location) label() string { return cmp.Or(l.Path, redactURL(l.URL)) }

// withLocation adds the traits that follow from the url or path.
func (l *Location) withLocation(t Traits) Traits {
	if t.Origin = strings.TrimSuffix(l.label(), "/"); l.Path != "" {
		t.Every, t.Paths = 0, []string{l.Path}
	}
	if len(t.Anchors) == 0 { // so that adding the first anchor drops unverified content
		t.Origin += " unchecked"
	}
	return t
}

// partList is the name of a source's only document.
const partList = "list"

// syncDocument syncs a part that is one file or download, and that read verifies.
func (l *Location) syncDocument(ctx context.Context, run *syncRun, signed bool, read func(*client, []byte) (*parse.Document, error)) error {
	c, err := l.client(run, signed)
	if err != nil {
		return err
	}
	defer c.close()
	resp := new(reply)
	if l.Path != "" {
		if resp.body, err = run.readFile(l.Path); err != nil && len(run.Previous) > 0 && deleted(l.Path) {
			run.fault(err)
			return nil
		}
	} else {
		run.reportStep("downloading")
		resp, err = c.getChanged(ctx, l.URL, run.memo(partList))
	}
	if err != nil {
		return err
	}
	if resp == nil {
		run.confirm(partList)
		return nil
	}
	run.reportStep("verifying")
	d, err := read(c, resp.body)
	deactivated := errors.Is(err, parse.ErrDeactivated) && !signed
	emptiedFile := errors.Is(err, parse.ErrNoKeys) && l.Path != ""
	if deactivated || emptiedFile {
		run.result.Faults, run.result.Withdrawn = append(run.result.Faults, parse.At(l.label(), err)), []string{partList}
		return nil
	}
	if err == nil {
		err = run.checkNotOlder(partList, &d.Memo)
	}
	if err == nil && l.Path == "" {
		err = run.checkNotSwapped(partList, d)
	}
	if err != nil {
		return parse.At(l.label(), err)
	}
	if err := run.keepSkippedCRLs(partList, d); err != nil {
		return err
	}
	if l.Path == "" && !run.result.WantsCAs {
		resp.saveValidators(l.URL, &d.Memo)
	}
	run.addPart(partList, l.label(), d)
	return nil
}
