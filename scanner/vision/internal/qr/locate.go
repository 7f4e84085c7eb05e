// Package qr finds and reads QR codes (ISO/IEC 18004, model 2).
package qr

import (
	"cmp"
	"math"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
	"github.com/sealgate/sealgate/scanner/vision/internal/target"
)

// regularMisfit is a misfit that chance patterns seldom stay under.
const regularMisfit = 0.16

// A Locator groups finder patterns into symbols.
type Locator struct {
	triples []triple
	near    []*target.Target
}

// A triple is the corner finder and those clockwise and anticlockwise of it.
type triple struct {
	finders [3]*target.Target
	cost    float64
	guessed int // the index of a finder that was not seen, or −1
}

// Glance gives one quick try to each symbol that shows three finders and a clear format word. It
// stops at the first that fails.
func (l *Locator) Glance(r *lattice.Reader, m *raster.Bitmap, finders []target.Target) {
	const maxFormatErrors = 4
	l.group(finders)
	l.sortTriples()
	for _, t := range l.triples {
		if t.covered(r) {
			continue
		}
		if !r.Spend(30) {
			return
		}
		c := newCandidate(r.Plane, m, t)
		if versions := c.versions(); c.formatErrors <= maxFormatErrors && len(versions) > 0 {
			if layout := c.layout(versions[0]); !r.Glance(&layout, symbology{}) {
				return
			}
		}
	}
}

// group lists the triples that the finders form.
func (l *Locator) group(finders []target.Target) {
	l.triples = l.triples[:0]
	for i := range finders {
		l.neighbours(finders, &finders[i])
		for j, a := range l.near {
			for _, b := range l.near[:j] {
				l.consider(&finders[i], a, b, -1)
			}
		}
	}
}

func (l *Locator) sortTriples() {
	slices.SortStableFunc(l.triples, func(a, b triple) int { return cmp.Compare(a.cost, b.cost) })
}

// Read reads the symbols that the finders belong to.
func (l *Locator) Read(r *lattice.Reader, m *raster.Bitmap, finders []target.Target) {
	l.group(finders)
	l.tryTriples(r, m)

	// Glare, a thumb or the edge of the frame may hide one finder.
	const maxMisfit = 0.2
	l.triples = l.triples[:0]
	for i := range finders {
		if a := &finders[i]; a.Misfit < maxMisfit && !r.Covered(a.Origin) {
			l.neighbours(finders[:i], a)
			for _, b := range l.near {
				if b.Misfit < maxMisfit && !r.Covered(b.Origin) {
					l.guessThird(a, b)
				}
			}
		}
	}
	l.tryTriples(r, m)
}

// neighbours lists the nearest finders that could share a symbol with f.
func (l *Locator) neighbours(finders []target.Target, f *target.Target) {
	const maxNeighbours = 16
	l.near = l.near[:0]
	pitch := f.Pitch()
	for i := range finders {
		g := &finders[i]
		if g.Inverted != f.Inverted {
			continue
		}
		ratio, modules := g.Pitch()/pitch, g.Origin.Sub(f.Origin).Len()/pitch
		if similarSize := ratio > 0.33 && ratio < 3; similarSize && modules > 9 && modules < 260 {
			l.near = append(l.near, g)
		}
	}
	if len(l.near) > maxNeighbours {
		slices.SortFunc(l.near, func(a, b *target.Target) int {
			return cmp.Compare(a.Origin.Sub(f.Origin).Len(), b.Origin.Sub(f.Origin).Len())
		})
		l.near = l.near[:maxNeighbours]
	}
}

// leg returns the distance between two finders in modules, and how far the
// line between them strays from their axes, as a slope.
func leg(a, b *target.Target) (modules, skew float64) {
	modules = 1
	for _, pair := range [...][2]*target.Target{{a, b}, {b, a}} {
		d := pair[0].Locate(pair[1].Origin)
		if pair[0].Square() {
			modules, skew = modules*max(math.Abs(d.X), math.Abs(d.Y)), skew+slope(pair[0], pair[1])/2
		} else {
			modules, skew = modules*d.Len(), skew+0.05
		}
	}
	return math.Sqrt(modules), skew
}

// slope is 0 when b lies along an axis of a, and 1 when it lies on a diagonal.
func slope(a, b *target.Target) float64 {
	d := a.Locate(b.Origin)
	return min(math.Abs(d.X), math.Abs(d.Y)) / max(math.Abs(d.X), math.Abs(d.Y))
}

