package qr

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/target"
)

// maxLoneVersion is the largest version that is read from one finder. Each smaller one is tried first.
const maxLoneVersion = 12

// ReadLone reads symbols of which a reflection or damage has left only one finder.
func ReadLone(r *lattice.Reader, finders []target.Target) {
	for _, f := range finders {
		if f.Misfit > regularMisfit || r.Covered(f.Origin) || !r.Spend(200) {
			continue
		}
		for _, role := range roles(r, f) {
			for version := 1; version <= maxLoneVersion && !r.Covered(f.Origin); version++ {
				size := side(version)
				seed := lattice.Seed{At: centres(size)[role.corner], Frame: role.frame}
				base := seed.Frame.Homography(seed.At)
				r.Read(&lattice.Layout{Cols: size, Rows: size, Base: base, Seeds: []lattice.Seed{seed}, Inverted: f.Inverted, Brief: true}, symbology{})
			}
		}
	}
}

// A role is a guess at which corner a finder is, and at the symbol's axes.
type role struct {
	frame  geom.Frame
	corner int     // an index into centres
	fit    float64 // about 1 if there are timing patterns where the guess puts them
}

// roles returns the best guesses. Timing patterns run from the inner corner of a finder towards the others.
func roles(r *lattice.Reader, f target.Target) []role {
	const minFit = 0.45
	frame := aligned(f.Frame, f.U)
	at := func(u, v float64) float64 { return float64(r.Plane.At(frame.At(u, v))) }
	contrast := (at(2, 0)+at(-2, 0)+at(0, 2)+at(0, -2))/4 - at(0, 0)
	timing := func(from, step geom.Point) float64 { // the weakest change along five modules
		least, sign := 1.0, 1.0
		for i := range 4 {
			a := from.Add(step.Mul(float64(5 + i)))
			least, sign = min(least, sign*(at(a.X+step.X, a.Y+step.Y)-at(a.X, a.Y))/contrast), -sign
		}
		return least
	}
	var list []role
	for range 4 {
		row, column := geom.Pt(0, 3), geom.Pt(3, 0)
		right, down := timing(row, geom.Pt(1, 0)), timing(column, geom.Pt(0, 1))
		for corner, fit := range [...]float64{max(right, 0) + max(down, 0), timing(row, geom.Pt(-1, 0)), timing(column, geom.Pt(0, -1))} {
			if fit > minFit {
				list = append(list, role{frame, corner, fit})
			}
		}
		frame.U, frame.V = frame.V, frame.U.Mul(-1)
	}
	slices.SortStableFunc(list, func(a, b role) int { return cmp.Compare(b.fit, a.fit) })
	return list[:min(len(list), 3)]
}
