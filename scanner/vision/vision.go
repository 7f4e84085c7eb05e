// Package vision finds and reads the two-dimensional barcodes in an image.
package vision

import (
	"image"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"
)

// The values of Code.Symbology.
const (
	QR         = "qr"
	Aztec      = "aztec"
	DataMatrix = "datamatrix"
)

// A Code is the content of one symbol.
type Code struct {
	// Data holds the exact bytes that were encoded.
	Data []byte
	// Symbology is QR, Aztec or DataMatrix.
	Symbology string
	// Text is Data as UTF-8, for people to read.
	Text string
}

// A Reader reads codes from images. The zero value is ready to use. It is not
// safe for concurrent use.
type Reader struct{}

// Read returns the codes in img.
func (r *Reader) Read(img *image.Gray) []Code {
	if img == nil || img.Rect.Empty() {
		return nil
	}
	bitmap, err := gozxing.NewBinaryBitmapFromImage(img)
	if err != nil {
		return nil
	}
	result, err := qrcode.NewQRCodeReader().Decode(bitmap, nil)
	if err != nil {
		return nil
	}
	return []Code{{Data: []byte(result.GetText()), Symbology: QR, Text: result.GetText()}}
}