func (l *Locator) consider(corner, a, b *target.Target, guessed int) {
	u, v := a.Origin.Sub(corner.Origin), b.Origin.Sub(corner.Origin)
	lengths := u.Len() * v.Len()
	cos := math.Abs(u.Dot(v)) / lengths
	// A steep angle or a bottle distorts the triangle. Then the finders' own sides must bear it out.
	maxCos, maxStretch, maxUnequal := 0.68, 2.5, 0.4
	if max(corner.Misfit, a.Misfit, b.Misfit) < regularMisfit {
		maxCos, maxStretch, maxUnequal = 0.95, 6, 0.7
	}
	if cos > maxCos || max(u.Dot(u), v.Dot(v)) > maxStretch*lengths {
		return
	}
	across, skewA := leg(corner, a)
	down, skewB := leg(corner, b)
	unequal := math.Abs(across-down) / min(across, down)
	if badSize := min(across, down) < 11 || max(across, down) > 200; badSize || unequal > maxUnequal || max(skewA, skewB) > maxUnequal {
		return
	}
	if u.Cross(v) < 0 {
		a, b = b, a
		if guessed > 0 {
			guessed = 3 - guessed
		}
	}
	cost := 2*unequal + skewA + skewB + cos/2 + corner.Misfit + a.Misfit + b.Misfit + across/500
	l.triples = append(l.triples, triple{[3]*target.Target{corner, a, b}, cost, guessed})
}

// guessThird considers each place where a third finder would make a symbol of a and b.
func (l *Locator) guessThird(a, b *target.Target) {
	guess := func(like *target.Target, at geom.Point) *target.Target {
		t := *like
		t.Origin = at
		return &t
	}
	modules, _ := leg(a, b)
	skew := (slope(a, b) + slope(b, a)) / 2
	if skew < 0.12 {
		for _, pair := range [...][2]*target.Target{{a, b}, {b, a}} {
			corner, other := pair[0], pair[1]
			down := aligned(corner.Frame, other.Origin.Sub(corner.Origin)).V.Mul(modules)
			l.consider(corner, other, guess(corner, corner.Origin.Add(down)), 2)
			l.consider(corner, other, guess(corner, corner.Origin.Sub(down)), 2)
		}
	} else if skew > 0.8 {
		for _, axes := range [...][2]geom.Point{{a.U, a.V}, {a.V, a.U}} {
			other := aligned(b.Frame, axes[0]).V
			at := geom.Line{Through: a.Origin, Along: axes[0]}.Meet(geom.Line{Through: b.Origin, Along: other})
			l.consider(guess(a, at), a, b, 0)
		}
	}
}

// aligned returns f with the axis nearest to direction as U, and V clockwise of it.
func aligned(f geom.Frame, direction geom.Point) geom.Frame {
	d := f.Locate(f.Origin.Add(direction))
	if math.Abs(d.Y) > math.Abs(d.X) {
		f.U, f.V, d.X = f.V, f.U, d.Y
	}
	if d.X < 0 {
		f.U = f.U.Mul(-1)
	}
	if f.U.Cross(f.V) < 0 {
		f.V = f.V.Mul(-1)
	}
	return f
}

func (l *Locator) tryTriples(r *lattice.Reader, m *raster.Bitmap) {
	l.sortTriples()
	// Finders of neighbouring symbols make good triples too. So those with a valid format word go
	// first, and only the best of the rest are tried.
	const maxWithoutFormat = 2
	withoutFormat := l.triples[:0]
	for _, t := range l.triples {
		if t.covered(r) {
			continue
		}
		if !r.Spend(30) {
			return
		}
		if c := newCandidate(r.Plane, m, t); c.formatErrors <= 5 {
			c.read(r)
		} else if t.guessed < 0 {
			withoutFormat = append(withoutFormat, t)
		}
	}
	tried := 0
	for _, t := range withoutFormat {
		if tried < maxWithoutFormat && !t.covered(r) {
			c := newCandidate(r.Plane, m, t)
			c.read(r)
			tried++
		}
	}
}

func (t triple) covered(r *lattice.Reader) bool {
	return r.Covered(t.finders[0].Origin) || r.Covered(t.finders[1].Origin) || r.Covered(t.finders[2].Origin)
}
