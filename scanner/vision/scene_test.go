package vision_test

import (
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/boombuler/barcode"
	"github.com/boombuler/barcode/aztec"
	"github.com/boombuler/barcode/datamatrix"
	"github.com/boombuler/barcode/qr"

	"github.com/sealgate/sealgate/scanner/vision"
)

var symbologies = []string{vision.QR, vision.Aztec, vision.DataMatrix}

// A symbol is rows of modules, true for ink.
type symbol [][]bool

func encode(t testing.TB, symbology, text string) symbol {
	t.Helper()
	var code barcode.Barcode
	var err error
	switch symbology {
	case vision.QR:
		code, err = qr.Encode(text, qr.Q, qr.Auto)
	case vision.Aztec:
		code, err = aztec.Encode([]byte(text), 25, 0)
	default:
		code, err = datamatrix.Encode(text)
	}
	if err != nil {
		t.Fatal(err)
	}
	s := make(symbol, code.Bounds().Dy())
	for y := range s {
		for x := range code.Bounds().Dx() {
			s[y] = append(s[y], color.GrayModel.Convert(code.At(x, y)).(color.Gray).Y < 128)
		}
	}
	return s
}

// payload returns text that looks like a health certificate's.
func payload(seed uint64, length int) string {
	const alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ $%*+-./:"
	random := rand.New(rand.NewPCG(seed, 1))
	text := make([]byte, length)
	for i := range text {
		text[i] = alphabet[random.IntN(len(alphabet))]
	}
	return string(text)
}

// flat draws a symbol as a generator would, with hard edges.
func (s symbol) flat(pitch float64, quiet int) *image.Gray {
	img := image.NewGray(image.Rect(0, 0, int(float64(len(s[0])+2*quiet)*pitch+0.5), int(float64(len(s)+2*quiet)*pitch+0.5)))
	for i := range img.Pix {
		x, y := (float64(i%img.Stride)+0.5)/pitch, (float64(i/img.Stride)+0.5)/pitch
		if !s.ink(x-float64(quiet), y-float64(quiet)) {
			img.Pix[i] = 255
		}
	}
	return img
}

func (s symbol) ink(x, y float64) bool {
	return x >= 0 && y >= 0 && int(y) < len(s) && int(x) < len(s[0]) && s[int(y)][int(x)]
}

// A shot describes how a camera sees a symbol.
type shot struct {
	pitch, angle       float64
	tilt               float64 // how much nearer one side is than the middle
	barrel, curl       float64 // how far the sides bow, as a share of the symbol
	blur, motion       float64 // in modules
	noise              float64 // in grey levels
	glare, shade       float64
	dots               float64 // the radius of round modules
	inverted, mirrored bool
}

func (c shot) of(s symbol) *image.Gray {
	w, h := float64(len(s[0])), float64(len(s))
	span := max(w, h)
	side := int((span*(1.45+3*c.tilt) + 8) * c.pitch)
	sin, cos := math.Sincos(c.angle)
	ink := func(px, py float64) bool {
		x, y := (px-float64(side)/2)/c.pitch/span, (py-float64(side)/2)/c.pitch/span
		if c.mirrored {
			x = -x
		}
		k := (1 + 8*c.barrel*(x*x+y*y)) / (1 + 2*c.tilt*x)
		x, y = k*(x*cos+y*sin), k*(y*cos-x*sin)
		x, y = x*span+w/2, (y+4*c.curl*x*x)*span+h/2
		return s.ink(x, y) && (c.dots == 0 || math.Hypot(x-math.Floor(x)-0.5, y-math.Floor(y)-0.5) < c.dots)
	}
	light := make([]float64, side*side)
	for i := range light {
		for _, d := range [...][2]float64{{0.125, 0.375}, {0.375, 0.875}, {0.625, 0.125}, {0.875, 0.625}} {
			if ink(float64(i%side)+d[0], float64(i/side)+d[1]) == c.inverted {
				light[i] += 0.25
			}
		}
	}
	gauss := func(d float64) float64 { return math.Exp(-d * d / (2*c.blur*c.blur + 1e-9)) }
	light = smear(smear(light, 1, c.pitch, gauss), side, c.pitch, gauss)
	light = smear(light, 1, c.pitch, func(d float64) float64 { return min(max((c.motion/2-math.Abs(d))*c.pitch+0.5, 0), 1) })

	img := image.NewGray(image.Rect(0, 0, side, side))
	random := rand.New(rand.NewPCG(2, 3))
	for i, v := range light {
		x, y := float64(i%side)/float64(side), float64(i/side)/float64(side)
		v = (40 + 170*v) * (1 - c.shade*x)
		v += (255 - v) * c.glare * math.Exp(-((x-0.4)*(x-0.4)+(y-0.55)*(y-0.55))/0.02)
		img.Pix[i] = uint8(min(max(v+c.noise*random.NormFloat64(), 0), 255))
	}
	return img
}

// smear convolves with a kernel that is given by the distance in modules.
func smear(in []float64, step int, pitch float64, kernel func(float64) float64) []float64 {
	out, total := make([]float64, len(in)), 0.0
	for d := -int(1.5 * pitch); d <= int(1.5*pitch); d++ {
		if weight := kernel(float64(d) / pitch); weight > 0.01 {
			total += weight
			for i := range out {
				out[i] += weight * in[min(max(i+d*step, 0), len(in)-1)]
			}
		}
	}
	for i := range out {
		out[i] /= total
	}
	return out
}

func blank(w, h int, shade uint8) *image.Gray {
	img := image.NewGray(image.Rect(0, 0, w, h))
	for i := range img.Pix {
		img.Pix[i] = shade
	}
	return img
}

func paste(onto, img *image.Gray, x, y int) {
	for row := range img.Rect.Dy() {
		copy(onto.Pix[onto.PixOffset(x, y+row):], img.Pix[row*img.Stride:][:img.Rect.Dx()])
	}
}

func expect(t *testing.T, img *image.Gray, symbology, data string) vision.Code {
	t.Helper()
	codes := new(vision.Reader).Read(img)
	if len(codes) != 1 {
		t.Fatalf("read %d codes, want 1", len(codes))
	}
	if codes[0].Symbology != symbology || string(codes[0].Data) != data {
		t.Fatalf("read %s %.60q, want %s %.60q", codes[0].Symbology, codes[0].Data, symbology, data)
	}
	return codes[0]
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("slow under the race detector, and runs on one goroutine")
	}
}
