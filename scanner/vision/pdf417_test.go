package vision_test

import (
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/scanner/vision"
)

var boardingPass = specimen.BoardingPass(time.Date(2030, 1, 31, 0, 0, 0, 0, time.UTC))

// stacked returns zint's PDF417 or PDF417COMP with that many data columns, and rows three modules high.
func stacked(t *testing.T, kind, data string, cols int, options ...string) (s symbol) {
	t.Helper()
	width := 17*(cols+4) + 1
	if kind == "PDF417COMP" {
		width -= 2 * 17
	}
	for _, row := range zint(t, kind, data, append(options, "--binary", fmt.Sprint("--cols=", cols))...) {
		s = append(s, row[:width], slices.Clone(row[:width]), slices.Clone(row[:width]))
	}
	return s
}

// expectInVideo is expect, for a frame as well as a still.
func expectInVideo(t *testing.T, img *image.Gray, data string) {
	t.Helper()
	expect(t, img, vision.PDF417, data)
	if codes := (&vision.Reader{Video: true}).Read(img); len(codes) != 1 || string(codes[0].Data) != data {
		t.Errorf("as video, read %q", codes)
	}
}

func TestPDF417Content(t *testing.T) {
	var everyByte []byte
	for b := range 256 {
		everyByte = append(everyByte, byte(b))
	}
	for _, c := range []struct {
		name, kind, data string
		cols             int
		options          []string
	}{
		{"every character of text", "PDF417", "\t\n\r" + string(everyByte[32:127]) + "aBc;d1;;;e", 5, nil},
		{"every byte", "PDF417", string(everyByte), 8, nil},
		{"whole groups of bytes", "PDF417", string(everyByte[200:224]), 3, nil},
		{"digits", "PDF417", strings.Repeat("0012345", 20), 4, nil},
		{"compact", "PDF417COMP", boardingPass, 4, nil},
		{"one column", "PDF417", boardingPass, 1, nil},
		{"three rows", "PDF417", boardingPass, 30, nil},
		{"two check words", "PDF417", boardingPass, 4, []string{"--secure=0"}},
		{"512 check words", "PDF417", payload(1, 400), 16, []string{"--secure=8"}},
		{"Macro", "PDF417", boardingPass, 4, []string{"--structapp=2,3,017053"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := stacked(t, c.kind, c.data, c.cols, c.options...)
			expect(t, s.flat(1, 5), vision.PDF417, c.data)
			expect(t, s.flat(2.5, 0), vision.PDF417, c.data)
		})
	}
	cyrillic := stacked(t, "PDF417", "\xbc\xd8\xe0", 2, "--eci=7").flat(2, 2)
	if code := expect(t, cyrillic, vision.PDF417, "\xbc\xd8\xe0"); code.Text != "Мир" {
		t.Errorf("with an ECI, the text is %q", code.Text)
	}
}

func TestPDF417CameraFaults(t *testing.T) {
	skipIfShort(t)
	s := stacked(t, "PDF417", boardingPass, 4, "--secure=3")
	for name, c := range map[string]shot{
		"two pixels a module": {pitch: 2, blur: 0.3, noise: 4},
		"perspective":         {pitch: 3, tilt: 0.2},
		"blur":                {pitch: 3, blur: 0.7, noise: 3},
		"motion":              {pitch: 3, motion: 1.8},
		"glare and shade":     {pitch: 2.5, glare: 0.8, shade: 0.6, noise: 2},
		"curl":                {pitch: 2.5, curl: 0.05, barrel: 0.02},
		"inverted, mirrored":  {pitch: 2.5, inverted: true, mirrored: true},
	} {
		for _, c.angle = range []float64{0, 0.8, math.Pi / 2, 3.6} {
			t.Run(fmt.Sprint(name, " at ", c.angle), func(t *testing.T) { expectInVideo(t, c.of(s), boardingPass) })
		}
	}
}

