package imagefile_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/scanner/imagefile"
)

var bounds = image.Rect(0, 0, 32, 16)

// stripes draws ink on paper, each 8 pixels wide, ink first.
func stripes(img draw.Image, ink, paper color.Color) image.Image {
	for i := range bounds.Dx() * bounds.Dy() {
		x, y := i%bounds.Dx(), i/bounds.Dx()
		if img.Set(x, y, paper); x/8%2 == 0 {
			img.Set(x, y, ink)
		}
	}
	return img
}

func file(t testing.TB, format string, img image.Image) []byte {
	t.Helper()
	var b bytes.Buffer
	var err error
	switch format {
	case "png":
		err = png.Encode(&b, img)
	case "jpeg":
		err = jpeg.Encode(&b, img, nil)
	default:
		err = gif.Encode(&b, img, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestDecode(t *testing.T) {
	black, white, none := color.Black, color.White, color.Transparent
	navy := color.NRGBA{B: 128, A: 255}
	frame := file(t, "jpeg", stripes(image.NewRGBA(bounds), black, white))
	tables, scan := bytes.Index(frame, []byte{0xff, 0xc4}), bytes.Index(frame, []byte{0xff, 0xda})
	for name, c := range map[string]struct {
		data       []byte
		ink, paper uint8
	}{
		"grey":                    {file(t, "png", stripes(image.NewGray(bounds), black, white)), 0, 255},
		"16-bit grey":             {file(t, "png", stripes(image.NewGray16(bounds), color.Gray16{Y: 0x20ff}, white)), 32, 255},
		"16-bit colour":           {file(t, "png", stripes(image.NewNRGBA64(bounds), navy, white)), 15, 255},
		"dark on transparent":     {file(t, "png", stripes(image.NewNRGBA(bounds), black, none)), 0, 255},
		"light on transparent":    {file(t, "png", stripes(image.NewNRGBA(bounds), white, none)), 255, 0},
		"half transparent ink":    {file(t, "png", stripes(image.NewNRGBA(bounds), color.NRGBA{A: 128}, none)), 127, 255},
		"16-bit transparent":      {file(t, "png", stripes(image.NewNRGBA64(bounds), navy, none)), 15, 255},
		"paletted transparent":    {file(t, "png", stripes(image.NewPaletted(bounds, color.Palette{none, black}), black, none)), 0, 255},
		"GIF, light, transparent": {file(t, "gif", stripes(image.NewPaletted(bounds, color.Palette{none, white}), white, none)), 255, 0},
		"colour JPEG":             {file(t, "jpeg", stripes(image.NewRGBA(bounds), navy, white)), 15, 255},
		"frame with two starts":   {slices.Concat(frame[:2], frame[:len(frame)-2]), 0, 255},
		"frame with no tables":    {slices.Concat(frame[:tables], frame[scan:]), 0, 255},
		"PDF in a comment":        {slices.Concat(frame[:2], []byte("\xff\xfe\x00\x0b\n%PDF-1.4"), frame[2:]), 0, 255},
		"CMYK JPEG":               {specimen(t, cmykJPEG), 0, 255},
		"lossy WebP":              {specimen(t, lossyWebP), 16, 235},
		"transparent WebP":        {specimen(t, transparentWebP), 0, 255},
	} {
		img, err := imagefile.Decode(c.data)
		if err != nil || !imagefile.Is(c.data) || imagefile.IsPDF(c.data) {
			t.Errorf("%s: Is %v, Decode %v", name, imagefile.Is(c.data), err)
			continue
		}
		near := func(x int, want uint8) bool { return max(img.GrayAt(x, 9).Y, want)-min(img.GrayAt(x, 9).Y, want) < 5 }
		if img.Rect != bounds || !near(20, c.ink) || !near(28, c.paper) {
			t.Errorf("%s: %v with ink %d on %d, want %d on %d", name, img.Rect, img.GrayAt(20, 9).Y, img.GrayAt(28, 9).Y, c.ink, c.paper)
		}
	}
}

func TestRefusals(t *testing.T) {
	intact := file(t, "png", stripes(image.NewGray(bounds), color.Black, color.White))
	photo := file(t, "jpeg", stripes(image.NewGray(bounds), color.Black, color.White))
	huge := bytes.Clone(intact)
	binary.BigEndian.PutUint32(huge[16:], 10001)
	binary.BigEndian.PutUint32(huge[20:], 7000)
	binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))
	flipped := bytes.Clone(intact)
	flipped[len(flipped)-20] ^= 1
	for _, c := range []struct{ data, want string }{
		{"", "empty"},
		{"HC1:6BF", "not a PNG, JPEG, GIF or WebP image"},
		{"%PDF-1.7", "PDF"},
		{"\x00\x00\x00\x18ftypheic", "HEIC"},
		{"RIFF\x00\x00\x00\x00WEBPVP8X\x0a\x00\x00\x00\x02", "animated"},
		{string(huge), "10001×7000 pixels, over the limit of 70 megapixels"},
		{"GIF89a\xff\xff\xff\xff\x00\x00\x00", "over the limit"},
		{string(intact[:len(intact)/2]), "cut short"},
		{string(photo[:len(photo)-20]), "cut short"},
		{string(flipped), "corrupt"},
	} {
		if _, err := imagefile.Decode([]byte(c.data)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.12q: error %v, want one with %q", c.data, err, c.want)
		}
	}
}

// Callers treat a file for which Is returns false as the text of a code.
func TestWhatCountsAsAPicture(t *testing.T) {
	for data, want := range map[string]string{
		"%PDF-1.7\n":                         "a PDF document cannot be read",
		"\x00\x00\x00\x18ftypheic":           "a HEIC image cannot be read",
		"BM\x46\x00\x00\x00\x00\x00\x00\x00": "a BMP image cannot be read",
		"\ufeff<?xml version='1.0'?>\n<svg>": "an SVG drawing cannot be read",
		"\x89PNG\n\x1a\n\x00\x00\x00\rIHDR":  "the PNG image is corrupt",
		`{"data":{"n":"<svg>"}}`:             "",
		"BMW 320":                            "",
		"":                                   "",
	} {
		if got := imagefile.Is([]byte(data)); got != (want != "") {
			t.Errorf("%q: Is returned %v", data, got)
		}
		if _, err := imagefile.Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want one with %q", data, err, want)
		}
	}
}

