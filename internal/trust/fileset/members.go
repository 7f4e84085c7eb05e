package fileset

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/sealgate/sealgate/internal/trust/parse"
)

// MemberPlaces returns where a directory's list of members may be, relative to the folder of its snapshot.
// The VCI's repository has it above the folder "logs", and a copy may have it beside the snapshot.
func MemberPlaces(snapshot string) []string {
	if filepath.Base(filepath.Dir(snapshot)) == "logs" {
		return []string{"../" + parse.MembersFile, parse.MembersFile}
	}
	return []string{parse.MembersFile}
}

// MemberPaths is MemberPlaces as paths on disk.
func MemberPaths(snapshot string) []string {
	paths := MemberPlaces(snapshot)
	for i, place := range paths {
		paths[i] = filepath.Join(filepath.Dir(snapshot), place)
	}
	return paths
}

// errNoMembers means that no list of members is beside a directory's snapshot.
var errNoMembers = errors.New("there is no such file")

// MembersBeside reads the list of members that belongs to a directory's snapshot on disk.
func MembersBeside(snapshot string, read func(path string) ([]byte, error)) (parse.Members, error) {
	for _, path := range MemberPaths(snapshot) {
		data, err := read(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		members, err := parse.ReadMembers(data)
		if err != nil {
			return nil, parse.At(path, err)
		}
		return members, nil
	}
	return nil, errNoMembers
}

// keepMembers drops the former members from a directory's snapshot, if its list of members is beside it.
func (f *File) keepMembers(d *parse.Document, read func(path string) ([]byte, error)) error {
	members, err := MembersBeside(f.Path, read)
	switch {
	case errors.Is(err, errNoMembers):
		d.NoteNoMembers()
	case err != nil:
		return err
	default:
		d.KeepMembers(members)
	}
	return nil
}
