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

// readFlat reads a symbol whose four sides are straight. It finds the two
// alternating sides by the quiet zone beyond them, and the size by their period.
// That holds under more blur and perspective than walking along the bars does.
func (c *corner) readFlat(r *lattice.Reader) bool {
	var sides [2]geom.Line
	for leg := range sides {
		var ok bool
		if sides[leg], ok = c.farSide(r.Plane, leg); !ok {
			return false
		}
	}
	outline := geom.Quad{c.at, {}, sides[0].Meet(sides[1]), {}}
	for leg, side := range sides {
		outline[1+2*leg] = side.Meet(geom.Line{Through: c.at, Along: c.end[leg].Sub(c.at).Unit()})
	}
	return c.readWithin(r, outline)
}

// readSmall takes a small symbol for a parallelogram. Its alternating sides are
// so short that a slanting line through the data may look more like a side.
func (c *corner) readSmall(r *lattice.Reader) bool {
	const maxModules = 20
	return max(c.modules(0), c.modules(1)) < maxModules &&
		c.readWithin(r, geom.Quad{c.at, c.end[0], c.end[0].Add(c.end[1].Sub(c.at)), c.end[1]})
}

// readWithin reads a symbol with the given outline, which starts at the corner and runs along its first bar.
func (c *corner) readWithin(r *lattice.Reader, outline geom.Quad) bool {
	unit := geom.SquareTo(outline)
	var spectra [2]spectrum
	for leg := range spectra {
		spectra[leg].measure(r.Plane, &unit, leg, c.modules(leg), c.module[1-leg]/c.length[1-leg])
	}
	for _, g := range guesses(&spectra) {
		scale := geom.Frame{U: geom.Pt(1/float64(g.counts[0]), 0), V: geom.Pt(0, 1/float64(g.counts[1]))}
		if g.counts[0] != g.cols { // mirrored
			scale.U, scale.V = scale.V, scale.U
		}
		l := lattice.Layout{Cols: g.cols, Rows: g.rows, Base: unit.After(scale), Inverted: c.inverted}
		right, top := float64(g.cols-4), float64(g.rows-4)
		for _, at := range [...]geom.Point{{X: 4, Y: 4}, {X: right, Y: 4}, {X: 4, Y: top}, {X: right, Y: top}} {
			l.Seeds = append(l.Seeds, lattice.Seed{At: at, Frame: l.Base.Frame(at)})
		}
		if r.Read(&l, g.size) {
			return true
		}
	}
	return false
}

// farSide finds the alternating side at the end of a bar. It rotates a line about that end until
// the line has paper on its outside and ink on its inside.
func (c *corner) farSide(p *raster.Plane, leg int) (geom.Line, bool) {
	var buffer [32]int32
	samples := buffer[:raster.Clamp(c.modules(1-leg), len(buffer)-12)+12]
	out := c.along[leg].Mul(c.module[leg])
	sign := -1
	if c.inverted {
		sign = 1
	}
	// Where the image has no quiet zone, what lies beyond its edge is taken for paper.
	paper := math.MaxInt32
	p.Line(samples, c.at.Add(c.end[leg].Sub(c.at).Mul(0.3)), c.end[1-leg].Sub(c.at).Mul(0.8/float64(len(samples))))
	for _, v := range samples {
		paper = min(paper, sign*int(v))
	}
	// ink returns the mean along a line, excluding its far end, which may be past the symbol.
	ink := func(from, to geom.Point) float64 {
		step := to.Sub(from).Mul(0.85 / float64(len(samples)))
		p.Line(samples, from.Add(step), step)
		sum, inside := 0, p.Contains(from) && p.Contains(to)
		for i, v := range samples {
			if inside || p.Contains(from.Add(step.Mul(float64(i+1)))) {
				sum += sign * int(v)
			} else {
				sum += paper
			}
		}
		return float64(sum) / float64(256*len(samples))
	}
	near, far := c.end[leg], c.end[leg].Add(c.end[1-leg].Sub(c.at))
	best := math.Inf(-1)
	try := func(a, b geom.Point) {
		if step := ink(a.Sub(out.Mul(0.4)), b.Sub(out.Mul(0.4))) - ink(a.Add(out.Mul(0.4)), b.Add(out.Mul(0.4))); step > best {
			near, far, best = a, b, step
		}
	}
	reach := raster.Clamp(0.5*max(c.length[leg], 0.5*c.length[1-leg])/c.module[leg], 32) + 1
	pivot, parallel := near, far
	for i := -reach; i <= reach; i++ {
		try(pivot, parallel.Add(out.Mul(float64(i))))
	}
	for _, step := range [...]float64{0.5, 0.5, 0.25, 0.12} {
		d := out.Mul(step)
		for _, move := range [...][2]float64{{1, -1}, {-1, 1}, {1, 1}, {-1, -1}} {
			try(near.Add(d.Mul(move[0])), far.Add(d.Mul(move[1])))
		}
	}
	return geom.Line{Through: near, Along: far.Sub(near).Unit()}, best > 2
}

