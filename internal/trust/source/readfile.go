package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/platform/limits"
)

// readFile reads a file within the size limit. Its error names the file.
func readFile(path string) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, fileError(path, err)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s: not an ordinary file; name a file", path)
	case info.Size() > limits.Download:
		return nil, fmt.Errorf("%s: %w", path, limits.ErrTooLarge)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	defer file.Close()
	data := make([]byte, info.Size())
	if _, err := io.ReadFull(file, data); err != nil {
		return nil, fileError(path, err)
	}
	return data, nil
}

// deleted reports whether a file is gone from a folder that is there. A folder
// that is gone may only be a disk that is not mounted.
func deleted(path string) bool {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return false
	}
	_, err := os.ReadDir(filepath.Dir(path))
	return err == nil
}

func fileError(path string, err error) error {
	err = atomicfile.Cause(err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: %w; put it there, or correct the path", path, err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; let the user that runs sealgate read it", path, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}
