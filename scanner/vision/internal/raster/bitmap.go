package raster

import (
	"math"
	"math/bits"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
)

// A Bitmap holds one bit a pixel, set for dark. It has a light border, so the
// pixels just outside it can be read too.
type Bitmap struct {
	W, H   int
	stride int
	bits   []uint8
}

func (m *Bitmap) reset(w, h int) {
	m.W, m.H, m.stride = w, h, (w+1)/64*8+8
	m.bits = Zeroed(m.bits, (h+2)*m.stride+8)
}

func (m *Bitmap) offset(y int) int { return 8 + (y+1)*m.stride }

// index returns the number of the pixel's bit.
func (m *Bitmap) index(x, y int) int { return m.offset(y)*8 + x }

func (m *Bitmap) bit(i int) uint8 { return m.bits[i>>3] >> (i & 7) & 1 }

// Dark reports whether the pixel under p is dark.
func (m *Bitmap) Dark(p geom.Point) bool {
	return m.contains(p) && m.bit(m.index(int(p.X), int(p.Y))) != 0
}

func (m *Bitmap) contains(p geom.Point) bool {
	return p.X >= 0 && p.Y >= 0 && p.X < float64(m.W) && p.Y < float64(m.H)
}

// Runs walks from pixel (x, y) in steps of (dx, dy), each −1, 0 or 1, and fills
// out with the number of steps to each change of colour. The image's edge counts
// as one. It reports whether it found them all, with no run longer than limit.
func (m *Bitmap) Runs(out []int32, x, y, dx, dy, limit int) bool {
	room := math.MaxInt32
	if dx != 0 {
		room = max(dx*(m.W-x), -dx*(x+1))
	}
	if dy != 0 {
		room = min(room, max(dy*(m.H-y), -dy*(y+1)))
	}
	i, step, steps := m.index(x, y), dy*m.stride*8+dx, 0
	colour := m.bit(i)
	for n := range out {
		end := min(room, steps+limit+1)
		for steps < end && m.bit(i) == colour {
			i, steps = i+step, steps+1
		}
		out[n], colour = int32(steps), colour^1
		if steps == end {
			return steps == room && n == len(out)-1
		}
	}
	return true
}

// Ray follows the line from a point in a direction, and fills out with the
// multiples of direction at which the colour changes, up to limit. The image's
// edge counts as a change. It returns how many it found.
func (m *Bitmap) Ray(out []float64, from, direction geom.Point, limit float64) int {
	if !m.contains(from) {
		return 0
	}
	x, y := int(from.X), int(from.Y)
	nextX, eachX, stepX, roomX := axis(from.X, direction.X, m.W)
	nextY, eachY, stepY, roomY := axis(from.Y, direction.Y, m.H)
	stepY *= m.stride * 8
	i, n := m.index(x, y), 0
	colour := m.bit(i)
	for n < len(out) {
		var t float64
		if nextX < nextY {
			t, nextX, i, roomX = nextX, nextX+eachX, i+stepX, roomX-1
		} else {
			t, nextY, i, roomY = nextY, nextY+eachY, i+stepY, roomY-1
		}
		if !(t <= limit) {
			break
		}
		if roomX < 0 || roomY < 0 {
			out[n] = t
			return n + 1
		}
		if m.bit(i) == colour {
			continue
		}
		colour ^= 1
		// Clipping the corner of a pixel on a jagged edge is not a run.
		if n > 0 && t-out[n-1] < 0.7*min(eachX, eachY) {
			n--
		} else {
			out[n] = t
			n++
		}
	}
	return n
}

// axis prepares one coordinate of a ray (Amanatides and Woo's traversal).
func axis(from, direction float64, size int) (next, each float64, step, room int) {
	cell := math.Floor(from)
	switch {
	case direction > 0:
		return (cell + 1 - from) / direction, 1 / direction, 1, size - 1 - int(cell)
	case direction < 0:
		return (cell - from) / direction, -1 / direction, -1, int(cell)
	}
	return math.Inf(1), math.Inf(1), 0, 0
}

// Erase makes the inside of q light.
func (m *Bitmap) Erase(q geom.Quad) {
	top, bottom := min(q[0].Y, q[1].Y, q[2].Y, q[3].Y), max(q[0].Y, q[1].Y, q[2].Y, q[3].Y)
	for y := Clamp(top, m.H); y < Clamp(bottom+1, m.H); y++ {
		left, right, middle := math.Inf(1), math.Inf(-1), float64(y)+0.5
		for i, a := range q {
			if b := q[(i+1)%4]; (a.Y < middle) != (b.Y < middle) {
				x := a.X + (b.X-a.X)*(middle-a.Y)/(b.Y-a.Y)
				left, right = min(left, x), max(right, x)
			}
		}
		from, to := Clamp(left+0.5, m.W), Clamp(right+0.5, m.W)
		if from >= to {
			continue
		}
		row := m.bits[m.offset(y):]
		before, after := row[from/8]&(1<<(from%8)-1), row[to/8]&^(1<<(to%8)-1)
		clear(row[from/8 : to/8+1])
		row[from/8] |= before
		row[to/8] |= after
	}
}

// Clamp returns the whole part of x, held between 0 and limit.
func Clamp(x float64, limit int) int {
	if !(x > 0) {
		return 0
	}
	return int(min(x, float64(limit)))
}

// Edges appends to out the positions in row y where the colour changes. The
// image has light all round it, so the first and every other one starts a dark run.
func (m *Bitmap) Edges(out []int32, y int) []int32 {
	row := m.bits[m.offset(y):]
	var carry uint64
	for x := 0; x <= m.W; x += 64 {
		w := word(row, x/8)
		for changes := w ^ (w<<1 | carry); changes != 0; changes &= changes - 1 {
			out = append(out, int32(x+bits.TrailingZeros64(changes)))
		}
		carry = w >> 63
	}
	return out
}

// EdgeDensity returns the share of pixels that differ from their neighbour, judged by some of the rows.
func (m *Bitmap) EdgeDensity() float64 {
	const rowStep = 8
	changes := 0
	for y := 0; y < m.H; y += rowStep {
		for x := 0; x < m.W; x += 64 {
			w := word(m.bits, m.offset(y)+x/8)
			changes += bits.OnesCount64((w ^ w<<1) >> 1)
		}
	}
	return float64(changes) * rowStep / (float64(m.W) * float64(m.H))
}
