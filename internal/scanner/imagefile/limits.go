package imagefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"io"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

// maxScans bounds a JPEG's passes over the image, each of which may take a few
// bytes to write and a tenth of a second to decode. libjpeg writes 10, or 18 for CMYK.
const maxScans = 32

// ErrTooLarge is in the error for an image with too many pixels.
var ErrTooLarge = errors.New("over the limit")

// checkLimits runs before the decoders, which allocate all that a header declares before they read a pixel.
func (f format) checkLimits(data []byte, config image.Config) error {
	const over = "the %s image is %d×%d pixels, %w of %d %s; crop it or scale it down"
	switch pixels := int64(config.Width) * int64(config.Height); {
	case pixels > limits.Pixels:
		return fmt.Errorf(over, f.name, config.Width, config.Height, ErrTooLarge, limits.Pixels/1_000_000, "megapixels")
	case max(config.Width, config.Height) > limits.Side:
		return fmt.Errorf(over, f.name, config.Width, config.Height, ErrTooLarge, limits.Side, "pixels a side")
	case f.check != nil:
		return f.check(data, pixels)
	}
	return nil
}

// checkPNG refuses a file that is too short for its pixels. DEFLATE packs at most
// 258 bytes into 2 bits.
func checkPNG(data []byte, pixels int64) error {
	const depth, colourType, bestRatio = 24, 25, 258 * 4
	// The decoder has checked the header, but lets other chunks come before it.
	if !hasAt(data, 12, "IHDR") {
		return nil
	}
	samples := [...]int64{0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[data[colourType]]
	if pixels*samples*int64(data[depth])/8 > int64(len(data))*bestRatio {
		return format{name: "PNG"}.explain(io.ErrUnexpectedEOF)
	}
	return nil
}

// checkJPEG counts the scans, and refuses a file with less than a bit for each
// block of 8×8 pixels. It finds the markers as image/jpeg does (ITU T.81, B.1.1).
func checkJPEG(data []byte, pixels int64) error {
	const firstRestart, lastRestart, startOfImage, endOfImage, startOfScan = 0xd0, 0xd7, 0xd8, 0xd9, 0xda
	if pixels/64 > int64(len(data))*8 {
		return format{name: "JPEG"}.explain(io.ErrUnexpectedEOF)
	}
	for rest, scans := data[2:], 0; ; {
		if _, rest, _ = bytes.Cut(rest, []byte{0xff}); len(rest) < 3 || rest[0] == endOfImage {
			return nil
		}
		marker := rest[0]
		if isRestart := firstRestart <= marker && marker <= lastRestart; isRestart || marker == startOfImage || marker == 0 || marker == 0xff {
			continue // these markers have no length or data
		}
		if marker == startOfScan {
			if scans++; scans > maxScans {
				return fmt.Errorf("the JPEG image has more scans than the limit of %d; save it again as a plain JPEG or PNG", maxScans)
			}
		}
		rest = rest[min(1+int(binary.BigEndian.Uint16(rest[1:])), len(rest)):]
	}
}
