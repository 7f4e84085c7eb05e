package source

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"

	"github.com/sealgate/sealgate/internal/platform/weburl"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// withMembers is the cursor of a directory whose list of members has been seen. From then on a sync needs
// it, or its loss would bring the former members back.
const withMembers = "members"

// keepMembers drops the issuers that have left the directory.
func (s *Directory) keepMembers(ctx context.Context, run *syncRun, d *parse.Document) error {
	seen := string(run.LastCursor) == withMembers && !run.OriginChanged && !run.Accept
	required := seen || s.Members != "" || s.presetURL != "" || s.URL == vciSnapshot
	if run.result.Cursor = nil; !required && !d.IsSnapshot(s.label()) {
		return nil
	}
	switch members, err := s.members(ctx, run, d.MembersURL); {
	case err == nil:
		d.KeepMembers(members)
		run.result.Cursor = []byte(withMembers)
	case required:
		return fmt.Errorf(`its list of members cannot be had: %w; put %s beside it, or give that file's address as "members"`, err, parse.MembersFile)
	default:
		d.NoteNoMembers()
	}
	return nil
}

// members returns the first list of members that is found. named is the address that the snapshot gives.
func (s *Directory) members(ctx context.Context, run *syncRun, named string) (parse.Members, error) {
	if s.Path != "" && s.Members == "" {
		return fileset.MembersBeside(s.Path, run.readFile)
	}
	web, err := s.client(run, false)
	if err != nil {
		return nil, err
	}
	defer web.close()
	var first error
	for _, address := range s.memberAddresses(named) {
		resp, err := web.get(ctx, address, nil)
		if err != nil {
			first = cmp.Or(first, err)
			continue
		}
		members, err := parse.ReadMembers(resp.body)
		if err == nil {
			return members, nil
		}
		first = cmp.Or(first, parse.At(redactURL(address), err))
	}
	return nil, first
}

// memberAddresses returns where the list of members may be. A gate that uses a mirror asks only that.
func (s *Directory) memberAddresses(named string) []string {
	if s.Members != "" {
		return []string{s.Members}
	}
	snapshot, _ := url.Parse(s.URL) // Validate has parsed it
	var addresses []string
	if u, err := url.Parse(named); err == nil && weburl.SameServer(u, snapshot) {
		addresses = append(addresses, named)
	}
	for _, place := range fileset.MemberPlaces(snapshot.Path) {
		address := snapshot.ResolveReference(&url.URL{Path: place, RawQuery: snapshot.RawQuery}).String()
		if !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}
