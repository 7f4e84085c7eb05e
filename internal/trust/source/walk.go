package source

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const maxDepth = 8

var errTooDeep = fmt.Errorf("folders are nested deeper than the limit of %d; move its files up", maxDepth)

// found is a file under a watched path, or a place there that cannot be read.
type found struct {
	name, path string // name is relative to the root, and "." for the root itself
	info       fs.FileInfo
	err        error
}

// walk lists the files at a path, in order. It follows links, and passes over
// each parse.Leftover.
func walk(root string) []found {
	var files []found
	var visit func(name string, parents []fs.FileInfo)
	visit = func(name string, parents []fs.FileInfo) {
		path := filepath.Join(root, name)
		info, err := os.Stat(path)
		if err != nil || !info.IsDir() {
			if err != nil || info.Mode().IsRegular() || name == "." {
				files = append(files, found{name, path, info, err})
			}
			return
		}
		if slices.ContainsFunc(parents, func(p fs.FileInfo) bool { return os.SameFile(p, info) }) {
			return
		}
		entries, err := os.ReadDir(path)
		if len(parents) == maxDepth && len(entries) > 0 { // a CRL there must not be missed in silence
			err = errTooDeep
		}
		if err != nil {
			files = append(files, found{name, path, nil, err})
			return
		}
		for _, entry := range entries {
			if !parse.Leftover(entry.Name()) {
				visit(filepath.Join(name, entry.Name()), append(parents, info))
			}
		}
	}
	visit(".", nil)
	return files
}

// stamp changes whenever the file does.
func (f *found) stamp() string {
	if f.err != nil {
		return f.err.Error()
	}
	return fmt.Sprintf("%d %d %d", f.info.Size(), f.info.ModTime().UnixNano(), changed(f.info).UnixNano())
}

// settled reports whether the file is too old to change again within the same
// tick of its file system's clock, which would leave its stamp as it was.
func (f *found) settled() bool {
	return f.err != nil || time.Since(changed(f.info)).Abs() > 2*time.Second
}

// Survey returns a hash that changes when any file at the paths does, and once
// more when the change has settled.
func Survey(paths []string) model.Hash {
	h := sha256.New()
	for _, path := range paths {
		for _, f := range walk(path) {
			fmt.Fprintln(h, f.path, f.stamp(), f.settled())
		}
	}
	return model.Hash(h.Sum(nil))
}
