// Package geom holds the plane geometry that maps a symbol's modules to pixels.
//
// Pixel (x, y) covers the square from (x, y) to (x+1, y+1), and so does module (x, y).
package geom

import "math"

// A Point is a position or a vector.
type Point struct{ X, Y float64 }

// Pt is shorthand for Point{x, y}.
func Pt(x, y float64) Point { return Point{x, y} }

// Add returns p+q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y} }

// Sub returns p−q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }

// Mul returns p scaled by k.
func (p Point) Mul(k float64) Point { return Point{p.X * k, p.Y * k} }

// Dot returns the dot product.
func (p Point) Dot(q Point) float64 { return p.X*q.X + p.Y*q.Y }

// Cross is positive when q lies clockwise of p in an image, where y runs down.
func (p Point) Cross(q Point) float64 { return p.X*q.Y - p.Y*q.X }

// Len returns the length of p.
func (p Point) Len() float64 { return math.Sqrt(p.Dot(p)) }

// Unit returns p scaled to length 1.
func (p Point) Unit() Point { return p.Mul(1 / p.Len()) }

// A Frame describes a grid near one point: U and V step one module across and one down.
type Frame struct{ Origin, U, V Point }

// At returns the point u modules across and v down from the origin.
func (f Frame) At(u, v float64) Point {
	return Point{f.Origin.X + u*f.U.X + v*f.V.X, f.Origin.Y + u*f.U.Y + v*f.V.Y}
}

// Locate is the inverse of At.
func (f Frame) Locate(p Point) Point {
	d := p.Sub(f.Origin)
	return Point{d.Cross(f.V), f.U.Cross(d)}.Mul(1 / f.U.Cross(f.V))
}

// Pitch returns the mean size of a module.
func (f Frame) Pitch() float64 { return math.Sqrt(math.Abs(f.U.Cross(f.V))) }

// Homography returns the map that puts the point at, in modules, on the frame's origin.
func (f Frame) Homography(at Point) Homography {
	o := f.At(-at.X, -at.Y)
	return Homography{f.U.X, f.V.X, o.X, f.U.Y, f.V.Y, o.Y, 0, 0, 1}
}

// A Homography is a perspective map, as a 3×3 matrix in rows.
type Homography [9]float64

// Map returns the image of p.
func (h *Homography) Map(p Point) Point {
	w := 1 / (h[6]*p.X + h[7]*p.Y + h[8])
	return Point{(h[0]*p.X + h[1]*p.Y + h[2]) * w, (h[3]*p.X + h[4]*p.Y + h[5]) * w}
}

// Frame returns the image of p and the map's derivatives there.
func (h *Homography) Frame(p Point) Frame {
	o, w := h.Map(p), 1/(h[6]*p.X+h[7]*p.Y+h[8])
	return Frame{o, Point{h[0] - h[6]*o.X, h[3] - h[6]*o.Y}.Mul(w), Point{h[1] - h[7]*o.X, h[4] - h[7]*o.Y}.Mul(w)}
}

// After returns the map that applies f and then h.
func (h *Homography) After(f Frame) Homography {
	var out Homography
	for i := 0; i < 9; i += 3 {
		out[i] = h[i]*f.U.X + h[i+1]*f.U.Y
		out[i+1] = h[i]*f.V.X + h[i+1]*f.V.Y
		out[i+2] = h[i]*f.Origin.X + h[i+1]*f.Origin.Y + h[i+2]
	}
	return out
}

// Shift returns the frame that moves every point by d.
func Shift(d Point) Frame { return Frame{d, Point{1, 0}, Point{0, 1}} }

// A Quad is a convex quadrilateral, with its corners in order either way round.
type Quad [4]Point

// Contains reports whether p lies inside q.
func (q Quad) Contains(p Point) bool {
	left := 0
	for i, a := range q {
		if q[(i+1)%4].Sub(a).Cross(p.Sub(a)) > 0 {
			left++
		}
	}
	return left == 0 || left == 4
}

// Centre returns the mean of the corners.
func (q Quad) Centre() Point { return q[0].Add(q[1]).Add(q[2]).Add(q[3]).Mul(0.25) }

// Transform returns q with f applied to its corners.
func (q Quad) Transform(f Frame) Quad {
	for i, p := range q {
		q[i] = f.At(p.X, p.Y)
	}
	return q
}
