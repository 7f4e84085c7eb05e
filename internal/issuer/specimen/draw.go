package specimen

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"strings"

	"github.com/boombuler/barcode/aztec"
	"github.com/boombuler/barcode/qr"
)

// The symbologies, by the names that "sealgate read" gives them.
const (
	QR         = "qr"
	Aztec      = "aztec"
	DataMatrix = "datamatrix"
	PDF417     = "pdf417"
)

const (
	quietZone       = 4 // modules
	pixelsPerModule = 6 // enough to scan from a screen
)

// Symbol is a barcode, with one pixel for each module.
type Symbol struct{ modules image.Image }

// Encode draws text in a symbology.
func Encode(text, symbology string) (s Symbol, err error) {
	switch symbology {
	case QR:
		if s.modules, err = qr.Encode(text, qr.M, qr.Auto); err != nil {
			s.modules, err = qr.Encode(text, qr.L, qr.Auto)
		}
	case Aztec:
		s.modules, err = aztec.Encode([]byte(text), 23, aztec.DEFAULT_LAYERS)
	case DataMatrix:
		s.modules, err = encodeDataMatrix(text)
	case PDF417:
		s.modules, err = encodePDF417(text)
	default:
		return s, fmt.Errorf("%q is not %s, %s, %s or %s", symbology, QR, Aztec, DataMatrix, PDF417)
	}
	if err != nil {
		return s, fmt.Errorf("%d bytes do not fit one %s symbol", len(text), symbology)
	}
	return s, nil
}

// Size is the symbol's width and height in modules, with its quiet zone.
func (s Symbol) Size() image.Point {
	return s.modules.Bounds().Size().Add(image.Pt(2*quietZone, 2*quietZone))
}

// Side is the symbol's width in modules, with its quiet zone.
func (s Symbol) Side() int { return s.Size().X }

func (s Symbol) dark(x, y int) bool {
	at := image.Pt(x-quietZone, y-quietZone)
	return at.In(s.modules.Bounds()) && color.GrayModel.Convert(s.modules.At(at.X, at.Y)).(color.Gray).Y < 128
}

// picture centres the symbol on an area of size modules.
func (s Symbol) picture(size image.Point) *image.Paletted {
	picture := image.NewPaletted(image.Rectangle{Max: size.Mul(pixelsPerModule)}, color.Palette{color.White, color.Black})
	margin := size.Sub(s.Size()).Div(2)
	for y := range size.Y {
		row := picture.Pix[y*pixelsPerModule*picture.Stride:]
		for x := range size.X {
			if s.dark(x-margin.X, y-margin.Y) {
				for i := range pixelsPerModule * pixelsPerModule {
					row[i/pixelsPerModule*picture.Stride+x*pixelsPerModule+i%pixelsPerModule] = 1
				}
			}
		}
	}
	return picture
}

// PNG returns the symbol as a picture.
func (s Symbol) PNG() ([]byte, error) {
	var encoded bytes.Buffer
	err := png.Encode(&encoded, s.picture(s.Size()))
	return encoded.Bytes(), err
}

// SVG returns the symbol as a drawing, for print, with modules of that many millimetres.
func (s Symbol) SVG(module float64) string {
	var path strings.Builder
	size := s.Size()
	for y := range size.Y {
		for x := 0; x < size.X; x++ {
			start := x
			for s.dark(x, y) {
				x++
			}
			if x > start {
				fmt.Fprintf(&path, "M%d %dh%dv1H%dz", start, y, x-start, start)
			}
		}
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.1fmm" height="%.1fmm" viewBox="0 0 %[3]d %[4]d" shape-rendering="crispEdges">`+
		`<rect width="%[3]d" height="%[4]d" fill="#fff"/><path d="%[5]s"/></svg>`, module*float64(size.X), module*float64(size.Y), size.X, size.Y, &path)
}

// GIF returns symbols as a loop, as a wallet shows a series.
func GIF(symbols []Symbol) ([]byte, error) {
	const centiseconds = 40
	var size image.Point
	for _, s := range symbols {
		size = image.Pt(max(size.X, s.Size().X), max(size.Y, s.Size().Y))
	}
	var loop gif.GIF
	for _, s := range symbols {
		loop.Image, loop.Delay = append(loop.Image, s.picture(size)), append(loop.Delay, centiseconds)
	}
	var encoded bytes.Buffer
	err := gif.EncodeAll(&encoded, &loop)
	return encoded.Bytes(), err
}

// PNG draws text as a QR code.
func PNG(text string) ([]byte, error) {
	symbol, err := Encode(text, QR)
	if err != nil {
		return nil, err
	}
	return symbol.PNG()
}
