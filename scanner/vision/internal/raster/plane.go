// Package raster does the work that touches every pixel: scaling, filtering,
// binarising, and finding runs and outlines in the result.
package raster

import (
	"image"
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

// Bounds returns the rectangle around q, cut to an image of w×h pixels.
func Bounds(q geom.Quad, w, h int) image.Rectangle {
	left, right := min(q[0].X, q[1].X, q[2].X, q[3].X), max(q[0].X, q[1].X, q[2].X, q[3].X)
	top, bottom := min(q[0].Y, q[1].Y, q[2].Y, q[3].Y), max(q[0].Y, q[1].Y, q[2].Y, q[3].Y)
	return image.Rect(Clamp(left, w), Clamp(top, h), Clamp(right+1, w), Clamp(bottom+1, h))
}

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
	if !p.fitsFastPath(from, step, len(out)) {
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

// fitsFastPath reports whether a line of samples needs no clamping, and fits 16.16 fixed point.
func (p *Plane) fitsFastPath(from, step geom.Point, count int) bool {
	span := step.Mul(float64(count - 1))
	return p.interior(from) && p.interior(from.Add(span)) && math.Abs(span.X)+math.Abs(span.Y) < 30000
}

func (p *Plane) interior(q geom.Point) bool {
	return q.X > 1 && q.Y > 1 && q.X < float64(p.W-1) && q.Y < float64(p.H-1)
}

// Nearest is Line without interpolation, at a third of the cost.
func (p *Plane) Nearest(out []int32, from, step geom.Point) {
	if !p.fitsFastPath(from, step, len(out)) {
		p.Line(out, from, step)
		return
	}
	left, top := int(from.X), int(from.Y)
	x, y := int32((from.X-float64(left))*65536), int32((from.Y-float64(top))*65536)
	dx, dy := int32(step.X*65536), int32(step.Y*65536)
	pix, stride := p.Pix, p.Stride
	origin := top*stride + left
	for i := range out {
		out[i] = int32(pix[origin+int(y>>16)*stride+int(x>>16)]) << 8
		x, y = x+dx, y+dy
	}
}
