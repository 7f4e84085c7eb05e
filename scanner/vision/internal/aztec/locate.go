// Package aztec finds and reads Aztec codes (ISO/IEC 24778), compact and full.
package aztec

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/target"
)

// coreSide is the side of the square that holds a full symbol's bull's-eye and mode message.
const coreSide = 15

// Read reads the symbols around the bull's-eyes, the most regular first. One whose
// centre is lost in blur looks like a QR finder of the other polarity.
func Read(r *lattice.Reader, bullseyes, finders []target.Target) {
	slices.SortStableFunc(bullseyes, func(a, b target.Target) int { return cmp.Compare(a.Misfit, b.Misfit) })
	for _, eye := range bullseyes {
		read(r, eye)
	}
	for _, eye := range finders {
		if eye.Inverted = !eye.Inverted; eye.Misfit < 0.2 {
			read(r, eye)
		}
	}
}

func read(r *lattice.Reader, eye target.Target) {
	if r.Covered(eye.Origin) || !r.Spend(8*coreSide*coreSide) {
		return
	}
	centre := geom.Pt(coreSide/2.0, coreSide/2.0)
	layout := lattice.Layout{Cols: coreSide, Rows: coreSide, Base: eye.Homography(centre), Inverted: eye.Inverted}
	var last symbology
	for _, seeds := range [...][]lattice.Seed{{{At: centre, Frame: eye.Frame}}, nil} {
		layout.Seeds = seeds
		r.Mesh.Start(r.Plane, &layout, 5)
		r.Mesh.Grow(coreSide, coreSide)
		r.Modules.Sample(&r.Mesh, eye.Inverted)
		if t := rings(&r.Modules, coreSide/2, 2); 5*t.Wrong > t.All {
			continue
		}
		s, turn, ok := readMode(&r.Modules)
		if !ok && eye.Misfit < 0.15 {
			r.Spend(1000)
			r.Modules.Deblur()
			s, turn, ok = readMode(&r.Modules)
		}
		if !ok || s == last {
			continue
		}
		last = s
		size := s.size()
		middle := geom.Pt(float64(size)/2, float64(size)/2)
		turn.Origin = centre
		turn.Origin = turn.At(-middle.X, -middle.Y)
		flat := r.Mesh.Flat()
		whole := lattice.Layout{Cols: size, Rows: size, Base: flat.After(turn), Inverted: eye.Inverted, Certain: !s.modeRepaired}
		whole.Seeds = []lattice.Seed{{At: middle, Frame: whole.Base.Frame(middle)}}
		if r.Read(&whole, s) {
			return
		}
	}
}

// A view reads modules by their offset from the centre.
type view func(x, y int) bool

// readMode tries the eight ways that a symbol can be turned and mirrored. It
// returns the size that the mode message states, and the symbol's axes in the grid.
func readMode(g *lattice.Modules) (best symbology, turn geom.Frame, ok bool) {
	fewestErrors := 6
	for _, compact := range [...]bool{false, true} {
		for orientation := range 8 {
			ux, uy := [...]int{1, 0, -1, 0}[orientation%4], [...]int{0, 1, 0, -1}[orientation%4]
			vx, vy := -uy, ux
			if orientation >= 4 {
				vx, vy = uy, -ux
			}
			ink := func(x, y int) bool { return g.Ink(coreSide/2+x*ux+y*vx, coreSide/2+x*uy+y*vy) }
			faults := orientationErrors(ink, compact)
			if faults > 3 || faults >= fewestErrors {
				continue
			}
			if s, repairs, valid := modeMessage(ink, compact); valid && faults+repairs < fewestErrors {
				best, fewestErrors, ok = s, faults+repairs, true
				turn = geom.Frame{U: geom.Pt(float64(ux), float64(uy)), V: geom.Pt(float64(vx), float64(vy))}
			}
		}
	}
	return best, turn, ok
}

// modeRing returns the distance from the centre to the mode message.
func modeRing(compact bool) int {
	if compact {
		return 5
	}
	return 7
}

// orientationErrors counts the wrong modules among the twelve orientation marks.
func orientationErrors(ink view, compact bool) int {
	r, faults := modeRing(compact), 0
	for i, at := range [...][2]int{
		{-r, -r}, {1 - r, -r}, {-r, 1 - r}, {r, -r}, {r, 1 - r}, {r, r - 1}, // ink
		{r - 1, -r}, {r, r}, {r - 1, r}, {-r, r}, {1 - r, r}, {-r, r - 1},
	} {
		if ink(at[0], at[1]) != (i < 6) {
			faults++
		}
	}
	return faults
}

// modeMessage reads the ring clockwise from the top left, and returns how many words it repaired.
func modeMessage(ink view, compact bool) (s symbology, repairs int, ok bool) {
	r := modeRing(compact)
	var words [10]int
	n := 0
	for side := range 4 {
		for i := 2 - r; i <= r-2; i++ {
			if i == 0 && !compact { // the reference grid
				continue
			}
			at := [...][2]int{{i, -r}, {r, i}, {-i, r}, {-r, -i}}[side]
			if ink(at[0], at[1]) {
				words[n/4] |= 8 >> (n % 4)
			}
			n++
		}
	}
	dataWords, countBits := 4, 11
	if compact {
		dataWords, countBits = 2, 6
	}
	if repairs, ok = modeField.Repair(words[:n/4], n/4-dataWords); !ok {
		return s, 0, false
	}
	value := 0
	for _, w := range words[:dataWords] {
		value = value<<4 | w
	}
	s = symbology{compact: compact, layers: value>>countBits + 1, dataWords: value&(1<<countBits-1) + 1, modeRepaired: repairs > 0}
	if s.dataWords > s.words() { // a symbol that programs a reader sets the count's top bit
		s.dataWords -= 1 << (countBits - 1)
	}
	const minChecks = 3
	return s, repairs, s.dataWords > 0 && s.dataWords+minChecks <= s.words()
}
