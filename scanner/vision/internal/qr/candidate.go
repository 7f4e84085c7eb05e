package qr

import (
	"math"
	"math/bits"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A candidate is three finders, measured as the corners of one symbol.
type candidate struct {
	plane        *raster.Plane
	frames       [3]geom.Frame // at the top left, top right and bottom left finders
	levels       [3]int32      // between ink and paper, at each
	inverted     bool
	regular      bool // every finder has straight sides
	guessed      int
	version      float64 // as the distances suggest
	straight     float64 // as the side that seems shorter suggests; around a bottle the finders are narrow
	formatErrors int
}

func newCandidate(p *raster.Plane, m *raster.Bitmap, t triple) candidate {
	f := t.finders
	c := candidate{plane: p, inverted: f[0].Inverted, guessed: t.guessed}
	c.regular = max(f[0].Misfit, f[1].Misfit, f[2].Misfit) < regularMisfit
	across, down := f[1].Origin.Sub(f[0].Origin), f[2].Origin.Sub(f[0].Origin)
	u, v := across.Unit(), down.Unit()
	for i, finder := range f {
		frame := geom.Frame{Origin: finder.Origin, U: u.Mul(finder.PitchAlong(m, u)), V: v.Mul(finder.PitchAlong(m, v))}
		// The finder's own axes are the less precise, but they alone show perspective and curl.
		if own := aligned(finder.Frame, u); finder.Square() {
			frame.U, frame.V = blend(frame.U, own.U), blend(frame.V, own.V)
		}
		c.frames[i] = frame
		for _, d := range [...][2]float64{{1, 0}, {-1, 0}, {0, 1}, {0, -1}} {
			c.levels[i] += (p.At(frame.At(2*d[0], 2*d[1])) + p.At(frame.At(3*d[0], 3*d[1]))) / 8
		}
	}
	cols := across.Len() / math.Sqrt(c.frames[0].U.Len()*c.frames[1].U.Len())
	rows := down.Len() / math.Sqrt(c.frames[0].V.Len()*c.frames[2].V.Len())
	c.version = ((cols+rows)/2 + 7 - 17) / 4
	c.straight = (min(cols, rows) + 7 - 17) / 4
	c.formatErrors = c.checkFormat()
	return c
}

// blend returns own if it differs from expected by more than the measuring error, and otherwise their mean.
func blend(expected, own geom.Point) geom.Point {
	if own.Sub(expected).Len() > 0.05*expected.Len() {
		return own
	}
	return expected.Add(own).Mul(0.5)
}

// centres returns the positions of the finders, in modules.
func centres(size int) [3]geom.Point {
	far := float64(size) - 3.5
	return [3]geom.Point{{X: 3.5, Y: 3.5}, {X: far, Y: 3.5}, {X: 3.5, Y: far}}
}

// ink reads a module close to a finder, in a symbol of the given size.
func (c *candidate) ink(x, y, size int) bool {
	i := 0
	if x > size/2 {
		i = 1
	} else if y > size/2 {
		i = 2
	}
	at := centres(size)[i]
	return (c.plane.At(c.frames[i].At(float64(x)+0.5-at.X, float64(y)+0.5-at.Y)) < c.levels[i]) != c.inverted
}

func (c *candidate) checkFormat() int {
	size := side(maxVersion)
	_, straight := nearestFormat(func(x, y int) bool { return c.ink(x, y, size) }, size)
	_, mirrored := nearestFormat(func(x, y int) bool { return c.ink(y, x, size) }, size)
	return min(straight, mirrored)
}

// certain reports whether the format word or the finders are too good to be chance.
func (c *candidate) certain() bool {
	return c.formatErrors <= 2 || c.regular && c.guessed < 0
}

// versions lists the likely versions, the best first.
func (c *candidate) versions() []int {
	var list []int
	if c.version > 5 {
		size := side(maxVersion)
		var first, second uint
		for bit := range versionBits {
			if c.ink(size-11+bit%3, bit/3, size) {
				first |= 1 << bit
			}
			if c.ink(bit/3, size-11+bit%3, size) {
				second |= 1 << bit
			}
		}
		best, minDistance := 0, 5
		for v := 7; v <= maxVersion; v++ {
			d := min(bits.OnesCount(versionWord(v)^first), bits.OnesCount(versionWord(v)^second))
			if d < minDistance && min(math.Abs(float64(v)-c.version), math.Abs(float64(v)-c.straight)) < 1.5+c.version/5 {
				best, minDistance = v, d
			}
		}
		if minDistance <= 2 {
			return []int{best}
		}
		if best > 0 {
			list = append(list, best)
		}
	}
	nearest := math.Round(c.version)
	next := math.Copysign(1, c.version-nearest)
	for _, guess := range [...]float64{nearest, nearest + next, nearest - next} {
		v := raster.Clamp(guess-1, maxVersion-1) + 1
		if math.Abs(guess-c.version) < 0.7+c.version/20 && !slices.Contains(list, v) {
			list = append(list, v)
		}
	}
	if v := raster.Clamp(c.straight-0.5, maxVersion-1) + 1; c.certain() && !slices.Contains(list, v) {
		list = append(list, v)
	}
	return list
}

// base fits a homography to the finders. Their centres fix all but the
// perspective, which comes from their sizes and slants.
func (c *candidate) base(size int) geom.Homography {
	at, span := centres(size), float64(size-7)
	o := c.frames[0].Origin
	affine := geom.Frame{Origin: o, U: c.frames[1].Origin.Sub(o).Mul(1 / span), V: c.frames[2].Origin.Sub(o).Mul(1 / span)}.Homography(at[0])
	fit := c.fit(&affine, size)
	if h, ok := fit.Solve(); ok {
		return h
	}
	return affine
}

func (c *candidate) fit(prior *geom.Homography, size int) geom.Fit {
	at := centres(size)
	fit := geom.NewFit(prior, at[0])
	for i, frame := range c.frames {
		weight := 1.0
		if i == c.guessed {
			weight = 0.001
		}
		fit.Add(at[i], frame.Origin, 10*weight)
		for _, d := range [...]geom.Point{{X: 3}, {X: -3}, {Y: 3}, {Y: -3}} {
			fit.Add(at[i].Add(d), frame.At(d.X, d.Y), weight)
		}
	}
	return fit
}

// layout has a seed at each finder that was seen.
func (c *candidate) layout(version int) lattice.Layout {
	size := side(version)
	l := lattice.Layout{Cols: size, Rows: size, Base: c.base(size), Inverted: c.inverted, Certain: c.certain()}
	for i, at := range centres(size) {
		if i != c.guessed {
			l.Seeds = append(l.Seeds, lattice.Seed{At: at, Frame: c.frames[i]})
		}
	}
	return l
}

func (c *candidate) read(r *lattice.Reader) {
	versions := c.versions()
	if !c.certain() && c.version > 10 { // chance triples tend to be large, and so slow
		versions = versions[:min(len(versions), 2)]
	}
	withMesh := func(brief bool) bool {
		return slices.ContainsFunc(versions, func(version int) bool {
			layout := c.layout(version)
			layout.Brief = brief
			return r.Read(&layout, symbology{})
		})
	}
	if c.blurred() && (withMesh(true) || c.restore(r)) || withMesh(false) {
		return
	}
	// If the mesh found no edges to lock to, the alignment pattern may still be visible.
	for _, version := range versions {
		size := side(version)
		layout := lattice.Layout{Cols: size, Rows: size, Base: c.base(size), Inverted: c.inverted}
		if version > 1 && c.align(&layout) && r.Read(&layout, symbology{}) {
			return
		}
	}
}

// align pins the layout's fourth corner to the alignment pattern there.
func (c *candidate) align(l *lattice.Layout) bool {
	const reach, step = 4, 1.0 / 3
	at := geom.Pt(float64(l.Cols)-6.5, float64(l.Cols)-6.5)
	frame := l.Base.Frame(at)
	const n = 2*(reach+2)*3 + 1
	var patch [n][n]int32
	for y := range patch {
		c.plane.Line(patch[y][:], frame.At(-reach-2, float64(y)*step-reach-2), frame.U.Mul(step))
	}
	var best int32
	var where geom.Point
	for y := 6; y < n-6; y++ {
		for x := 6; x < n-6; x++ {
			score := -8 * patch[y][x]
			for _, d := range [...][2]int{{1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}} {
				score += 3*patch[y+3*d[1]][x+3*d[0]] - 2*patch[y+6*d[1]][x+6*d[0]]
			}
			if c.inverted {
				score = -score
			}
			if score > best {
				best, where = score, frame.At(float64(x)*step-reach-2, float64(y)*step-reach-2)
			}
		}
	}
	if best == 0 {
		return false
	}
	fit := c.fit(&l.Base, l.Cols)
	fit.Add(at, where, 10)
	h, ok := fit.Solve()
	l.Base = h
	return ok
}
