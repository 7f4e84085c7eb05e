package search

import (
	"image"
	"testing"

	"github.com/boombuler/barcode/aztec"
	"github.com/boombuler/barcode/datamatrix"
	"github.com/boombuler/barcode/pdf417"
	"github.com/boombuler/barcode/qr"

	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// FuzzRun calls the search without the guard that package vision puts around it.
func FuzzRun(f *testing.F) {
	add := func(code image.Image, err error) {
		if err != nil {
			f.Fatal(err)
		}
		side := 2 * code.Bounds().Dx()
		pixels := make([]byte, side*2*code.Bounds().Dy())
		for i := range pixels {
			shade, _, _, _ := code.At(i%side/2, i/side/2).RGBA()
			pixels[i] = uint8(shade)
		}
		f.Add(pixels, uint8(side), false)
		f.Add(pixels, uint8(side), true)
	}
	add(qr.Encode("HC1:6BF", qr.M, qr.Auto))
	add(aztec.Encode([]byte("seal"), 25, 0))
	add(aztec.Encode([]byte("seal"), 25, 2))
	add(datamatrix.Encode("a longer seal"))
	add(pdf417.Encode("a seal", 2))
	var s Search
	f.Fuzz(func(t *testing.T, pixels []byte, width uint8, video bool) {
		w := max(int(width), raster.MinSide)
		if len(pixels)/w < raster.MinSide {
			return
		}
		for _, symbol := range s.Run(raster.Plane{Pix: pixels, W: w, H: len(pixels) / w, Stride: w}, video) {
			if len(symbol.Data) == 0 {
				t.Error("an empty symbol")
			}
		}
	})
}
