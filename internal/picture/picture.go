// Package picture turns image files into the grey images that package vision
// reads. It knows PNG, JPEG, GIF and WebP by their content, whatever the file
// is called.
package picture

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"

	"golang.org/x/image/webp"

	"github.com/sealgate/sealgate/internal/limit"
)

type format struct {
	name   string
	config func(io.Reader) (image.Config, error)
	decode func(io.Reader) (image.Image, error)
}

func has(data []byte, offset int, magic string) bool {
	return len(data) >= offset && bytes.HasPrefix(data[offset:], []byte(magic))
}

func sniff(data []byte) (format, bool) {
	switch {
	case has(data, 0, "\x89PNG\r\n\x1a\n"):
		return format{"PNG", png.DecodeConfig, png.Decode}, true
	case has(data, 0, "\xff\xd8\xff"):
		return format{"JPEG", jpeg.DecodeConfig, jpeg.Decode}, true
	case has(data, 0, "GIF87a"), has(data, 0, "GIF89a"):
		return format{"GIF", gif.DecodeConfig, gif.Decode}, true
	case has(data, 0, "RIFF") && has(data, 8, "WEBP"):
		return format{"WebP", webp.DecodeConfig, webp.Decode}, true
	}
	return format{}, false
}

// Is reports whether data starts like a PNG, JPEG, GIF or WebP file.
func Is(data []byte) bool {
	_, ok := sniff(data)
	return ok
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
	config, err := f.config(bytes.NewReader(data))
	if err != nil {
		return nil, f.explain(err)
	}
	if int64(config.Width)*int64(config.Height) > limit.Pixels {
		return nil, fmt.Errorf("the %s image is %d×%d pixels, over the limit of %d megapixels; crop it or scale it down",
			f.name, config.Width, config.Height, limit.Pixels/1_000_000)
	}
	img, err := f.decode(bytes.NewReader(data))
	if err != nil {
		return nil, f.explain(err)
	}
	if img.Bounds().Empty() {
		return nil, fmt.Errorf("the %s image has no pixels", f.name)
	}
	return grey(img), nil
}

func isAnimatedWebP(data []byte) bool {
	const flags, animation = 20, 0x02 // RFC 9649, section 2.7
	return has(data, 8, "WEBPVP8X") && len(data) > flags && data[flags]&animation != 0
}

func (f format) explain(err error) error {
	var jpegFeature jpeg.UnsupportedError
	var pngFeature png.UnsupportedError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return fmt.Errorf("the %s image is cut short; copy or save it again", f.name)
	case errors.As(err, &jpegFeature), errors.As(err, &pngFeature):
		return fmt.Errorf("this kind of %s image cannot be read (%w); save it again as a plain PNG", f.name, err)
	}
	return fmt.Errorf("the %s image is corrupt or cut short (%w); copy or save it again", f.name, err)
}

// unsupported names the files that people most often take for a readable image.
func unsupported(data []byte) error {
	var kind string
	switch {
	case len(data) == 0:
		return errors.New("the file is empty")
	case has(data, 0, "%PDF-"):
		kind = "a PDF document"
	case has(data, 4, "ftyphei"), has(data, 4, "ftypmif1"):
		kind = "a HEIC image"
	case has(data, 4, "ftypavi"):
		kind = "an AVIF image"
	case has(data, 0, "II*\x00"), has(data, 0, "MM\x00*"):
		kind = "a TIFF image"
	case has(data, 0, "BM") && has(data, 6, "\x00\x00\x00\x00"):
		kind = "a BMP image"
	case bytes.Contains(data[:min(len(data), 512)], []byte("<svg")):
		kind = "an SVG drawing"
	default:
		return errors.New("not a PNG, JPEG, GIF or WebP image")
	}
	return fmt.Errorf("%s cannot be read; export it as PNG or JPEG, or take a screenshot", kind)
}
