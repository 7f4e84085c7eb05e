package camera

import (
	"fmt"
	"image"

	"github.com/sealgate/sealgate/internal/scanner/mjpeg"
)

// frame is a picture as the camera sent it.
type frame struct {
	data []byte
	geometry
	decoded *image.Gray // of a JPEG, once it was needed
}

// geometry is the memory layout of a frame's luma samples. It is zero for a JPEG.
type geometry struct {
	width, height int
	// stride and step are the bytes from one row, and one pixel, to the next.
	stride, step int
}

func (f *frame) compressed() bool { return f.step == 0 }

// plane returns the frame's brightness without copying it.
func (f *frame) plane() (_ []byte, _ geometry, err error) {
	if !f.compressed() {
		if want := (f.height-1)*f.stride + f.width*f.step; len(f.data) < want {
			return nil, geometry{}, fmt.Errorf("a frame has %d bytes of %d", len(f.data), want)
		}
		return f.data, f.geometry, nil
	}
	if f.decoded == nil {
		if f.decoded, err = mjpeg.Decode(f.data); err != nil {
			f.decoded = nil
			return nil, geometry{}, err
		}
	}
	return f.decoded.Pix, geometry{f.decoded.Rect.Dx(), f.decoded.Rect.Dy(), f.decoded.Stride, 1}, nil
}

// grey returns a picture that stays valid after the frame is released. It reuses spare if the size matches.
func (f *frame) grey(spare *image.Gray) (*image.Gray, error) {
	data, g, err := f.plane()
	if err != nil || f.compressed() {
		return f.decoded, err
	}
	if bounds := image.Rect(0, 0, g.width, g.height); spare == nil || spare.Rect != bounds {
		spare = image.NewGray(bounds)
	}
	for y := range g.height {
		from, to := data[y*g.stride:], spare.Pix[y*spare.Stride:][:g.width]
		if g.step == 1 {
			copy(to, from)
			continue
		}
		for x := range to {
			to[x] = from[x*g.step]
		}
	}
	return spare, nil
}
