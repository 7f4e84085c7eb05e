package vision_test

import (
	"bytes"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/scanner/vision"
)

func TestCameraFaults(t *testing.T) {
	skipIfShort(t)
	shots := map[string]shot{
		"square on":   {pitch: 3},
		"upside down": {pitch: 3, angle: math.Pi, blur: 0.2},
		"diagonal":    {pitch: 3, angle: math.Pi / 4, blur: 0.2},
		"small":       {pitch: 2.5, angle: 2, blur: 0.25, noise: 4},
		"perspective": {pitch: 4, angle: 4, tilt: 0.18, blur: 0.2},
		"lens":        {pitch: 4, angle: 5, barrel: 0.035, blur: 0.2},
		"curl":        {pitch: 3.5, angle: 0.3, curl: 0.06, blur: 0.2},
		"blur":        {pitch: 3.5, angle: 1, blur: 0.45, noise: 2},
		"motion":      {pitch: 4, angle: 0.2, motion: 1.4, blur: 0.15, noise: 2},
		"noise":       {pitch: 4, angle: 3, blur: 0.2, noise: 25},
		"glare":       {pitch: 3, angle: 1.3, blur: 0.2, glare: 0.75, noise: 3},
		"shade":       {pitch: 3, angle: 2.6, blur: 0.2, shade: 0.85, noise: 2},
		"inverted":    {pitch: 3, angle: 0.6, blur: 0.2, inverted: true},
		"mirrored":    {pitch: 3, angle: 5.5, blur: 0.2, mirrored: true},
		"dots":        {pitch: 6, angle: 0.1, blur: 0.08, dots: 0.45},
	}
	for _, symbology := range symbologies {
		for _, length := range []int{14, 330} {
			text := payload(uint64(length), length)
			s := encode(t, symbology, text)
			for name, c := range shots {
				t.Run(fmt.Sprint(symbology, "/", length, "/", name), func(t *testing.T) { expect(t, c.of(s), symbology, text) })
			}
		}
	}
}

// The bend here is several modules, which no flat grid survives.
func TestLargestSymbolsBent(t *testing.T) {
	for symbology, size := range map[string]struct{ length, side int }{vision.QR: {2400, 177}, vision.Aztec: {2300, 151}, vision.DataMatrix: {1550, 144}} {
		t.Run(symbology, func(t *testing.T) {
			text := payload(1, size.length)
			s := encode(t, symbology, text)
			if len(s) != size.side {
				t.Fatalf("the specimen has %d modules a side, want %d", len(s), size.side)
			}
			expect(t, shot{pitch: 3, angle: 0.4, barrel: 0.015, curl: 0.03, blur: 0.2, noise: 3}.of(s), symbology, text)
		})
	}
}

func TestGeneratedPictures(t *testing.T) {
	text := payload(4, 200)
	for _, symbology := range symbologies {
		s := encode(t, symbology, text)
		for _, pitch := range []float64{1, 1.1, 1.5, 2, 2.05, 3.3, 17} {
			for _, quiet := range []int{0, 3} {
				t.Run(fmt.Sprint(symbology, "/", pitch, "/", quiet), func(t *testing.T) { expect(t, s.flat(pitch, quiet), symbology, text) })
			}
		}
		for _, y := range []int{300, 301} {
			t.Run(fmt.Sprint(symbology, "/tiny on a page/", y), func(t *testing.T) {
				page := blank(1300, 1000, 255)
				paste(page, s.flat(1, 0), 700, y)
				expect(t, page, symbology, text)
			})
		}
		t.Run(symbology+"/light to the edge", func(t *testing.T) {
			img := s.flat(4, 0)
			for i := range img.Pix {
				img.Pix[i] ^= 255
			}
			expect(t, img, symbology, text)
		})
	}
}