func TestCutFileGivesAllItsPixelsOrAnError(t *testing.T) {
	for format, closingMark := range map[string]int{"jpeg": 2, "png": 12} {
		data := file(t, format, stripes(image.NewGray(bounds), color.Black, color.White))
		whole, err := imagefile.Decode(data)
		if err != nil {
			t.Fatal(err)
		}
		for size := 4; size < len(data); size++ {
			img, err := imagefile.Decode(data[:size])
			switch {
			case err == nil && !bytes.Equal(img.Pix, whole.Pix):
				t.Errorf("%s: %d bytes of %d gave other pixels", format, size, len(data))
			case err != nil && (size == len(data)-closingMark || !strings.Contains(err.Error(), "cut short")):
				t.Errorf("%s: %d bytes of %d: %v", format, size, len(data), err)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, format := range []string{"png", "jpeg", "gif"} {
		f.Add(file(f, format, stripes(image.NewNRGBA(bounds), color.Black, color.Transparent)))
	}
	f.Add(specimen(f, lossyWebP))
	f.Add(specimen(f, transparentWebP))
	f.Fuzz(func(t *testing.T, data []byte) {
		if img, err := imagefile.Decode(data); err == nil {
			_ = img.Pix[img.PixOffset(img.Rect.Max.X-1, img.Rect.Max.Y-1)]
			if !imagefile.Is(data) {
				t.Error("decoded what Is refuses")
			}
		}
	})
}
