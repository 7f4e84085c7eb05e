package source

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// deleted reports whether a file is gone from a folder that is there. A folder
// that is gone may only be a disk that is not mounted.
func deleted(path string) bool {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return false
	}
	_, err := os.ReadDir(filepath.Dir(path))
	return err == nil
}

// Folders identifies the folders that a source's paths name or lie in. Deleting their files does not change
// it, but unmounting their disk does. Device numbers are left out, as a reboot can change them.
func Folders(t Traits) string {
	inodes := make([]uint64, len(t.Paths))
	for i, path := range t.Paths {
		info, err := os.Stat(path)
		if err != nil || !info.IsDir() {
			info, err = os.Stat(filepath.Dir(path))
		}
		if err == nil {
			inodes[i] = inode(info)
		}
	}
	return fmt.Sprint(inodes)
}

// Unread reports whether an error of a sync of local files may hide keys. One that says that a file was
// deleted or emptied does not.
func Unread(t Traits, err error) bool {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return slices.ContainsFunc(joined.Unwrap(), func(err error) bool { return Unread(t, err) })
	}
	removals := []error{nil, errDeleted, parse.ErrEmpty, parse.ErrNoKeys, parse.ErrDeactivated}
	return !slices.ContainsFunc(removals, func(removal error) bool { return errors.Is(err, removal) }) &&
		slices.ContainsFunc(t.Paths, func(path string) bool { return !deleted(path) })
}

// readerVersion rises when files must be read again, because more is taken from them than was stored.
const readerVersion = 2

// stamp changes whenever the file does.
func stamp(f fileset.File) string {
	if f.Err != nil {
		return f.Err.Error()
	}
	return fmt.Sprintf("%d %d %d %d", readerVersion, f.Info.Size(), f.Info.ModTime().UnixNano(), changeTime(f.Info).UnixNano())
}

// settled reports whether the file is too old to change again within the same tick of the file system's
// clock, which would leave its stamp unchanged.
func settled(f fileset.File) bool {
	return f.Err != nil || time.Since(changeTime(f.Info)).Abs() > 2*time.Second
}

// HashFiles returns a hash that changes when any of a source's files does, and once
// more when the change has settled.
func HashFiles(t Traits) model.Hash { return walkFiles(t, func(string) {}).hash }

// filesState is what one walk over a source's files found.
type filesState struct {
	hash      model.Hash
	count     int
	unsettled bool
}

// walkFiles passes reading to fileset.WalkWith.
func walkFiles(t Traits, reading func(path string)) (state filesState) {
	h := sha256.New()
	fmt.Fprintln(h, Folders(t)) // an empty disk differs from its empty mount point
	for _, path := range slices.Concat(t.Paths, t.Optional) {
		for _, f := range fileset.WalkWith(path, reading) {
			old := settled(f)
			fmt.Fprintln(h, f.Path, stamp(f), old)
			state.count, state.unsettled = state.count+1, state.unsettled || !old
		}
	}
	state.hash = model.Hash(h.Sum(nil))
	return state
}
