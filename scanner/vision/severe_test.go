package vision_test

import (
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sealgate/sealgate/scanner/vision"
)

// warp redraws a square image. from takes and returns points from −1 to 1.
func warp(img *image.Gray, from func(x, y float64) (float64, float64)) *image.Gray {
	side := img.Rect.Dx()
	out, half := blank(side, side, 0), float64(side)/2
	for i := range out.Pix {
		sum := 0
		for k := range 9 {
			x, y := from((float64(i%side)+(float64(k%3)+0.5)/3)/half-1, (float64(i/side)+(float64(k/3)+0.5)/3)/half-1)
			if math.Abs(x) < 1 && math.Abs(y) < 1 {
				sum += int(img.GrayAt(int((x+1)*half), int((y+1)*half)).Y)
			} else {
				sum += 210
			}
		}
		out.Pix[i] = uint8(sum / 9)
	}
	return out
}

// relight changes each pixel of a square image, given its position from −1 to 1.
func relight(img *image.Gray, light func(v, x, y float64) float64) *image.Gray {
	side := img.Rect.Dx()
	for i, v := range img.Pix {
		img.Pix[i] = uint8(min(light(float64(v), float64(2*(i%side))/float64(side)-1, float64(2*(i/side))/float64(side)-1), 255))
	}
	return img
}

func TestSevereFaults(t *testing.T) {
	skipIfShort(t)
	qr := []string{vision.QR}
	for name, c := range map[string]struct {
		symbologies []string
		draw        func(symbol) *image.Gray
	}{
		"steep across the diagonal": {qr, func(s symbol) *image.Gray {
			return warp(shot{pitch: 12, angle: math.Pi / 4}.of(s), func(x, y float64) (float64, float64) { return x, 3 * y })
		}},
		"steep along a side": {qr, func(s symbol) *image.Gray {
			return warp(shot{pitch: 12, tilt: 0.1}.of(s), func(x, y float64) (float64, float64) { return 3 * (0.8*x + 0.6*y), 0.8*y - 0.6*x })
		}},
		"bottle": {[]string{vision.QR, vision.Aztec}, func(s symbol) *image.Gray {
			return warp(shot{pitch: 8, blur: 0.1}.of(s), func(x, y float64) (float64, float64) { return math.Asin(1.45*x) / 1.45, y * (1 + 0.15*x*x) })
		}},
		"defocus": {qr, shot{pitch: 6, angle: 0.4, tilt: 0.03, blur: 0.68, noise: 2}.of},
		"patches of sun": {[]string{vision.QR, vision.DataMatrix}, func(s symbol) *image.Gray {
			return relight(shot{pitch: 6, angle: 0.2, blur: 0.15}.of(s), func(v, x, y float64) float64 {
				return v * (0.9 + 0.65*math.Tanh(12*(math.Sin(5*x+1)*math.Sin(6*y)-0.3)))
			})
		}},
		"small dots": {symbologies, shot{pitch: 8, angle: 0.3, blur: 0.08, dots: 0.33}.of},
	} {
		for _, symbology := range c.symbologies {
			t.Run(name+"/"+symbology, func(t *testing.T) {
				text := payload(3, 60)
				expect(t, c.draw(encode(t, symbology, text)), symbology, text)
			})
		}
	}
}

// This symbol is too bent for the first search, and for the retries of its own area.
func TestStillWithASureSymbolIsRetriedWhole(t *testing.T) {
	skipIfShort(t)
	text, page := payload(3, 30), blank(480, 400, 210)
	flat := shot{pitch: 6, blur: 0.2, noise: 3}.of(encode(t, vision.DataMatrix, text))
	paste(page, warp(flat, func(x, y float64) (float64, float64) { return math.Asin(1.6*x) / 1.6, y * (1 + 0.15*x*x) }), 20, 10)
	expect(t, page, vision.DataMatrix, text)
}

// Level Q corrects errors in a quarter of the codewords, so a third can only be read as erasures.
func TestReflectionHidesAThird(t *testing.T) {
	text := payload(5, 150)
	s := encode(t, vision.QR, text)
	for _, row := range s[len(s)-27:] {
		clear(row[len(s)-27:])
	}
	expect(t, shot{pitch: 4, angle: 0.5, blur: 0.2, noise: 2}.of(s), vision.QR, text)
}

func TestOneFinderIsEnough(t *testing.T) {
	text := payload(5, 60)
	for kept := range 3 {
		t.Run(fmt.Sprint(kept), func(t *testing.T) {
			s := encode(t, vision.QR, text)
			for i, corner := range [...]image.Point{{}, {X: len(s) - 7}, {Y: len(s) - 7}} {
				for y := 0; y < 7 && i != kept; y++ {
					clear(s[corner.Y+y][corner.X:][:7])
				}
			}
			page := blank(1000, 800, 210)
			paste(page, shot{pitch: 6, angle: 0.5 + float64(kept), blur: 0.2, noise: 2}.of(s), 300, 200)
			expect(t, page, vision.QR, text)
		})
	}
}

// Erasures and restoring both guess more than plain correction does.
func TestBlotsAndBlurNeverMisread(t *testing.T) {
	skipIfShort(t)
	random := rand.New(rand.NewPCG(8, 9))
	var reader vision.Reader
	for _, symbology := range symbologies {
		read := 0
		const rounds = 40
		for round := range rounds {
			text := payload(uint64(round), 2+round%4*6)
			s := encode(t, symbology, text)
			side := 2 + round*len(s)/60
			left, top := random.IntN(len(s)-side), random.IntN(len(s)-side)
			for i := range side * side {
				s[top+i/side][left+i%side] = round%2 == 0
			}
			for _, code := range reader.Read(shot{pitch: 4, angle: float64(round), blur: 0.2 * float64(1+round%3), noise: 3}.of(s)) {
				if read++; string(code.Data) != text {
					t.Errorf("%s: read %q for %q", symbology, code.Data, text)
				}
			}
		}
		if read < 2 || read > rounds-5 {
			t.Errorf("%s: read %d of %d, so the damage does not span the limit", symbology, read, rounds)
		}
	}
}
