// Package datamatrix finds and reads Data Matrix codes (ISO/IEC 16022, ECC 200),
// square and rectangular.
//
// It looks along outlines for the corner of the two solid sides. From there it
// looks for the other two sides or, failing that, walks a mesh along the solid
// ones to count their modules.
package datamatrix

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A Locator finds symbols. The zero value is ready to use.
type Locator struct {
	tracer   raster.Tracer
	ring     []geom.Point
	segments []segment
	corners  []corner
}

// maxCorners bounds the corners examined for each symbol read. A real corner is among the longest.
const maxCorners = 24

// Read reads the symbols in m. Without tiny it skips those of under two pixels a module, which a
// camera does not resolve, and so traces far fewer outlines.
func (l *Locator) Read(r *lattice.Reader, m *raster.Bitmap, tiny bool) {
	rowStep, perimeter := 18, 120
	if tiny {
		rowStep, perimeter = minLeg-3, 4*minLeg
	}
	l.corners = l.corners[:0]
	traced := 0
	defer func() { r.Spend(traced) }() // charged to the passes that follow
	l.tracer.Outlines(m, rowStep, perimeter/raster.OutlineStep, func(points []geom.Point) {
		traced += len(points)
		l.outline(m, points)
	})
	modules := func(c corner) float64 { return min(c.modules(0), c.modules(1)) }
	slices.SortStableFunc(l.corners, func(a, b corner) int { return cmp.Compare(modules(b), modules(a)) })
	failed := 0
	for _, c := range l.corners {
		if r.Covered(c.at.Add(c.along[0].Mul(3 * c.module[0])).Add(c.along[1].Mul(3 * c.module[1]))) {
			continue
		}
		if failed++; failed > maxCorners+m.W*m.H/100_000 || !r.Spend(1000) {
			return
		}
		if c.readFlat(r) || c.readBent(r) || c.readSmall(r) {
			failed = 0
		}
	}
}

// pitch finds the size of the modules along a bar, as the strongest period of the
// edges beside it. It also returns where the first module starts, and the period's strength.
func (c *corner) pitch(p *raster.Plane, leg int) (pitch, start, strength float64) {
	const perModule, maxModules, lines = 6, 16, 7
	module := c.module[leg]
	step := module / perModule
	n := raster.Clamp(c.length[leg]/step, maxModules*perModule)
	var samples [maxModules*perModule + 4]int32
	var energy [maxModules * perModule]float64
	for line := range lines {
		depth := min((float64(line)+1.5)*c.module[1-leg], c.length[1-leg]*(float64(line)+1)/lines)
		p.Line(samples[:n+4], c.at.Add(c.along[1-leg].Mul(depth)).Sub(c.along[leg].Mul(1.5*step)), c.along[leg].Mul(step))
		for i := range n {
			d := float64(samples[i+2] + samples[i+3] - samples[i] - samples[i+1])
			energy[i] += d * d
		}
	}
	total := 0.0
	for _, e := range energy[:n] {
		total += e
	}
	for i := range n {
		energy[i] -= total / float64(n)
	}
	var best complex128
	for ratio := 0.62; ratio < 1.8; ratio *= 1.018 {
		sum := goertzel(energy[:n], 2*math.Pi/(ratio*perModule))
		// Favour a pitch near the bar's thickness, which is a good estimate, unless the ink has spread.
		penalty := (ratio - 1.05) * (ratio - 1.05) / ratio
		if s := math.Sqrt(real(sum)*real(sum)+imag(sum)*imag(sum)) / total / (1 + 2*penalty); s > strength {
			best, pitch, strength = sum, ratio*module, s
		}
	}
	return pitch, -cmplx.Phase(best) / (2 * math.Pi) * pitch, strength
}

// tile is the step of a walk, in modules.
const tile = 4

