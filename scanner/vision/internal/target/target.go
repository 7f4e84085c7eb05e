// Package target finds the concentric squares by which QR and Aztec symbols are
// located, dark on light or light on dark.
package target

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A Target is a QR finder pattern or an Aztec bull's-eye.
type Target struct {
	// Frame has its origin at the centre, and its axes along the sides in no particular order.
	geom.Frame
	// Inverted is set if the centre is light.
	Inverted bool
	// Misfit is how far, in modules, the outline strays from straight sides.
	// The axes of a rounded target mean little.
	Misfit float64
}

// maxTargets bounds the work on a texture that looks like targets all over.
const maxTargets = 600

// A Scanner holds the targets of the last bitmap that it scanned.
type Scanner struct {
	Finders, Bullseyes []Target

	// Hurried examines fewer rows of large finders, and so may miss a damaged one.
	Hurried bool

	// Measured counts the hits that were measured in full, which is most of the work.
	Measured int

	edges []int32
	tried []spot
	blobs []blob
}

// A spot is a centre that was examined, so that later rows do not examine it again.
type spot struct {
	x, y, radius int
	rings        int
	found        bool
}

// A line through a target's centre crosses this many edges on each side.
// A finder whose outer ring runs into its surroundings shows one fewer.
const coreEdges, finderEdges, bullseyeEdges = 2, 3, 4

// Glance looks only for finders, along a few rows. It finds most clear ones, in a fraction of the time of Scan.
func (s *Scanner) Glance(m *raster.Bitmap) {
	const rowStep = 4 // two rows cross the centre of a finder with modules of three pixels
	s.reset()
	for y := rowStep / 2; y < m.H && len(s.Finders) < maxTargets; y += rowStep {
		s.dropSpotsAbove(y)
		s.edges = m.Edges(s.edges[:0], y)
		for e := s.edges; len(e) >= 2*finderEdges; e = e[1:] {
			if isFinder((*[6]int32)(e)) {
				s.examine(m, int(e[2]+e[3])/2, y, int(e[5]-e[0]), finderEdges)
			}
		}
	}
}

func (s *Scanner) reset() {
	s.Finders, s.Bullseyes, s.tried, s.Measured = s.Finders[:0], s.Bullseyes[:0], s.tried[:0], 0
}

// Scan looks for targets along one of every rowStep rows. With cores it also
// takes a finder by its centre and light ring alone, which much else resembles.
func (s *Scanner) Scan(m *raster.Bitmap, rowStep int, cores bool) {
	s.reset()
	for y := rowStep / 2; y < m.H && len(s.Finders)+len(s.Bullseyes) < maxTargets; y += rowStep {
		s.dropSpotsAbove(y)
		e := m.Edges(s.edges[:0], y)
		if len(e) > 0 { // a light ring may end at the image's edge
			if e[0] > 0 {
				e = append(e, 0)
				copy(e[1:], e)
				e[0] = 0
			}
			if int(e[len(e)-1]) < m.W {
				e = append(e, int32(m.W))
			}
		}
		s.edges = e
		// Several rows cross the centre of a large finder, so half of them are enough.
		const wideCentre = 12
		everyRow := !s.Hurried || y/rowStep%2 == 0
		for ; len(e) >= 2*finderEdges; e = e[1:] {
			if isFinder((*[6]int32)(e)) && (everyRow || e[3]-e[2] < wideCentre) {
				s.examine(m, int(e[2]+e[3])/2, y, int(e[5]-e[0]), finderEdges)
			}
			if cores && isCore((*[4]int32)(e[1:])) {
				s.examine(m, int(e[2]+e[3])/2, y, int(e[4]-e[1])*7/5, coreEdges)
			}
			if len(e) >= 2*bullseyeEdges && isBullseye((*[8]int32)(e)) {
				s.examine(m, int(e[3]+e[4])/2, y, int(e[7]-e[0]), bullseyeEdges)
			}
		}
	}
}

func (s *Scanner) dropSpotsAbove(y int) {
	kept := s.tried[:0]
	for _, t := range s.tried {
		if t.y+t.radius >= y {
			kept = append(kept, t)
		}
	}
	s.tried = kept
}

// slack is negative when value is further than tolerance from want. The tests
// below join slacks with OR, since branches on image data are mispredicted.
func slack(value, want, tolerance int32) int32 {
	return (value - want + tolerance) | (want - value + tolerance)
}

// isFinder tests for runs of 1:1:3:1:1. It measures between edges of the same
// kind, a distance that spreading ink and a poor threshold do not change.
func isFinder(e *[6]int32) bool {
	a, b, c, d := e[2]-e[0], e[3]-e[1], e[4]-e[2], e[5]-e[3]
	sum := a + b + c + d // 12 modules
	tolerance := sum*5/8 + 3
	return slack(12*a, 2*sum, tolerance)|slack(12*b, 4*sum, tolerance)|
		slack(12*c, 4*sum, tolerance)|slack(12*d, 2*sum, tolerance)|(e[3]-e[2]-2) >= 0
}

