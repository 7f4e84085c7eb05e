package raster

import "github.com/sealgate/sealgate/scanner/vision/internal/geom"

// A Tracer follows the borders between dark and light.
type Tracer struct {
	seen   []uint8 // a bit for the left side of each pixel
	edges  []int32
	points []geom.Point
}

// OutlineStep is the number of pixel sides between two points of an outline.
const OutlineStep = 3

// maxOutline bounds the memory that one outline takes; a longer one is visited in pieces.
const maxOutline = 1 << 15

// Outlines calls visit with each closed outline that crosses one of every rowStep rows and has at
// least minPoints points. Dark lies on its right.
func (t *Tracer) Outlines(m *Bitmap, rowStep, minPoints int, visit func([]geom.Point)) {
	t.seen = Zeroed(t.seen, len(m.bits))
	for y := rowStep / 2; y < m.H; y += rowStep {
		t.edges = m.Edges(t.edges[:0], y)
		for e := 0; e < len(t.edges); e += 2 {
			x := int(t.edges[e])
			if i := m.index(x, y); t.seen[i>>3]>>(i&7)&1 == 0 {
				if t.trace(m, x, y, visit); len(t.points) >= minPoints {
					visit(t.points)
				}
			}
		}
	}
}

// trace walks from corner to corner of pixels, starting up the left side of the dark pixel (x, y).
func (t *Tracer) trace(m *Bitmap, x, y int, visit func([]geom.Point)) {
	const up = 0 // then right, down and left
	row := m.stride * 8
	// A corner is named by the pixel to its lower right. These are the offsets
	// of the next corner, and of the pixel ahead on the left.
	move, ahead := [4]int{-row, 1, row, -1}, [4]int{-row - 1, -row, 0, -1}
	dx, dy := [4]int{0, 1, 0, -1}, [4]int{-1, 0, 1, 0}
	y++
	start := m.index(x, y)
	bits, seen, points := m.bits, t.seen, t.points[:0]
	for i, heading, wait := start, up, 1; ; {
		i, x, y = i+move[heading&3], x+dx[heading&3], y+dy[heading&3]
		var mark uint8
		if heading == up {
			mark = 1
		}
		seen[i>>3] |= mark << (i & 7)
		l, r := i+ahead[heading&3], i+ahead[(heading+1)&3]
		left, right := int(bits[l>>3]>>(l&7)&1), int(bits[r>>3]>>(r&7)&1)
		// Turn left at dark on the left, right at light on both sides.
		heading = (heading + 1 - left - (left | right)) & 3
		if wait--; wait == 0 {
			if len(points) == maxOutline {
				visit(points)
				points = points[:0]
			}
			points, wait = append(points, geom.Pt(float64(x), float64(y))), OutlineStep
		}
		if i == start && heading == up {
			t.points = points
			return
		}
	}
}
