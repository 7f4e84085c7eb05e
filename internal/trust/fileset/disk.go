package fileset

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const (
	maxDepth = 8
	// LargeSize is the size above which two files or downloads should not be in memory together.
	LargeSize = 16 << 20
)

var (
	errTooDeep  = fmt.Errorf("folders are nested deeper than the limit of %d; move its files up", maxDepth)
	errTooLarge = fmt.Errorf("larger than the limit of %d MiB", limits.Download>>20)
)

// File is a file under a path, or a place there that cannot be read.
type File struct {
	Name string // relative to the root, and "." for the root itself
	Path string
	Info fs.FileInfo
	Err  error
}

// Walk lists the files at a path, in order. It follows links, and skips backup
// copies and hidden files.
func Walk(root string) []File { return WalkWith(root, func(string) {}) }

// WalkWith is Walk, and calls reading with the path of each folder and link before it reads that.
func WalkWith(root string, reading func(path string)) []File {
	var files []File
	var visit func(name string, parents []fs.FileInfo)
	visit = func(name string, parents []fs.FileInfo) {
		path := filepath.Join(root, name)
		info, err := os.Stat(path)
		if err != nil || !info.IsDir() {
			if err != nil || info.Mode().IsRegular() || name == "." {
				files = append(files, File{name, path, info, err})
			}
			return
		}
		if slices.ContainsFunc(parents, func(p fs.FileInfo) bool { return os.SameFile(p, info) }) {
			return
		}
		reading(path)
		entries, err := os.ReadDir(path)
		if len(parents) == maxDepth && len(entries) > 0 { // a CRL there must not be missed in silence
			err = errTooDeep
		}
		if err != nil {
			files = append(files, File{name, path, nil, err})
			return
		}
		for _, entry := range entries {
			if parse.IsIgnoredName(entry.Name()) {
				continue
			}
			if entry.Type()&fs.ModeSymlink != 0 {
				reading(filepath.Join(path, entry.Name()))
			}
			visit(filepath.Join(name, entry.Name()), append(parents, info))
		}
	}
	visit(".", nil)
	return files
}

// Read reads a file within the size limit. Its error names the file.
func Read(path string) ([]byte, error) { return ReadLarge(path, nil) }

// ReadLarge is Read, but calls collect before a file above LargeSize, so that the
// caller can free the last one. collect may be nil.
func ReadLarge(path string, collect func()) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, Error(path, err)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s: not an ordinary file; name a file", path)
	case info.Size() > limits.Download:
		return nil, Error(path, errTooLarge)
	case info.Size() > LargeSize && collect != nil:
		collect()
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, Error(path, err)
	}
	defer file.Close()
	data := make([]byte, info.Size())
	if _, err := io.ReadFull(file, data); err != nil {
		return nil, Error(path, err)
	}
	return data, nil
}

// Error returns a file system error with the path and, if there is one, the remedy.
func Error(path string, err error) error {
	err = textfile.Cause(err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: %w; put it there, or correct the path", path, err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; let the user that runs sealgate read it", path, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}