// isCore tests for runs of 1:3:1.
func isCore(e *[4]int32) bool {
	a, b, middle := e[2]-e[0], e[3]-e[1], e[2]-e[1]
	sum := a + b // 8 modules
	return slack(16*a, 8*sum, sum+8)|slack(16*middle, 6*sum, sum+8)|(middle-3) >= 0
}

// isBullseye tests for seven equal runs. The middle one is shorter off the centre of a turned symbol.
func isBullseye(e *[8]int32) bool {
	a, b, c, d := e[2]-e[0], e[3]-e[1], e[6]-e[4], e[7]-e[5]
	sum := a + b + c + d // 8 modules
	tolerance := sum/2 + 3
	return slack(8*a, 2*sum, tolerance)|slack(8*b, 2*sum, tolerance)|slack(8*c, 2*sum, tolerance)|
		slack(8*d, 2*sum, tolerance)|slack(8*(e[5]-e[2]), 3*sum-sum/4, sum+3) >= 0
}

// minSteepWidth is the least width, in pixels, of a target that may be much foreshortened.
const minSteepWidth = 24

// cross tests the line through (x, y) in steps of (dx, dy), and returns the
// number of steps to the middle of the central run.
func cross(m *raster.Bitmap, x, y, dx, dy, width, rings int) (middle float64, ok bool) {
	var before, after [bullseyeEdges]int32
	// At a steep angle a target is much longer one way. A small one is then unreadable, and more often chance.
	leeway := 2
	if width >= minSteepWidth {
		leeway = 3
	}
	longest := width*(leeway-1)/2 + 1
	if rings == bullseyeEdges {
		longest = width*leeway/6 + 1
	}
	if !m.Runs(after[:rings], x, y, dx, dy, longest) {
		return 0, false
	}
	// Most hits are accidental, and one side is enough to reject them: two rings take two sevenths of the width.
	if pair := int(after[rings-1] - after[max(rings-3, 0)]); rings != coreEdges && ((3+3*leeway)*pair < width || 4*pair > leeway*width+4) {
		return 0, false
	}
	if !m.Runs(before[:rings], x, y, -dx, -dy, longest) {
		return 0, false
	}
	var e [8]int32
	for i := range rings {
		e[rings-1-i], e[rings+i] = 1-before[i], after[i]
	}
	middle = float64(e[rings-2]+e[rings-1]+e[rings]+e[rings+1]) / 4
	if (leeway+1)*int(e[2*rings-1]-e[0]) < width {
		return 0, false
	}
	switch rings {
	case coreEdges:
		return middle, isCore((*[4]int32)(e[:]))
	case finderEdges:
		return middle, isFinder((*[6]int32)(e[:]))
	}
	return middle, isBullseye(&e)
}

// examine confirms a hit in a row by lines in other directions, and measures it.
func (s *Scanner) examine(m *raster.Bitmap, x, y, width, rings int) {
	for _, t := range s.tried {
		sameKind := t.rings == rings || rings == coreEdges && t.found
		if sameKind && max(x-t.x, t.x-x) <= t.radius && max(y-t.y, t.y-y) <= t.radius {
			return
		}
	}
	dark := m.Dark(geom.Pt(float64(x), float64(y)))
	down, ok := cross(m, x, y, 0, 1, width, rings)
	centre := geom.Pt(float64(x)+0.5, float64(y)+down)
	if !ok || m.Dark(centre) != dark {
		return
	}
	y = raster.Clamp(centre.Y, m.H-1)
	passed := 0
	if across, ok := cross(m, x, y, 1, 0, width, rings); ok {
		passed++
		if p := geom.Pt(float64(x)+across, centre.Y); m.Dark(p) == dark {
			centre, x = p, raster.Clamp(p.X, m.W-1)
		}
	}
	for _, dy := range [...]int{1, -1} {
		if _, ok := cross(m, x, y, 1, dy, width, rings); ok {
			passed++
		}
	}
	if weakHit := rings == coreEdges || width < 16; passed < 2 || passed < 3 && weakHit {
		return
	}
	s.Measured++
	t, ok := measure(m, centre, float64(width), rings)
	if !ok {
		radius := width / 16
		if rings == bullseyeEdges && s.Measured > 100+m.W*m.H/2000 { // a mesh looks like a bull's-eye at every hole
			radius = width / 2
		}
		s.tried = append(s.tried, spot{x, y, radius, rings, false})
		return
	}
	radius := t.Pitch() * 2
	if rings == bullseyeEdges {
		radius = t.Pitch() * 0.8
	}
	s.tried = append(s.tried, spot{x, y, int(math.Ceil(radius)), max(rings, finderEdges), true})
	t.Inverted = !dark
	if rings != bullseyeEdges {
		s.Finders = append(s.Finders, t)
	} else {
		s.Bullseyes = append(s.Bullseyes, t)
	}
}
