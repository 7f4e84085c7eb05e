package bundle

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const (
	fileManifest = "sealgate-trust-manifest"
	fileParts    = "parts/"
)

// Write writes a bundle with the given parts as one file, a zip. It is not
// compressed, as hashes and keys do not shrink.
func (b *Bundle) Write(to io.Writer, refs []model.Ref) error {
	archive := zip.NewWriter(to)
	add := func(name string, data []byte) error {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err == nil {
			_, err = w.Write(data)
		}
		return err
	}
	if err := add(fileManifest, b.Manifest); err != nil {
		return err
	}
	written := map[model.Hash]bool{}
	for i := range refs {
		if hash := refs[i].Hash; !written[hash] {
			written[hash] = true
			data, err := b.Fetch(&refs[i])
			if err == nil {
				err = add(fileParts+hash.String(), data)
			}
			if err != nil {
				return err
			}
		}
	}
	return archive.Close()
}

// Open reads a bundle file. Nothing in it is checked yet.
func Open(data []byte) (*Bundle, error) {
	archive, err := parse.OpenZip(data)
	if err != nil {
		return nil, fmt.Errorf(`not a trust bundle (%w); copy it again from "sealgate trust export"`, err)
	}
	files := map[string]*zip.File{}
	for _, file := range archive.File {
		files[file.Name] = file
	}
	read := func(name string) ([]byte, error) {
		file := files[name]
		switch {
		case file == nil:
			return nil, errors.New("it is missing")
		case file.UncompressedSize64 > limits.Download:
			return nil, fmt.Errorf("it inflates past the limit of %d MiB", limits.Download>>20)
		case file.UncompressedSize64 > uint64(len(data)):
			return nil, errors.New("it is compressed; use the file as it was exported")
		}
		return parse.Unzip(file)
	}
	manifest, err := read(fileManifest)
	if err != nil {
		return nil, fmt.Errorf("not a trust bundle, or a damaged one: its manifest: %w", err)
	}
	return &Bundle{manifest, func(hash model.Hash) ([]byte, error) { return read(fileParts + hash.String()) }}, nil
}