// A spectrum holds the strength of one alternating side's pattern at each even number of modules.
type spectrum [maxSide/2 + 1]float64 // 1 for a pure wave

// measure samples the side parallel to a bar. modules is the bar's estimated length, and share is
// one module as a fraction of the symbol's extent across the bar.
func (s *spectrum) measure(p *raster.Plane, unit *geom.Homography, leg int, modules, share float64) {
	var buffer [3 * maxSide]float64
	minCycles, maxCycles := max(raster.Clamp(0.3*modules, maxSide/2), 4), raster.Clamp(0.9*modules+1, maxSide/2)
	samples := buffer[:max(6*maxCycles, 1)]
	n, power := float64(len(samples)), 1.0
	for i := range samples {
		at := geom.Pt((float64(i)+0.5)/n, 1-0.45*share)
		if leg == 1 {
			at.X, at.Y = at.Y, at.X
		}
		samples[i] = float64(p.At(unit.Map(at)))
	}
	// Differences over about a module leave out uneven light.
	lag := raster.Clamp(n/modules, len(samples)/2) + 1
	var diffs [len(buffer)]float64
	for i := lag; i < len(samples); i++ {
		diffs[i] = samples[i] - samples[i-lag]
		power += diffs[i] * diffs[i]
	}
	for cycles := minCycles; cycles <= maxCycles; cycles++ {
		s[cycles] = cmplx.Abs(goertzel(diffs[:len(samples)], 2*math.Pi*float64(cycles)/n)) * math.Sqrt(2/(power*n))
	}
}

// goertzel returns the sum of values[i]·e^(−iw), by Goertzel's recurrence.
func goertzel(values []float64, w float64) complex128 {
	sin, cos := math.Sincos(w)
	var a, b float64
	for i := len(values) - 1; i >= 0; i-- {
		a, b = values[i]-b+2*cos*a, a
	}
	return complex(a-b*cos, -b*sin)
}

func (s *spectrum) strength(modules int) float64 { return s[modules/2] }

type guess struct {
	size
	counts   [2]int // along each bar
	strength float64
}

// guesses lists the sizes that both sides support, the best first.
func guesses(spectra *[2]spectrum) []guess {
	var list []guess
	for _, s := range sizes() {
		for i, counts := range [...][2]int{{s.cols, s.rows}, {s.rows, s.cols}} {
			a, b := spectra[0].strength(counts[0]), spectra[1].strength(counts[1])
			// Random data gives a long side a weaker peak than a short one, so the threshold falls with size.
			if strong := a+b > 0.5+2.2/math.Sqrt(float64(s.rows+s.cols)) && min(a, b) > 0; strong && (i == 0 || s.rows != s.cols) {
				list = append(list, guess{s, counts, a + b})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b guess) int { return cmp.Compare(b.strength, a.strength) })
	return list[:min(len(list), 2)]
}
