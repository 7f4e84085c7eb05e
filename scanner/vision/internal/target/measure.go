package target

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// ring is the distance in modules from the centre to the middle of the ring
// that is measured: a finder's outer ring, and a bull's-eye's second light one.
const ring = 3

const rays = 32

// toRing returns the distance along a ray from near a target's centre to the middle of the ring.
func toRing(m *raster.Bitmap, centre, direction geom.Point, limit float64, rings int) (float64, bool) {
	var edges [bullseyeEdges]float64
	if m.Ray(edges[:rings], centre, direction, limit) < rings {
		return 0, false
	}
	if rings == coreEdges {
		return (edges[0] + edges[1]) * ring / 4, edges[0] > 0.35*edges[1] && edges[0] < 0.85*edges[1]
	}
	a, b, c := edges[rings-3], edges[rings-2], edges[rings-1] // at 1.5, 2.5 and 3.5 modules
	if rings == bullseyeEdges && math.Abs((b-edges[0])-(c-a)) > 0.2*c+0.3 {
		return 0, false
	}
	return (b + c) / 2, a > 0.24*c && a < 0.6*c && b > 0.5*c && b < 0.94*c
}

// PitchAlong returns the size of a finder's modules in a direction of length 1.
func (t *Target) PitchAlong(m *raster.Bitmap, direction geom.Point) float64 {
	in := t.Locate(t.Origin.Add(direction))
	fitted := 1 / max(math.Abs(in.X), math.Abs(in.Y))
	if t.Square() {
		return fitted
	}
	ahead, ok1 := toRing(m, t.Origin, direction, 6*fitted, finderEdges)
	behind, ok2 := toRing(m, t.Origin, direction.Mul(-1), 6*fitted, finderEdges)
	if !ok1 || !ok2 {
		return fitted
	}
	return (ahead + behind) / (2 * ring)
}

// Square reports whether the target's sides are straight enough to trust its axes.
func (t *Target) Square() bool { return t.Misfit < 0.09+0.1/t.Pitch() }

// measure fits a parallelogram to the ring, as rays from the centre find it.
func measure(m *raster.Bitmap, centre geom.Point, width float64, rings int) (Target, bool) {
	var buffer [rays]geom.Point
	points := buffer[:0]
	sin, cos := math.Sincos(2 * math.Pi / rays)
	direction := geom.Pt(1, 0.05).Unit() // off the diagonals, where rays slip between pixels
	missesLeft, last := rays*5/16, 0.0
	if rings == bullseyeEdges {
		missesLeft = rays / 4
	}
	reach, change := 1.2*width+2, 0.23
	if width >= minSteepWidth {
		reach, change = 1.8*width, 0.33
	}
	for range rays {
		// The distance to a real ring changes smoothly, while in a fine texture it jumps.
		distance, ok := toRing(m, centre, direction, reach, rings)
		if ok && (last == 0 || math.Abs(distance-last) < change*last+0.3) {
			points = append(points, direction.Mul(distance))
		} else if missesLeft--; missesLeft < 0 {
			return Target{}, false
		}
		if last = distance; !ok {
			last = 0
		}
		direction = geom.Pt(direction.X*cos-direction.Y*sin, direction.X*sin+direction.Y*cos)
	}
	frame := firstGuess(points)
	for _, tolerance := range [...]float64{1, 0.6, 0.4} {
		var ok bool
		if frame, ok = fitSides(points, frame, tolerance); !ok {
			return Target{}, false
		}
	}
	misfit := 0.0
	for _, p := range points {
		q := frame.Locate(p)
		misfit += min(math.Abs(max(math.Abs(q.X), math.Abs(q.Y))-ring), 1) / float64(len(points))
	}
	u, v := frame.U.Len(), frame.V.Len()
	ok := misfit < 0.3 && (max(u, v) < 2.5*min(u, v) || misfit < 0.15 && max(u, v) < 6*min(u, v)) && frame.Origin.Len() < 1.5*frame.Pitch()
	if rings == bullseyeEdges { // the corners of its rings look much like a centre
		ok = ok && misfit < 0.2 && frame.Origin.Len() < 0.6*frame.Pitch()+0.3
	}
	frame.Origin = frame.Origin.Add(centre)
	return Target{Frame: frame, Misfit: misfit}, ok
}

// firstGuess undoes the points' stretch, after which the corners of a
// parallelogram are those of a square and show in the fourth harmonic.
func firstGuess(points []geom.Point) geom.Frame {
	var mean geom.Point
	n := float64(len(points))
	for _, p := range points {
		mean = mean.Add(p.Mul(1 / n))
	}
	var xx, xy, yy float64
	for _, p := range points {
		d := p.Sub(mean)
		w := d.Dot(d) // the area that a ray stands for
		xx, xy, yy = xx+w*d.X*d.X, xy+w*d.X*d.Y, yy+w*d.Y*d.Y
	}
	a := math.Sqrt(xx)
	round := geom.Frame{Origin: mean, U: geom.Pt(a, xy/a), V: geom.Pt(0, math.Sqrt(yy-xy*xy/xx))}
	var harmonic complex128
	radius := 0.0
	for _, p := range points {
		radius += round.Locate(p).Len() / n
	}
	for _, p := range points {
		q := round.Locate(p)
		r := q.Len()
		z := complex(q.X/r, q.Y/r)
		harmonic += z * z * z * z * complex(radius-r, 0)
	}
	const meanRadius = 1.122 * ring // of a square, over all directions
	sin, cos := math.Sincos(math.Atan2(imag(harmonic), real(harmonic)) / 4)
	sin, cos = sin*radius/meanRadius, cos*radius/meanRadius
	return geom.Frame{Origin: mean, U: round.At(cos, sin).Sub(mean), V: round.At(-sin, cos).Sub(mean)}
}

// fitSides gives each point to the nearest side of guess and fits both pairs of sides anew.
func fitSides(points []geom.Point, guess geom.Frame, tolerance float64) (geom.Frame, bool) {
	var a [2][9]float64
	var b [2][3]float64
	for _, p := range points {
		q := guess.Locate(p)
		pair, out, along := 0, q.X, q.Y
		if math.Abs(q.Y) > math.Abs(q.X) {
			pair, out, along = 1, q.Y, q.X
		}
		if math.Abs(math.Abs(out)-ring) > tolerance {
			continue
		}
		weight := 1.0
		if math.Abs(along) > ring-0.7 { // blur rounds the corners
			weight = 0.15
		}
		row := [3]float64{p.X, p.Y, 1}
		for i, r := range row {
			b[pair][i] += weight * r * math.Copysign(ring, out)
			for j := i; j < 3; j++ {
				a[pair][3*i+j] += weight * r * row[j]
			}
		}
	}
	if !geom.Solve(a[0][:], b[0][:]) || !geom.Solve(a[1][:], b[1][:]) {
		return guess, false
	}
	inverse := geom.Frame{Origin: geom.Pt(b[0][2], b[1][2]), U: geom.Pt(b[0][0], b[1][0]), V: geom.Pt(b[0][1], b[1][1])}
	origin := inverse.Locate(geom.Point{})
	return geom.Frame{Origin: origin, U: inverse.Locate(geom.Pt(1, 0)).Sub(origin), V: inverse.Locate(geom.Pt(0, 1)).Sub(origin)}, true
}
