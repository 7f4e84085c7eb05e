// Package atomicfile replaces files so that a crash or a power cut leaves either the old file
// or the complete new one.
package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"github.com/sealgate/sealgate/internal/text/textfile"
)

// WriteFile is Replace for a byte slice.
func WriteFile(path string, data []byte, mode os.FileMode) error {
	return Replace(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Replace atomically replaces a file with the output of write. Its error names path and not
// the temporary file, so a persistent fault always has the same message.
func Replace(path string, mode os.FileMode, write func(io.Writer) error) error {
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err == nil {
		defer os.Remove(temp.Name())
		_ = temp.Chmod(mode) // FAT has no modes
		if err = errors.Join(write(temp), temp.Sync(), temp.Close()); err == nil {
			err = Place(temp.Name(), path)
		}
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		err = linkErr.Err
	}
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, textfile.Cause(err))
	}
	return nil
}

// Create durably writes a file that must not exist, and removes it again after a failed write.
// If the file exists, the error is fs.ErrExist.
func Create(path string, data []byte, mode os.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err == nil {
		_, err = file.Write(data)
		if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
			_ = os.Remove(path) // a partial file would make the next attempt fail
		}
	}
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, textfile.Cause(err))
	}
	SyncFolder(filepath.Dir(path))
	return nil
}

// Place renames a finished temporary file to path, durably and with the folder's owner.
func Place(temp, path string) error {
	GiveToOwner(temp)
	if err := os.Rename(temp, path); err != nil {
		return err
	}
	SyncFolder(filepath.Dir(path))
	return nil
}

// SyncFolder makes a rename in dir survive a power cut, where the file system supports that.
func SyncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// GiveToOwner changes a new file's owner to that of its folder, so that a command
// run as root does not lock out a service that runs as another user.
func GiveToOwner(path string) {
	if info, err := os.Stat(filepath.Dir(path)); err == nil && os.Geteuid() == 0 {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok {
			_ = os.Lchown(path, int(owner.Uid), int(owner.Gid))
		}
	}
}
