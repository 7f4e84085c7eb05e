package datamatrix

import (
	"math"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// minLeg is the shortest side, in pixels, that is looked for.
const minLeg = 13

// fitPoints is how many outline points are fitted on each side of a corner. Further away the side may curve.
const fitPoints = 40

// A corner is where two solid bars meet, with something like data between them.
type corner struct {
	at       geom.Point
	along    [2]geom.Point // of length 1; the second is anticlockwise of the first, as in an upright symbol
	end      [2]geom.Point // of the straight part of each bar
	length   [2]float64
	module   [2]float64 // along each bar, as the other's thickness suggests
	inverted bool
}

// modules returns the length of a bar in modules.
func (c *corner) modules(leg int) float64 { return c.length[leg] / c.module[leg] }

// A segment is a straight part of an outline, by the indices of its ends.
type segment struct{ from, to int }

// outline looks for corners along one outline.
func (l *Locator) outline(m *raster.Bitmap, points []geom.Point) {
	// Start at the point farthest from the first, which is not in the middle of a side.
	start, farthest := 0, 0.0
	for i, p := range points {
		if d := p.Sub(points[0]); d.Dot(d) > farthest {
			start, farthest = i, d.Dot(d)
		}
	}
	if farthest < minLeg*minLeg {
		return
	}
	ring := append(append(l.ring[:0], points[start:]...), points[:start+1]...)
	l.ring, l.segments = ring, l.segments[:0]
	for from := 0; from < len(ring)-1; {
		s := segment{from, straight(ring, from)}
		from = s.to
		if s.to-s.from < 3 { // the most common case
			continue
		}
		chord := ring[s.to].Sub(ring[s.from])
		if n := len(l.segments); n > 0 && continues(ring, l.segments[n-1], s) {
			l.segments[n-1].to = s.to
		} else if chord.Dot(chord) >= (minLeg-3)*(minLeg-3) {
			l.segments = append(l.segments, s)
		}
	}
	n := len(l.segments)
	for i, a := range l.segments {
		// A blurred or chipped corner leaves a short segment between the bars.
		for skip := 1; skip <= 2 && skip < n; skip++ {
			if c, ok := meet(ring, a, l.segments[(i+skip)%n]); ok && c.solid(m) {
				l.corners = append(l.corners, c)
				break
			}
		}
	}
}

// straight returns the last point that a line from points[from] reaches while it
// passes near all those between (Sklansky and Gonzalez's narrowing cone).
func straight(points []geom.Point, from int) int {
	const tolerance = 1.2 // pixels, and a hundredth of the length on top
	origin := points[from]
	var leftX, leftY, rightX, rightY float64 // with both zero, the cone is open
	for i, p := range points[from+1:] {
		x, y := p.X-origin.X, p.Y-origin.Y
		length := 0.75 * (math.Abs(x) + math.Abs(y)) // near enough, and no square root
		if outsideCone := leftX*y < leftY*x || rightX*y > rightY*x; outsideCone || length < 1 && i > 0 {
			return from + i
		}
		// The sides of the cone that this point allows, scaled by length to save a division.
		aside := tolerance + 0.01*length
		if lx, ly := x*length+y*aside, y*length-x*aside; leftX*ly >= leftY*lx {
			leftX, leftY = lx, ly
		}
		if rx, ry := x*length-y*aside, y*length+x*aside; rightX*ry <= rightY*rx {
			rightX, rightY = rx, ry
		}
	}
	return len(points) - 1
}

// continues reports whether b carries on where a ends, perhaps after a nick and with a slight bend.
func continues(points []geom.Point, a, b segment) bool {
	u, v := points[a.to].Sub(points[a.from]), points[b.to].Sub(points[b.from])
	if b.from-a.to > 2+(a.to-a.from)/8 || math.Abs(u.Cross(v)) > 0.2*u.Dot(v) {
		return false
	}
	return math.Abs(u.Unit().Cross(points[b.from].Sub(points[a.to]))) < 2
}

// meet returns the corner at which a ends and b begins.
func meet(points []geom.Point, a, b segment) (c corner, ok bool) {
	u, v := points[a.to].Sub(points[a.from]), points[b.to].Sub(points[b.from])
	lengthU, lengthV := u.Len(), v.Len()
	gap := points[b.from].Sub(points[a.to]).Len()
	if math.Abs(u.Dot(v)) > 0.68*lengthU*lengthV || gap > 3+0.35*min(lengthU, lengthV) || max(lengthU, lengthV) < minLeg {
		return c, false
	}
	inner := func(from, to int) []geom.Point {
		if to-from < 5 {
			return points[from : to+1]
		}
		return points[from+1 : to]
	}
	in, out := geom.FitLine(inner(max(a.from, a.to-fitPoints), a.to)), geom.FitLine(inner(b.from, min(b.to, b.from+fitPoints)))
	c.at, c.along = in.Meet(out), [2]geom.Point{in.Along.Mul(-1), out.Along}
	// A segment may end a little round the next corner.
	const tail = 12
	c.end[0] = geom.FitLine(inner(a.from, min(a.to, a.from+tail))).Nearest(points[a.from])
	c.end[1] = geom.FitLine(inner(max(b.from, b.to-tail), b.to)).Nearest(points[b.to])
	// Dark is on the outline's right, so it turns left around a light symbol.
	if c.inverted = u.Cross(v) < 0; c.inverted {
		slices.Reverse(c.along[:])
		slices.Reverse(c.end[:])
	}
	c.length = [2]float64{c.end[0].Sub(c.at).Len(), c.end[1].Sub(c.at).Len()}
	return c, math.Abs(in.Along.Dot(out.Along)) < 0.72
}

// solid measures the bars, and reports whether they are thin and have modules beside them.
func (c *corner) solid(m *raster.Bitmap) bool {
	for leg := range 2 {
		thickness, ok := c.thickness(m, leg)
		if !ok {
			return false
		}
		c.module[1-leg] = thickness
	}
	if max(c.module[0], c.module[1]) > 2.5*min(c.module[0], c.module[1]) {
		return false
	}
	across, down := c.modules(0), c.modules(1)
	return min(across, down) > 4.5 && max(across, down) > 6 && c.hasData(m, 0) && c.hasData(m, 1)
}

// hasData reports whether lines beside a bar change colour about as often as data does, and have
// enough of both colours. A frame around text has neither.
func (c *corner) hasData(m *raster.Bitmap, leg int) bool {
	const lines = 4
	modules := min(c.modules(leg), 16) - 1
	var edges [25]float64
	changes, ink := 0, 0.0
	for line := range lines {
		from := c.at.Add(c.along[1-leg].Mul((float64(line) + 1.5) * c.module[1-leg])).Add(c.along[leg].Mul(c.module[leg]))
		n := m.Ray(edges[:24], from, c.along[leg].Mul(c.module[leg]), modules)
		inked, last := m.Dark(from) != c.inverted, 0.0
		for _, edge := range append(edges[:n], modules) {
			if inked {
				ink += edge - last
			}
			inked, last = !inked, edge
		}
		changes += n
	}
	rate, share := float64(changes)/(lines*modules), ink/(lines*modules)
	return rate > 0.17 && rate < 1.05 && share > 0.15 && share < 0.87
}

// thickness casts rays across a bar. About half of them find it one module thick, and the rest more.
func (c *corner) thickness(m *raster.Bitmap, leg int) (float64, bool) {
	const rays, maxThickness = 12, 32 // a thicker bar is found at a coarser size
	along, across := c.along[leg], c.along[1-leg]
	reach := min(c.length[leg], fitPoints*raster.OutlineStep)
	limit := min(min(c.length[0], c.length[1])/4+2, maxThickness)
	var buffer [rays]float64
	runs := buffer[:0]
	for i := range rays {
		on := c.at.Add(along.Mul(reach * (float64(i) + 1.5) / (rays + 1.5)))
		var edges [1]float64
		const into = 0.7
		if inside := on.Add(across.Mul(into)); m.Dark(inside) != c.inverted && m.Ray(edges[:], inside, across, limit) == 1 {
			runs = append(runs, edges[0]+into)
		}
		if i == rays*2/3 && len(runs) == 0 {
			return 0, false
		}
	}
	if len(runs) < 2 {
		return 0, false
	}
	slices.Sort(runs)
	sum, n := 0.0, 0
	for _, run := range runs {
		if run < 1.35*runs[min(1, len(runs)/3)]+0.5 {
			sum, n = sum+run, n+1
		}
	}
	return sum / float64(n), true
}
