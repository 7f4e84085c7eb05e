// Package codefile finds the codes in any file that a traveller holds: a picture, a PDF document, a
// HEIC photo, a wallet's file or text. It knows each by its content.
//
// PDF and HEIC go through poppler's and libheif's tools, which are large parsers written in C++. So
// the package is for commands and the demo, and the daemon must not use it.
package codefile

import (
	"context"
	"errors"
	"fmt"
	"image"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/scanner/walletfile"
	"github.com/sealgate/sealgate/scanner/vision"
	"github.com/sealgate/sealgate/trust"
)

// maxCodes bounds the codes on all the pages of a file.
const maxCodes = 256

// Is reports whether data starts as some kind of file other than the text of a code.
func Is(data []byte) bool { return imagefile.Is(data) || walletfile.Is(data) }

// IsLong reports whether data starts as a kind of file that Read takes, and that may be longer than any text.
func IsLong(data []byte) bool {
	return imagefile.IsReadable(data) || imagefile.IsPDF(data) || imagefile.IsHEIC(data) || walletfile.IsArchive(data)
}

// Codes returns the content of each code in a file, and an error if there is none. The snapshot,
// which may be nil, helps to repair text.
func Codes(ctx context.Context, data []byte, snapshot *trust.Snapshot) (contents [][]byte, err error) {
	if !Is(data) {
		return textinput.Codes(data, snapshot), nil
	}
	codes, _, err := Read(ctx, new(vision.Reader), data)
	switch {
	case err != nil:
		return nil, err
	case len(codes) == 0 && imagefile.IsPDF(data):
		return nil, errors.New("no page of the PDF document shows a readable code; check that it is the right file")
	case len(codes) == 0:
		return nil, imagefile.ErrNoCode
	}
	for _, code := range codes {
		contents = append(contents, code.Data)
	}
	return contents, nil
}

// Read returns the codes in any file but text, and the time that the reader took. Pictures
// that show no code are no error.
func Read(ctx context.Context, reader *vision.Reader, data []byte) (codes []vision.Code, elapsed time.Duration, err error) {
	if walletfile.Is(data) {
		held, err := walletfile.Read(data)
		for _, code := range held {
			codes = append(codes, vision.Code{Data: code.Data, Text: code.Text, Symbology: code.Symbology})
		}
		return codes, 0, err
	}
	read := func(picture *image.Gray) pageResult {
		start := time.Now()
		found := reader.Read(picture)
		elapsed += time.Since(start)
		codes = append(codes, found...)
		return pageResult{found: len(found) > 0, unread: !reader.Unread().Empty()}
	}
	switch {
	case imagefile.IsPDF(data):
		err = readPDF(ctx, data, read)
		codes = withoutRepeats(codes)
	case imagefile.IsHEIC(data):
		err = readHEIC(ctx, data, read)
		codes = withoutRepeats(codes)
	case len(data) > 0 && !imagefile.Is(data):
		err = errors.New("not a PNG, JPEG, GIF or WebP image, nor a PDF, a HEIC photo, a wallet pass or a health card file")
	default:
		var picture *image.Gray
		if picture, err = imagefile.Decode(data); err == nil {
			read(picture)
		}
	}
	if err == nil && len(codes) > maxCodes {
		err = fmt.Errorf("the file has more codes than the limit of %d; give the pages of one traveller", maxCodes)
	}
	if err != nil {
		return nil, 0, err
	}
	return codes, elapsed, nil
}

// withoutRepeats keeps one of a code that is on several pages, or on a page that was drawn twice.
func withoutRepeats(codes []vision.Code) []vision.Code {
	seen := map[string]bool{}
	return slices.DeleteFunc(codes, func(code vision.Code) bool {
		repeated := seen[string(code.Data)]
		seen[string(code.Data)] = true
		return repeated
	})
}

// pageResult says whether a picture showed a code that was read, and something like one that was not.
type pageResult struct{ found, unread bool }
