package parse

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// maxZipped is more than the parts of the largest bundle.
const maxZipped = 1 << 18

func isZip(data []byte) bool { return bytes.HasPrefix(data, []byte("PK\x03\x04")) }

// OpenZip reads an archive's directory, unless that would fill the memory.
func OpenZip(data []byte) (*zip.Reader, error) {
	// archive/zip counts these headers, and ignores the count that the archive states.
	if bytes.Count(data, []byte("PK\x01\x02")) > maxZipped {
		return nil, fmt.Errorf("the zip has more files than the limit of %d", maxZipped)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the zip is damaged or cut short: %w", err)
	}
	return archive, nil
}

// eachInZip visits the files of an archive, which together may not inflate
// past the download limit.
func eachInZip(data []byte, visit func(name string, data []byte) error) error {
	archive, err := OpenZip(data)
	if err != nil {
		return err
	}
	hidden := func(name string) bool { return name != "." && IsIgnoredName(name) }
	files := slices.DeleteFunc(archive.File, func(file *zip.File) bool {
		return file.FileInfo().IsDir() || slices.ContainsFunc(strings.FieldsFunc(file.Name, func(r rune) bool { return r == '/' || r == '\\' }), hidden)
	})
	remaining := uint64(limits.Download)
	for _, file := range files {
		if file.UncompressedSize64 > remaining {
			return fmt.Errorf("the zip inflates past the limit of %d MiB", limits.Download>>20)
		}
		remaining -= file.UncompressedSize64
	}
	for _, file := range files {
		inner, err := Unzip(file)
		if err == nil {
			err = visit(strings.ReplaceAll(file.Name, `\`, "/"), inner) // as some Windows tools write a path
		}
		if err != nil {
			return fmt.Errorf("%s in the zip: %w", sanitize.Short(file.Name), err)
		}
	}
	return nil
}

// Unzip returns a file whose stated size the caller has checked.
// archive/zip itself refuses one that is larger.
func Unzip(file *zip.File) ([]byte, error) {
	r, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	data := make([]byte, file.UncompressedSize64)
	if _, err = io.ReadFull(r, data); err == nil {
		_, err = io.Copy(io.Discard, r) // the checksum is compared at the end
	}
	return data, err
}
