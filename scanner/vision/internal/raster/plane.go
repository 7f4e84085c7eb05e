// Package raster does the work that touches every pixel: scaling, filtering,
// binarising, and finding runs and outlines in the result.
package raster

import (
	"encoding/binary"
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
)

// MinSide is the least width and height of a Plane.
const MinSide = 8

// A Plane is a grey image.
type Plane struct {
	Pix          []uint8
	W, H, Stride int
}

// Resize returns s with length n and any content, in the same memory if it fits.
func Resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// Zeroed is Resize with every element cleared.
func Zeroed[T any](s []T, n int) []T {
	s = Resize(s, n)
	clear(s)
	return s
}

func (p *Plane) reset(w, h int) { *p = Plane{Resize(p.Pix, w*h), w, h, w} }

func (p *Plane) row(y int) []uint8 { return p.Pix[y*p.Stride:][:p.W] }

// Crop returns a view of the w×h pixels from (x, y).
func (p *Plane) Crop(x, y, w, h int) Plane { return Plane{p.Pix[y*p.Stride+x:], w, h, p.Stride} }

// Contains reports whether q lies in the image.
func (p *Plane) Contains(q geom.Point) bool {
	return q.X >= 0 && q.Y >= 0 && q.X < float64(p.W) && q.Y < float64(p.H)
}

// At returns the brightness at q, interpolated and times 256. Outside the image
// it returns that of the nearest pixel.
func (p *Plane) At(q geom.Point) int32 {
	x, y := fixed(q.X, p.W), fixed(q.Y, p.H)
	return p.blend(int(y>>8)*p.Stride+int(x>>8), int32(x&255), int32(y&255))
}

// fixed returns the distance from the first pixel's centre in 256ths, short of the last pixel's.
func fixed(x float64, size int) int64 {
	if !(x > 0.5) { // NaN too
		return 0
	}
	if x >= float64(size)-0.5 {
		return int64(size-1)<<8 - 1
	}
	return int64((x - 0.5) * 256)
}

func (p *Plane) blend(i int, fx, fy int32) int32 {
	a, b := int32(p.Pix[i]), int32(p.Pix[i+p.Stride])
	a = a<<8 + (int32(p.Pix[i+1])-a)*fx
	b = b<<8 + (int32(p.Pix[i+p.Stride+1])-b)*fx
	return a + (b-a)*fy>>8
}

// Line fills out with At(from), At(from+step), and so on.
func (p *Plane) Line(out []int32, from, step geom.Point) {
	const reach = 30000 // what 16.16 fixed point can hold
	span := step.Mul(float64(len(out) - 1))
	if !p.interior(from) || !p.interior(from.Add(span)) || math.Abs(span.X)+math.Abs(span.Y) > reach {
		for i := range out {
			out[i] = p.At(from.Add(step.Mul(float64(i))))
		}
		return
	}
	left, top := int(from.X-0.5), int(from.Y-0.5)
	x, y := int32((from.X-0.5-float64(left))*65536), int32((from.Y-0.5-float64(top))*65536)
	dx, dy := int32(step.X*65536), int32(step.Y*65536)
	pix, stride := p.Pix, p.Stride
	origin := top*stride + left
	for i := range out {
		at := origin + int(y>>16)*stride + int(x>>16)
		upper, lower := pix[at:at+2:at+2], pix[at+stride:at+stride+2:at+stride+2]
		fx := x >> 8 & 255
		a, b := int32(upper[0]), int32(lower[0])
		a = a<<8 + (int32(upper[1])-a)*fx
		b = b<<8 + (int32(lower[1])-b)*fx
		out[i] = a + (b-a)*(y>>8&255)>>8
		x, y = x+dx, y+dy
	}
}

func (p *Plane) interior(q geom.Point) bool {
	return q.X > 1 && q.Y > 1 && q.X < float64(p.W-1) && q.Y < float64(p.H-1)
}

// Halve makes p a copy of src at half the size.
func (p *Plane) Halve(src *Plane) {
	const even = 0x00ff00ff00ff00ff
	p.reset(src.W/2, src.H/2)
	for y := range p.H {
		out, upper, lower := p.row(y), src.row(2*y), src.row(2*y+1)
		x := 0
		for ; x+4 <= len(out); x += 4 {
			a, b := word(upper, 2*x), word(lower, 2*x)
			s := (a&even + a>>8&even + b&even + b>>8&even + 0x0002000200020002) >> 2 & even
			s = (s | s>>8) & 0x0000ffff0000ffff
			binary.LittleEndian.PutUint32(out[x:x+4:x+4], uint32(s|s>>16))
		}
		for ; x < len(out); x++ {
			out[x] = uint8((int(upper[2*x]) + int(upper[2*x+1]) + int(lower[2*x]) + int(lower[2*x+1]) + 2) / 4)
		}
	}
}

func word(row []uint8, x int) uint64 { return binary.LittleEndian.Uint64(row[x : x+8 : x+8]) }
