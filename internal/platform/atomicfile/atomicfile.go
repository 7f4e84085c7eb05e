// Package atomicfile replaces files so that a crash or a power cut leaves the old one
// or the whole new one, and words what goes wrong with a file.
package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Cause returns an error without the system call and the path that package os
// puts before it, for a message that names the file in its own way.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// WriteFile is Replace for content that is at hand.
func WriteFile(path string, data []byte, mode os.FileMode) error {
	return Replace(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Replace gives a file what write writes, whole or not at all. Its error names
// that file and not the draft, so that a lasting fault has a steady message.
func Replace(path string, mode os.FileMode, write func(io.Writer) error) error {
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err == nil {
		defer os.Remove(draft.Name())
		_ = draft.Chmod(mode) // FAT has no modes
		if err = errors.Join(write(draft), draft.Sync(), draft.Close()); err == nil {
			err = Place(draft.Name(), path)
		}
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		err = linkErr.Err
	}
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, Cause(err))
	}
	return nil
}

// Place gives a finished file its name.
func Place(draft, path string) error {
	GiveToOwner(draft)
	if err := os.Rename(draft, path); err != nil {
		return err
	}
	SyncFolder(filepath.Dir(path))
	return nil
}

// SyncFolder makes a change of name outlast a power cut, where the file system can.
func SyncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