// The smallest symbols give a locator the fewest features, and how few depends on the content.
func TestSmallestDrawings(t *testing.T) {
	for _, symbology := range symbologies {
		for seed := range 150 {
			text := payload(uint64(seed), 1+seed%5)
			s := encode(t, symbology, text)
			for _, pitch := range []float64{1, 2, 2.4, 4} {
				for _, quiet := range []int{0, 2} {
					img := s.flat(pitch, quiet)
					for i := range img.Pix {
						img.Pix[i] ^= uint8(seed % 2 * 255)
					}
					if codes := new(vision.Reader).Read(img); len(codes) != 1 || codes[0].Text != text {
						t.Errorf("%s %q at %v pixels, quiet zone %d, inverted %v: read %q", symbology, text, pitch, quiet, seed%2 == 1, codes)
					}
				}
			}
		}
	}
}

// In these a slanting line through the data passes for a side. A frame of video gets no second try.
func TestSmallDataMatrixWhateverItHolds(t *testing.T) {
	reader := vision.Reader{Video: true}
	for seed := range 500 {
		text := payload(uint64(seed), 1+seed%12)
		if codes := reader.Read(encode(t, vision.DataMatrix, text).flat(5, 3)); len(codes) != 1 || codes[0].Text != text {
			t.Errorf("%q: read %q", text, codes)
		}
	}
}

// A still image has no next frame, so it gets every retry at any size.
func TestShrunkPhotoIsNoFrame(t *testing.T) {
	text := payload(9, 14)
	code := shot{pitch: 12, angle: 0.1, blur: 0.05, dots: 0.3}.of(encode(t, vision.DataMatrix, text))
	for _, size := range []image.Point{{800, 600}, {1280, 720}, {1280, 960}, {1200, 1600}} {
		t.Run(size.String(), func(t *testing.T) {
			photo := blank(size.X, size.Y, 205)
			random := rand.New(rand.NewPCG(1, 1))
			for i := range photo.Pix {
				photo.Pix[i] += uint8(random.IntN(10))
			}
			paste(photo, code, 100, 100)
			expect(t, photo, vision.DataMatrix, text)
		})
	}
}

func TestDamagedQR(t *testing.T) {
	text := payload(5, 300)
	cover := func(s symbol, r image.Rectangle) {
		for y := r.Min.Y; y < r.Max.Y; y++ {
			clear(s[y][r.Min.X:r.Max.X])
		}
	}
	n := len(encode(t, vision.QR, text))
	for name, r := range map[string]image.Rectangle{
		"logo":                  image.Rect(n/2-9, n/2-9, n/2+9, n/2+9),
		"no corner finder":      image.Rect(0, 0, 9, 9),
		"no top right finder":   image.Rect(n-11, 0, n, 9),
		"no bottom left finder": image.Rect(0, n-11, 9, n),
	} {
		t.Run(name, func(t *testing.T) {
			s := encode(t, vision.QR, text)
			cover(s, r)
			expect(t, shot{pitch: 4, angle: 0.5, tilt: 0.03, blur: 0.2}.of(s), vision.QR, text)
		})
	}
	t.Run("on black with no quiet zone", func(t *testing.T) {
		page := blank(500, 500, 0)
		paste(page, encode(t, vision.QR, text).flat(5, 0), 40, 50)
		expect(t, page, vision.QR, text)
	})
}

// However much is damaged, the answer is the text or nothing.
func TestDamageNeverMisreads(t *testing.T) {
	skipIfShort(t)
	random := rand.New(rand.NewPCG(6, 7))
	var reader vision.Reader
	for _, symbology := range symbologies {
		read := 0
		const rounds = 60
		for round := range rounds {
			text := payload(uint64(round), 1+round%3*4)
			s := encode(t, symbology, text)
			for range round * len(s) * len(s) / 400 {
				x, y := 1+random.IntN(len(s)-2), 1+random.IntN(len(s)-2)
				s[y][x] = !s[y][x]
			}
			for _, code := range reader.Read(s.flat(3, 2)) {
				if read++; string(code.Data) != text {
					t.Errorf("%s: read %q for %q", symbology, code.Data, text)
				}
			}
		}
		if read < 3 || read > rounds-10 {
			t.Errorf("%s: read %d of %d, so the damage does not span the limit", symbology, read, rounds)
		}
	}
}

