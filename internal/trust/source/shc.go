package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const vciSnapshot = "https://raw.githubusercontent.com/the-commons-project/vci-directory/main/logs/vci_snapshot.json"

// Directory is the VCI directory of SMART Health Cards issuers.
type Directory struct {
	Location `yaml:",inline"`
	Pinned   `yaml:",inline"`
	// Members is the address of the list of members, if that is not beside the snapshot.
	Members string `yaml:"members"`
}

// Validate is called by package yamlconf.
func (s *Directory) Validate() error {
	if !s.isSet() {
		if s.URL = vciSnapshot; !s.isPinned() {
			return yamlconf.Invalid("anchors", "none is given; name the directory's vci_snapshot.crt, or write the source as {preset: vci}")
		}
	}
	if err := checkURL(s.Members, false); s.Members != "" && err != nil {
		return yamlconf.Invalid("members", "%v", err)
	}
	return errors.Join(s.validate(true, s.isPinned()), s.load())
}

func (s *Directory) traits() Traits {
	t := s.withLocation(Traits{For: model.FormatsOf("shc"), Every: 6 * time.Hour, Anchors: s.anchors})
	if s.Path != "" && s.anchors != nil {
		t.Paths = append(t.Paths, signaturePath(s.Path))
	}
	if s.Path != "" {
		t.Optional = fileset.MemberPaths(s.Path)
	}
	return t
}

// signaturePath returns the name of a file's detached signature.
func signaturePath(name string) string { return strings.TrimSuffix(name, path.Ext(name)) + ".sig" }

func (s *Directory) sync(ctx context.Context, run *syncRun) error {
	var wanted []parse.WantedCRL
	var hasMembers bool
	err := s.syncDocument(ctx, run, s.anchors != nil, func(web *client, data []byte) (d *parse.Document, err error) {
		signature, err := s.signature(ctx, run, web)
		if err != nil {
			return nil, fmt.Errorf("its signature cannot be had: %w", err)
		}
		if d, err = parse.Directory(data, signature, s.anchors); err != nil {
			return nil, err
		}
		if err := s.keepMembers(ctx, run, d); err != nil {
			return nil, err
		}
		hasMembers = run.result.Cursor != nil || d.MembersURL != ""
		if wanted = d.Wanted; s.Path != "" {
			d.NoteWanted()
		}
		return d, nil
	})
	if err != nil || s.Path != "" || len(wanted) == 0 && !hasMembers {
		return err
	}
	// Fetch the directory in full next time: its members and the wanted lists may change while it does not.
	run.result.Refs[0].Memo.ETag, run.result.Refs[0].Memo.Modified = "", ""
	return s.fetchWanted(ctx, run, wanted)
}

func (s *Directory) signature(ctx context.Context, run *syncRun, web *client) ([]byte, error) {
	switch {
	case s.anchors == nil:
		return nil, nil
	case s.Path != "":
		return run.readFile(signaturePath(s.Path))
	}
	address, _ := url.Parse(s.URL) // Validate has parsed it
	address.Path, address.RawPath = signaturePath(address.Path), ""
	resp, err := web.get(ctx, address.String(), nil)
	if err != nil {
		return nil, err
	}
	return resp.body, nil
}

// partOf names a wanted list by its key too, since two keys may share a kid.
func partOf(w parse.WantedCRL) string { return "rids/" + w.URL() + "#" + w.Key.String() }

// fetchWanted asks the issuers for the revocation lists that the directory lacks.
// Their addresses come from the directory, never from a card.
func (s *Directory) fetchWanted(ctx context.Context, run *syncRun, wanted []parse.WantedCRL) error {
	web, err := s.thirdPartyClient(run, false)
	if err != nil {
		return err
	}
	defer web.close()
	// A key is listed once for each of its certificates.
	slices.SortStableFunc(wanted, func(a, b parse.WantedCRL) int {
		return cmp.Or(cmp.Compare(partOf(a), partOf(b)), cmp.Compare(b.Version, a.Version))
	})
	wanted = slices.CompactFunc(wanted, func(a, b parse.WantedCRL) bool { return partOf(a) == partOf(b) })
	items := make([]item, len(wanted))
	for i, w := range wanted {
		version := strconv.FormatInt(w.Version, 10)
		items[i] = item{name: partOf(w), label: w.Issuer, fetch: func(ctx context.Context, memo model.Memo) (*parse.Document, error) {
			if memo.Stamp == version {
				return nil, nil
			}
			d, err := web.fetchDocument(ctx, w.URL(), model.Memo{}, w.Read)
			if d != nil {
				d.Memo.Stamp = version
			}
			return d, err
		}}
	}
	if err := run.fetchAll(ctx, items); err != nil {
		return err
	}
	for i := range items {
		if it := &items[i]; it.err == nil {
			run.addItem(it)
		} else {
			run.note("a newer revocation list cannot be had: %v", it.err)
			if kept := run.carryOver(it.name); kept != nil {
				kept.Advisory = true
			}
		}
	}
	return nil
}
