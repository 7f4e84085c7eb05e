package specimen

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"

	"github.com/boombuler/barcode/qr"
)

// PNG draws text as a QR code, large enough to scan from a screen.
func PNG(text string) ([]byte, error) {
	const pitch, quiet = 6, 4
	symbol, err := qr.Encode(text, qr.M, qr.Auto)
	if err != nil {
		return nil, fmt.Errorf("%d bytes do not fit a QR code: %w", len(text), err)
	}
	size := symbol.Bounds().Dx()
	side := (size + 2*quiet) * pitch
	picture := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	for y := range size {
		for x := range size {
			module := image.Rect(0, 0, pitch, pitch).Add(image.Pt(x+quiet, y+quiet).Mul(pitch))
			draw.Draw(picture, module, image.NewUniform(symbol.At(x, y)), image.Point{}, draw.Src)
		}
	}
	var encoded bytes.Buffer
	err = png.Encode(&encoded, picture)
	return encoded.Bytes(), err
}
