// Package imagefile turns image files into the grey images that package vision
// reads. It knows PNG, JPEG, GIF and WebP by their content, whatever the file
// is called.
package imagefile

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"regexp"
	"strings"

	"golang.org/x/image/webp"

	"github.com/sealgate/sealgate/internal/scanner/mjpeg"
	"github.com/sealgate/sealgate/scanner/vision"
)

type format struct {
	name   string
	config func(io.Reader) (image.Config, error)
	decode func(io.Reader) (image.Image, error)
	// end is the format's end marker. It is appended before decoding, since other viewers accept files
	// without it. A file that also lacks pixels is still refused.
	end string
	// check, if set, refuses a file whose decoding would be wasted or endless.
	check func(data []byte, pixels int64) error
}

const jpegEnd, pngEnd = "\xff\xd9", "\x00\x00\x00\x00IEND\xae\x42\x60\x82"

func hasAt(data []byte, offset int, magic string) bool {
	return len(data) >= offset && bytes.HasPrefix(data[offset:], []byte(magic))
}

func sniff(data []byte) (format, bool) {
	switch {
	case hasAt(data, 0, "\x89PNG"): // a transfer as text garbles the rest of the signature
		return format{"PNG", png.DecodeConfig, png.Decode, pngEnd, checkPNG}, true
	case hasAt(data, 0, "\xff\xd8\xff"):
		return format{"JPEG", jpeg.DecodeConfig, jpeg.Decode, jpegEnd, checkJPEG}, true
	case hasAt(data, 0, "GIF87a"), hasAt(data, 0, "GIF89a"):
		return format{"GIF", gif.DecodeConfig, gif.Decode, "", nil}, true
	case hasAt(data, 0, "RIFF") && hasAt(data, 8, "WEBP"):
		return format{"WebP", webp.DecodeConfig, webp.Decode, "", nil}, true
	}
	return format{}, false
}

// Is reports whether data is meant as a picture, and so is not the text of a
// code. That includes the kinds of file that Decode refuses by name.
func Is(data []byte) bool {
	return IsReadable(data) || unsupportedKind(data) != ""
}

// Decode returns the image in data as shades of grey. Transparent parts get a
// background that contrasts with what is drawn on them. Of an animated GIF it
// returns the first frame.
func Decode(data []byte) (*image.Gray, error) {
	f, ok := sniff(data)
	if !ok {
		return nil, unsupported(data)
	}
	if isAnimatedWebP(data) {
		return nil, errors.New("an animated WebP image cannot be read; save one frame as PNG")
	}
	config, err := f.config(f.open(data))
	if err != nil {
		return nil, f.explain(err)
	}
	if err := f.checkLimits(data, config); err != nil {
		return nil, err
	}
	img, err := f.decode(io.MultiReader(f.open(data), strings.NewReader(f.end)))
	if err != nil {
		return nil, f.explain(err)
	}
	if img.Bounds().Empty() {
		return nil, fmt.Errorf("the %s image has no pixels", f.name)
	}
	return grey(img), nil
}

// open lets a JPEG start as a camera's frame does, since it may be one that was saved.
func (f format) open(data []byte) io.Reader {
	if f.end == jpegEnd {
		return mjpeg.MendStart(data)
	}
	return bytes.NewReader(data)
}

// IsReadable reports whether data starts as a file that Decode may read.
func IsReadable(data []byte) bool {
	_, ok := sniff(data)
	return ok
}

// pdfHeader may follow a few stray lines. It must start one, since Base45 has all its characters.
var pdfHeader = regexp.MustCompile(`\A%PDF-|(?m)^[\x{feff} \t]*%PDF-\d\.\d`)

// IsPDF reports whether data starts as a PDF document, which package codefile reads.
func IsPDF(data []byte) bool {
	head := data[:min(len(data), 1024)]
	return bytes.Contains(head, []byte("%PDF-")) && pdfHeader.Match(head) && !IsReadable(data) && !IsHEIC(data)
}

// IsHEIC reports whether data starts as a HEIC or other HEIF photo, which package codefile reads.
func IsHEIC(data []byte) bool {
	return hasAt(data, 4, "ftyphei") || hasAt(data, 4, "ftyphev") || hasAt(data, 4, "ftypmif1") || hasAt(data, 4, "ftypmsf1")
}

func isAnimatedWebP(data []byte) bool {
	const flags, animation = 20, 0x02 // RFC 9649, section 2.7
	return hasAt(data, 8, "WEBPVP8X") && len(data) > flags && data[flags]&animation != 0
}

func (f format) explain(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return fmt.Errorf("the %s image is cut short; copy or save it again", f.name)
	case errors.As(err, new(jpeg.UnsupportedError)), errors.As(err, new(png.UnsupportedError)):
		return fmt.Errorf("this kind of %s image cannot be read (%w); save it again as a plain PNG", f.name, err)
	}
	return fmt.Errorf("the %s image is corrupt or cut short (%w); copy or save it again", f.name, err)
}

func unsupported(data []byte) error {
	if kind := unsupportedKind(data); IsPDF(data) || IsHEIC(data) {
		return fmt.Errorf(`%s cannot be read here; export it as PNG or JPEG, take a screenshot, or get its codes with "sealgate read"`, kind)
	} else if kind != "" {
		return fmt.Errorf("%s cannot be read; export it as PNG or JPEG, or take a screenshot", kind)
	}
	if len(data) == 0 {
		return errors.New("the file is empty")
	}
	return errors.New("not a PNG, JPEG, GIF or WebP image")
}

// unsupportedKind names the file types that people most often mistake for a readable image.
func unsupportedKind(data []byte) string {
	markup := bytes.TrimLeft(data[:min(len(data), 512)], "\ufeff \t\r\n")
	switch {
	case IsPDF(data):
		return "a PDF document"
	case IsHEIC(data):
		return "a HEIC image"
	case hasAt(data, 4, "ftypavi"):
		return "an AVIF image"
	case hasAt(data, 0, "II*\x00"), hasAt(data, 0, "MM\x00*"):
		return "a TIFF image"
	case hasAt(data, 0, "BM") && hasAt(data, 6, "\x00\x00\x00\x00"):
		return "a BMP image"
	case hasAt(markup, 0, "<") && bytes.Contains(markup, []byte("<svg")):
		return "an SVG drawing"
	}
	return ""
}

// ErrNoCode is the error for a picture in which nothing was read.
var ErrNoCode = errors.New("the picture shows no readable QR, Aztec, DataMatrix or PDF417 code; take it again, closer and in focus")

// Codes returns the content of each code in a picture, and an error if there is none.
func Codes(data []byte) (codes [][]byte, err error) {
	grey, err := Decode(data)
	if err != nil {
		return nil, err
	}
	for _, code := range new(vision.Reader).Read(grey) {
		codes = append(codes, code.Data)
	}
	if len(codes) == 0 {
		return nil, ErrNoCode
	}
	return codes, nil
}
