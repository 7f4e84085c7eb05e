// Package mjpeg reads Motion JPEG as cameras send it.
package mjpeg

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
	"io"
	"strings"
	"sync"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

// Markers (ITU-T T.81, table B.1).
const (
	markerProgressive = 0xc2
	markerHuffman     = 0xc4
	markerRestart0    = 0xd0
	markerRestart7    = 0xd7
	markerStart       = 0xd8
	markerEnd         = 0xd9
	markerScan        = 0xda

	start = "\xff\xd8"
	end   = "\xff\xd9"
)

// maxFrameBytes bounds the memory for a frame that never ends.
const maxFrameBytes = 16 << 20

// maxProgressivePixels limits a progressive JPEG. The decoder keeps four more bytes for each sample
// of one, so a header alone could make it allocate a gigabyte.
const maxProgressivePixels = 4_000_000

// standardTables is a segment with the Huffman tables of T.81, annex K.3, which
// most USB cameras use and leave out. Go's encoder writes the same ones.
var standardTables = sync.OnceValue(func() []byte {
	var sample bytes.Buffer
	if err := jpeg.Encode(&sample, image.NewRGBA(image.Rect(0, 0, 1, 1)), nil); err != nil {
		panic(err)
	}
	segment := sample.Bytes()[bytes.Index(sample.Bytes(), []byte{0xff, markerHuffman}):]
	return segment[:2+binary.BigEndian.Uint16(segment[2:])]
})

// MendStart returns a frame with one start marker, which some cameras send twice, and with the
// standard tables.
func MendStart(frame []byte) io.Reader {
	for bytes.HasPrefix(frame, []byte(start)) {
		frame = frame[len(start):]
	}
	// A frame's own tables come later, and so replace the standard ones.
	return io.MultiReader(strings.NewReader(start), bytes.NewReader(standardTables()), bytes.NewReader(frame))
}

// Decode returns the brightness of a frame.
func Decode(frame []byte) (*image.Gray, error) {
	if !bytes.HasPrefix(frame, []byte(start)) {
		return nil, errors.New("the frame is not a JPEG")
	}
	size, err := jpeg.DecodeConfig(MendStart(frame))
	if err != nil {
		return nil, err
	}
	if pixels := int64(size.Width) * int64(size.Height); pixels == 0 || pixels > limits.Pixels {
		return nil, fmt.Errorf("the frame has %d×%d pixels, and the limit is %d megapixels", size.Width, size.Height, limits.Pixels/1_000_000)
	}
	if size.Width*size.Height > maxProgressivePixels && bytes.Contains(frame, []byte{0xff, markerProgressive}) {
		return nil, fmt.Errorf("the frame is a progressive JPEG of %d×%d pixels, and the limit for those is %d megapixels", size.Width, size.Height, maxProgressivePixels/1_000_000)
	}
	decoded, err := jpeg.Decode(io.MultiReader(MendStart(frame), strings.NewReader(end))) // some cameras leave the end out
	switch img := decoded.(type) {
	case nil:
		return nil, err
	case *image.Gray:
		return img, err
	case *image.YCbCr:
		return &image.Gray{Pix: img.Y, Stride: img.YStride, Rect: img.Rect}, err
	}
	grey := image.NewGray(decoded.Bounds())
	draw.Draw(grey, grey.Rect, decoded, grey.Rect.Min, draw.Src)
	return grey, err
}

// Stream finds the frames in a raw stream or an HTTP response by their own markers. It ignores
// the multipart wrapping, which cameras get wrong in many ways, and which shows
// that a frame is over only when the next one starts.
type Stream struct {
	in *bufio.Reader
	// started is set if the next frame's start marker has been read.
	started bool
}

// NewStream reads frames from in.
func NewStream(in io.Reader) *Stream { return &Stream{in: bufio.NewReaderSize(in, 64<<10)} }

// Next returns the next frame, reusing buf. It skips one that is too large. A frame with no
// end marker ends where the next starts or the stream ends, and only Decode can tell whether it is whole.
func (s *Stream) Next(buf []byte) ([]byte, error) {
	frame, hasPicture := buf[:0], false
	if s.started {
		frame, s.started = append(frame, start...), false
	}
	for {
		data, err := s.in.ReadSlice(0xff)
		if len(frame) > maxFrameBytes {
			frame, hasPicture = frame[:0], false
		}
		if len(frame) > 0 {
			frame = append(frame, data...)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if errors.Is(err, io.EOF) && hasPicture {
			return frame, nil
		}
		if err != nil {
			return nil, err
		}
		marker, err := s.in.ReadByte()
		switch {
		case err != nil:
			return nil, err
		case marker == 0xff: // padding
			_ = s.in.UnreadByte() // cannot fail after ReadByte
		case marker == markerStart && hasPicture:
			s.started = true
			return frame[:len(frame)-1], nil
		case marker == markerStart:
			frame = append(frame[:0], start...)
		case len(frame) == 0:
		case marker == markerEnd:
			return append(frame, marker), nil
		case marker < 0xc0 || markerRestart0 <= marker && marker <= markerRestart7:
			frame = append(frame, marker)
		default:
			hasPicture = hasPicture || marker == markerScan
			if frame, err = s.appendSegment(append(frame, marker)); err != nil {
				return nil, err
			}
		}
	}
}

// appendSegment copies a segment without looking inside it, since it may hold a thumbnail with
// markers of its own.
func (s *Stream) appendSegment(frame []byte) ([]byte, error) {
	header, err := s.in.Peek(2)
	if err != nil {
		return nil, err
	}
	segment, err := s.in.Peek(int(binary.BigEndian.Uint16(header)))
	if err != nil {
		return nil, err
	}
	frame = append(frame, segment...)
	_, err = s.in.Discard(len(segment))
	return frame, err
}