func TestSeveralCodes(t *testing.T) {
	page := blank(900, 1200, 210)
	var want []string
	for i := range 12 {
		symbology, text := vision.QR, payload(uint64(i/2*2), 40) // pairs of identical codes, in a regular grid
		if i >= 8 {
			symbology = symbologies[1+i%2]
		}
		paste(page, shot{pitch: 4, blur: 0.2, noise: 2}.of(encode(t, symbology, text)), 20+i%3*280, 10+i/3*280+i%3*12+i/8*30)
		want = append(want, symbology+" "+text)
	}
	var got []string
	for _, code := range new(vision.Reader).Read(page) {
		got = append(got, code.Symbology+" "+code.Text)
	}
	if !slices.Equal(got[:min(8, len(got))], want[:8]) || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("read\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// A frame leaves out some sizes once a code is read, which must not lose a larger, blurred one.
func TestTwoSizesInAFrame(t *testing.T) {
	reader := vision.Reader{Video: true}
	for _, symbology := range symbologies {
		frame := blank(1280, 720, 150)
		paste(frame, shot{pitch: 12, angle: 1.2, blur: 0.45, noise: 4}.of(encode(t, symbology, payload(2, 20))), 0, 0)
		paste(frame, shot{pitch: 4, blur: 0.2, noise: 4}.of(encode(t, vision.QR, payload(3, 40))), 900, 450)
		if codes := reader.Read(frame); len(codes) != 2 || codes[0].Text != payload(2, 20) || codes[1].Text != payload(3, 40) {
			t.Errorf("%s above a small QR code: read %q", symbology, codes)
		}
	}
}

// The clear QR codes of a frame are read first, which must neither hide another code nor repeat one.
func TestCodeBesideClearQR(t *testing.T) {
	skipIfShort(t)
	reader := vision.Reader{Video: true}
	proof, other := payload(3, 400), payload(4, 60)
	for _, symbology := range symbologies {
		for _, c := range []shot{{pitch: 2.5, angle: 0.8, blur: 0.3, noise: 2}, {pitch: 6, angle: 2, blur: 0.4, noise: 4}} {
			frame := blank(1280, 720, 210)
			paste(frame, shot{pitch: 4, angle: 0.2, blur: 0.2, noise: 2}.of(encode(t, vision.QR, proof)), 0, 0)
			paste(frame, c.of(encode(t, symbology, other)), 720, 250)
			if codes := reader.Read(frame); len(codes) != 2 || codes[0].Text != proof || codes[1].Text != other {
				t.Errorf("%s at %v pixels a module: read %.20q", symbology, c.pitch, codes)
			}
		}
	}
}

func TestUnread(t *testing.T) {
	whole := encode(t, vision.QR, payload(5, 300))
	ruined := encode(t, vision.QR, payload(5, 300))
	for _, row := range ruined[10 : len(ruined)-10] {
		slices.Reverse(row[10:])
	}
	reader := vision.Reader{Video: true}
	for _, c := range []struct {
		name   string
		code   symbol
		unread bool
	}{{"ruined", ruined, true}, {"whole", whole, false}, {"ruined again", ruined, true}, {"empty", nil, false}} {
		frame := blank(1280, 720, 200)
		if c.code != nil {
			paste(frame, c.code.flat(4, 2), 700, 200)
		}
		reader.Read(frame)
		if got := reader.Unread(); got.Empty() == c.unread || image.Pt(830, 330).In(got) != c.unread || image.Pt(100, 330).In(got) {
			t.Errorf("%s: unread %v", c.name, got)
		}
	}
}

func TestViewOfALargerImage(t *testing.T) {
	page := blank(401, 300, 255)
	page.Rect = page.Rect.Add(image.Pt(-50, 7))
	paste(page, encode(t, vision.QR, "LEFT").flat(4, 2), -40, 20)
	paste(page, encode(t, vision.Aztec, "RIGHT").flat(4, 2), 200, 150)
	before := bytes.Clone(page.Pix)
	expect(t, page.SubImage(image.Rect(163, 101, 351, 307)).(*image.Gray), vision.Aztec, "RIGHT")
	if !bytes.Equal(page.Pix, before) {
		t.Error("Read changed the image")
	}
}

func TestReaderIsReusable(t *testing.T) {
	reader := vision.Reader{Video: true}
	var codes []vision.Code
	var want []string
	for i, length := range []int{400, 5, 90, 600, 20, 200} {
		want = append(want, payload(8, length))
		codes = append(codes, reader.Read(encode(t, symbologies[i%3], want[i]).flat(3, 2))...)
		codes = append(codes, reader.Read(blank(200, 100, 128))...)
	}
	if !slices.EqualFunc(codes, want, func(c vision.Code, text string) bool { return string(c.Data) == text }) {
		t.Errorf("read %d codes, or an earlier one changed: %.20q", len(codes), codes)
	}
}

func TestImagesWithNoCode(t *testing.T) {
	images := map[string]*image.Gray{
		"nil":          nil,
		"zero":         {},
		"one pixel":    blank(1, 1, 0),
		"a line":       blank(5000, 1, 0),
		"short buffer": {Pix: make([]uint8, 100), Stride: 64, Rect: image.Rect(0, 0, 64, 64)},
		"no stride":    {Pix: make([]uint8, 100), Rect: image.Rect(0, 0, 64, 64)},
	}
	random := rand.New(rand.NewPCG(9, 9))
	for name, ink := range map[string]func(x, y int) bool{
		"noise":      func(int, int) bool { return random.IntN(2) == 0 },
		"chessboard": func(x, y int) bool { return (x+y)%2 == 0 },
		"rings":      func(x, y int) bool { return max(x-30, 30-x, y-30, 30-y)%2 == 0 },
		"finders":    func(x, y int) bool { return max(x%14-3, 3-x%14, y%14-3, 3-y%14)%2 == 1 || x%14 == 3 && y%14 == 3 },
	} {
		s := make(symbol, 61)
		for y := range s {
			for x := range 61 {
				s[y] = append(s[y], ink(x, y))
			}
		}
		images[name] = s.flat(3, 2)
	}
	for name, img := range images {
		if codes := new(vision.Reader).Read(img); len(codes) > 0 {
			t.Errorf("%s: read %q", name, codes)
		}
	}
}

func TestPhotos(t *testing.T) {
	skipIfShort(t)
	paths, err := filepath.Glob(filepath.Join(testkit.SharedPath(t, "testdata/photos")+"*", "*", "*.png"))
	if err != nil || len(paths) < 119+37 {
		t.Fatalf("found %d photos: %v", len(paths), err)
	}
	var reader vision.Reader
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		img, err := imagefile.Decode(data)
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		var got, want []string
		if text, err := os.ReadFile(strings.TrimSuffix(path, "png") + "txt"); err == nil {
			want = []string{string(text)}
		}
		for _, code := range reader.Read(img) {
			got = append(got, code.Text)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: read %.40q, want %.40q", path, got, want)
		}
	}
}

func BenchmarkFrame(b *testing.B) {
	for _, symbology := range append(symbologies, "none") {
		b.Run(symbology, func(b *testing.B) {
			frame := blank(1280, 720, 120)
			if symbology != "none" {
				paste(frame, shot{pitch: 4, angle: 0.4, tilt: 0.05, blur: 0.2, noise: 3}.of(encode(b, symbology, payload(1, 560))), 300, 20)
			}
			reader := vision.Reader{Video: true}
			b.ReportAllocs()
			for b.Loop() {
				reader.Read(frame)
			}
		})
	}
}
