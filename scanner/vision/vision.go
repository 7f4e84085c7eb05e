// Package vision finds and reads the QR, Aztec, Data Matrix and PDF417 codes in an image.
//
//	var reader vision.Reader
//	for _, code := range reader.Read(frame) {
//		fmt.Println(code.Symbology, code.Text)
//	}
//
// A code may lie anywhere and at any angle, be light on dark or mirrored, and be
// bent by a lens or by curled paper. Every code returned has passed its
// Reed-Solomon check. Nothing in an image makes Read panic, and the time that it
// takes is bounded by the image's size.
package vision

import (
	"image"

	"github.com/sealgate/sealgate/scanner/vision/internal/message"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
	"github.com/sealgate/sealgate/scanner/vision/internal/search"
)

// The values of Code.Symbology.
const (
	QR         = message.QR
	Aztec      = message.Aztec
	DataMatrix = message.DataMatrix
	PDF417     = message.PDF417
)

// A Code is the content of one symbol.
type Code struct {
	// Data holds the exact bytes that were encoded, with no conversion and no ECI marks.
	Data []byte
	// Symbology is QR, Aztec, DataMatrix or PDF417.
	Symbology string
	// Text is Data as UTF-8, for people to read. It follows the character sets that
	// the symbol declares, and guesses where it declares none. Check signatures on Data.
	Text string
}

// A Reader reads codes from images. The zero value is ready to use. It keeps its
// buffers from one image to the next, and is not safe for concurrent use.
type Reader struct {
	// Video marks the images as frames of a stream. A frame with no sign of a code is then abandoned
	// sooner, since the next frame is more likely to succeed than a costly retry.
	Video bool

	search search.Search
	unread image.Rectangle
}

// Read returns the codes in img, up to 256, from top to bottom. It neither changes img
// nor keeps it, and the codes stay valid after the next call.
func (r *Reader) Read(img *image.Gray) (codes []Code) {
	// Images are untrusted input, and a panic on one must not stop the gate.
	defer func() {
		if recover() != nil {
			r.search, codes = search.Search{}, nil
		}
	}()
	r.unread = image.Rectangle{}
	if img == nil {
		return nil
	}
	w, h := img.Rect.Dx(), img.Rect.Dy()
	if min(w, h) < raster.MinSide {
		return nil
	}
	if truncated := img.Stride < w || len(img.Pix) < w || (len(img.Pix)-w)/img.Stride < h-1; truncated {
		return nil
	}
	for _, symbol := range r.search.Run(raster.Plane{Pix: img.Pix, W: w, H: h, Stride: img.Stride}, r.Video) {
		codes = append(codes, Code{Data: symbol.Data, Symbology: symbol.Symbology, Text: symbol.Text()})
	}
	if outline, ok := r.search.Unread(); ok {
		r.unread = raster.Bounds(outline, w, h).Add(img.Rect.Min)
	}
	return codes
}

// Unread returns the part of the last image that looked like a code but could not be read, or an
// empty rectangle. It is a hint, by which a camera can adjust its exposure.
func (r *Reader) Unread() image.Rectangle { return r.unread }
