package parse

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/trust/model"
)

// MembersFile is the name of the VCI directory's list of members. The snapshot never drops an issuer,
// so only that list shows who has left.
const MembersFile = "vci-issuers.json"

// Members are the issuers that belong to a SMART Health Cards directory, by iss.
type Members map[string]bool

// ReadMembers reads a directory's list of members.
func ReadMembers(data []byte) (Members, error) {
	var list struct {
		Issuers []struct {
			ISS string `json:"iss"`
		} `json:"participating_issuers"`
	}
	if err := JSON(data, &list); err != nil {
		return nil, err
	}
	members := Members{}
	for _, issuer := range list.Issuers {
		if issuer.ISS != "" {
			members[issuer.ISS] = true
		}
	}
	if len(members) == 0 {
		return nil, errors.New(`it names no issuer under "participating_issuers"`)
	}
	return members, nil
}

// IsSnapshot reports whether the document, read from a path or address, is the snapshot of a directory that
// has a list of members. An operator's own list of issuers is not.
func (d *Document) IsSnapshot(from string) bool {
	return d.issuers != nil && (d.MembersURL != "" || strings.Contains(path.Base(from), "snapshot"))
}

// KeepMembers drops the keys of the directory's issuers that are not members. Their revocations stay.
func (d *Document) KeepMembers(members Members) {
	d.Part.Keys = slices.DeleteFunc(d.Part.Keys, func(key model.Key) bool { return key.Role == model.JWKS })
	d.Wanted = slices.DeleteFunc(d.Wanted, func(w WantedCRL) bool { return !members[w.Issuer] })
	clear(d.seen)
	d.addIssuers(d.issuers, func(iss string) bool { return members[iss] })
}

// NoteNoMembers warns that a directory's former members cannot be told apart, if it names a list of members.
func (d *Document) NoteNoMembers() {
	if d.MembersURL != "" {
		d.Note("issuers that have left the directory are still trusted; put its %s beside it", MembersFile)
	}
}
