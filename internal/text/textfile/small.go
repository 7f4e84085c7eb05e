package textfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

// ReadSmall returns the Clean text of a file of settings or secrets. It stops at 1 MiB, in case the
// path names a disk image or /dev/urandom by mistake.
func ReadSmall(path string) ([]byte, error) {
	const maxSize = 1 << 20
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxSize {
		return nil, &fs.PathError{Op: "read", Path: path, Err: errors.New("the file is larger than the limit of 1 MiB")}
	}
	return Clean(data), nil
}

// Cause strips the operation and path from a file error, for a message that names the path itself.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