func TestPDF417PaperFaults(t *testing.T) {
	s := stacked(t, "PDF417", boardingPass, 5, "--secure=3")
	const pitch, quiet = 3, 20
	clean := s.flat(pitch, quiet)
	w, h, random := clean.Rect.Dx(), clean.Rect.Dy(), rand.New(rand.NewPCG(4, 17))
	without := func(from, to int) func(x, y int) uint8 {
		return func(x, y int) uint8 {
			if module := x/pitch - quiet; module >= from && module < to {
				return 255
			}
			return clean.GrayAt(x, y).Y
		}
	}
	for name, shade := range map[string]func(x, y int) uint8{
		"no start":      without(0, 30),
		"no stop":       without(len(s[0])-35, len(s[0])),
		"a lost column": without(4*17, 5*17),
		"faded":         func(x, y int) uint8 { return 170 + clean.GrayAt(x, y).Y/10 + uint8(random.IntN(7)) },
		"spread ink":    func(x, y int) uint8 { return min(clean.GrayAt(x, y).Y, clean.GrayAt(max(x-1, 0), y).Y) },
		"folded": func(x, y int) uint8 {
			past := max(x-w*9/20, 0)
			return clean.GrayAt(min(x+past/6, w-1), min(max(y-past/5, 0), h-1)).Y
		},
	} {
		img := blank(w, h, 0)
		for i := range img.Pix {
			img.Pix[i] = shade(i%w, i/w)
		}
		t.Run(name, func(t *testing.T) { expectInVideo(t, img, boardingPass) })
	}
}

func TestPDF417DamageNeverMisreads(t *testing.T) {
	skipIfShort(t)
	var reader vision.Reader
	random := rand.New(rand.NewPCG(5, 5))
	read, unread := 0, 0
	for level := range 4 {
		whole := stacked(t, "PDF417", boardingPass, 4, fmt.Sprint("--secure=", level)).flat(2, 4)
		for trial := range 50 {
			img := blank(whole.Rect.Dx(), whole.Rect.Dy(), 0)
			paste(img, whole, 0, 0)
			for range trial / 2 {
				paste(img, blank(6, 6, uint8(255*random.IntN(2))), 76+random.IntN(130), random.IntN(img.Rect.Dy()-6))
			}
			for _, code := range reader.Read(img) {
				if read++; string(code.Data) != boardingPass {
					t.Fatalf("level %d, trial %d: read %q", level, trial, code.Data)
				}
			}
			if !reader.Unread().Empty() {
				unread++
			}
		}
	}
	if read < 40 || unread < 40 {
		t.Errorf("of 200 symbols, %d were read and %d reported unread", read, unread)
	}
}

func TestPassBesideProof(t *testing.T) {
	skipIfShort(t)
	pass, proof := shot{pitch: 2.5, angle: 0.3, blur: 0.3, noise: 2}.of(stacked(t, "PDF417", boardingPass, 4)), payload(3, 300)
	for _, symbology := range []string{vision.QR, vision.Aztec, vision.DataMatrix, vision.PDF417} {
		s, c := stacked(t, "PDF417", proof, 6), shot{pitch: 2.5, angle: 2, blur: 0.3, noise: 2}
		if symbology != vision.PDF417 {
			s, c.pitch, c.blur = encode(t, symbology, proof), 5, 0.45
		}
		frame := blank(1280, 720, 210)
		paste(frame, pass, 0, 100)
		paste(frame, c.of(s), 540, 10)
		for _, video := range []bool{false, true} {
			var got []string
			for _, code := range (&vision.Reader{Video: video}).Read(frame) {
				got = append(got, code.Text)
			}
			if len(got) != 2 || !slices.Contains(got, boardingPass) || !slices.Contains(got, proof) {
				t.Errorf("%s, video %v: read %.20q", symbology, video, got)
			}
		}
	}
}

func TestPDF417CloseAboveOneAnother(t *testing.T) {
	want := []string{boardingPass, payload(1, 60), payload(2, 60)}
	for _, kind := range []string{"PDF417", "PDF417COMP"} {
		frame, y := blank(800, 600, 255), 20
		for _, data := range want {
			img := stacked(t, kind, data, 6).flat(3, 2) // the least quiet zone that the standard allows
			paste(frame, img, 50, y)
			y += img.Rect.Dy()
		}
		for _, video := range []bool{false, true} {
			var got []string
			for _, code := range (&vision.Reader{Video: video}).Read(frame) {
				got = append(got, string(code.Data))
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s, video %v: read %.20q", kind, video, got)
			}
		}
	}
}

func TestPassAtTheFootOfAPage(t *testing.T) {
	page, random := blank(1240, 1754, 255), rand.New(rand.NewPCG(6, 6))
	for y := 20; y < 1600; y += 24 { // strokes, like those of letters
		for x := 20; x < 1200; x += 4 + random.IntN(8) {
			paste(page, blank(1+random.IntN(7), 8+random.IntN(9), 0), x, y)
		}
	}
	paste(page, stacked(t, "PDF417", boardingPass, 5).flat(2, 2), 900, 1650)
	expect(t, page, vision.PDF417, boardingPass)
}