// walk follows the bar along the frame's U, and returns its length in modules
// with the grid at each end.
func walk(r *lattice.Reader, frame geom.Frame, inverted bool) (count int, first, last lattice.Seed) {
	const width, maxMisses = 2 * tile, 5
	at := geom.Pt(tile, tile)
	seed := geom.Frame{Origin: frame.At(at.X, at.Y), U: frame.U, V: frame.V}
	m, p := &r.Mesh, r.Plane
	m.Start(p, &lattice.Layout{Cols: maxSide + 2*tile, Rows: width, Base: seed.Homography(at), Seeds: []lattice.Seed{{At: at, Frame: seed}}}, tile)
	first = m.Seed(at)
	ink := func(x, y float64) float64 {
		if inverted {
			return float64(p.At(m.Map(geom.Pt(x, y))))
		}
		return -float64(p.At(m.Map(geom.Pt(x, y))))
	}
	// The bar is compared with the quiet zone beside it or, if the image has none, with the data.
	step := func(x float64) float64 {
		if !p.Contains(m.Map(geom.Pt(x, 0.5))) {
			return 0
		}
		if p.Contains(m.Map(geom.Pt(x, -0.6))) {
			return ink(x, 0.5) - ink(x, -0.6)
		}
		paper := math.Inf(1)
		for y := 1.5; y < width; y++ {
			paper = min(paper, ink(x, y), ink(max(x-1, 1.5), y))
		}
		return ink(x, 0.5) - paper
	}
	contrast := (step(1.5) + step(2.5) + step(3.5) + step(4.5)) / 4
	score, best := 0, 0
	for x := 0; x <= maxSide && score > best-maxMisses && contrast > 0; x++ {
		if x%tile == 0 && x >= width {
			m.Grow(x+tile, width)
			r.Spend(3 * tile * width)
		}
		if s := step(float64(x) + 0.5); s > 0.4*contrast {
			contrast += (s - contrast) / 4
			if score++; score > best {
				best, count = score, x+1
			}
		} else {
			score--
		}
	}
	return count, first, m.Seed(geom.Pt(float64(max(count-tile, tile)), tile))
}

func transpose(s lattice.Seed) lattice.Seed {
	return lattice.Seed{At: geom.Pt(s.At.Y, s.At.X), Frame: geom.Frame{Origin: s.Frame.Origin, U: s.Frame.V, V: s.Frame.U}}
}

// readBent reads a symbol whose sides curve, or are broken or touched by something else.
func (c *corner) readBent(r *lattice.Reader) bool {
	const minStrength = 0.12
	if max(c.modules(0), c.modules(1)) < 10 {
		return false
	}
	pitchU, startU, strengthU := c.pitch(r.Plane, 0)
	pitchV, startV, strengthV := c.pitch(r.Plane, 1)
	if !(min(strengthU, strengthV) > minStrength) || max(pitchU, pitchV) > 2.2*min(pitchU, pitchV) {
		return false
	}
	frame := geom.Frame{
		Origin: c.at.Add(c.along[0].Mul(startU)).Add(c.along[1].Mul(startV)),
		U:      c.along[0].Mul(pitchU), V: c.along[1].Mul(pitchV),
	}
	across, first, right := walk(r, frame, c.inverted)
	if across < 6 {
		return false
	}
	down, _, top := walk(r, geom.Frame{Origin: frame.Origin, U: frame.V, V: frame.U}, c.inverted)
	seeds := [3]lattice.Seed{first, right, transpose(top)}
	if max(across, down) < 11 || min(across, down) < 6 {
		return false
	}
	for _, s := range likelySizes(max(across, down), min(across, down)) {
		// A rectangle whose long side is the second bar is mirrored.
		turned := seeds
		if s.rows != s.cols && down > across {
			turned = [3]lattice.Seed{transpose(seeds[0]), transpose(seeds[2]), transpose(seeds[1])}
		}
		if r.Read(layout(s, turned[:], c.inverted), s) {
			return true
		}
	}
	return false
}

// likelySizes lists the sizes that bars of these lengths suggest, the best first.
// One bar may be cut short by glare, or run on into something else.
func likelySizes(long, short int) []size {
	cost := func(s size) int {
		a, b := max(s.cols-long, long-s.cols), max(s.rows-short, short-s.rows)
		if s.rows == s.cols && min(a, b) <= 1 && s.rows >= 12 {
			return min(a+b, 3+min(a, b))
		}
		return a + b
	}
	all := sizes()
	list := slices.DeleteFunc(all[:], func(s size) bool { return cost(s) > 4 || s.cols < 16 && cost(s) > 3 })
	slices.SortStableFunc(list, func(a, b size) int { return cost(a) - cost(b) })
	return list[:min(len(list), 3)]
}

func layout(s size, seeds []lattice.Seed, inverted bool) *lattice.Layout {
	l := &lattice.Layout{Cols: s.cols, Rows: s.rows, Base: seeds[0].Frame.Homography(seeds[0].At), Inverted: inverted}
	fit := geom.NewFit(&l.Base, seeds[0].At)
	for i, seed := range seeds {
		// The end of a walk counts only if it agrees with the size.
		if disagrees := i == 1 && seed.At.X != float64(s.cols-tile) || i == 2 && seed.At.Y != float64(s.rows-tile); disagrees {
			continue
		}
		l.Seeds = append(l.Seeds, seed)
		for _, d := range [...]geom.Point{{X: 2}, {X: -2}, {Y: 2}, {Y: -2}} {
			fit.Add(seed.At.Add(d), seed.Frame.At(d.X, d.Y), 0.5)
		}
	}
	if h, ok := fit.Solve(); ok {
		l.Base = h
	}
	return l
}
