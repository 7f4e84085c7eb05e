package lattice

import (
	"math"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A Symbology turns modules into a message.
type Symbology interface {
	// Check compares the fixed modules with what they should be.
	Check(*Modules) Tally
	// Decode corrects errors and returns the content. It fails if random data would decode with a
	// probability above risk.
	Decode(g *Modules, risk float64) (message.Message, bool)
}

// A Tally counts fixed modules.
type Tally struct{ Wrong, All int }

// Add counts one module.
func (t *Tally) Add(ink, want bool) {
	t.All++
	if ink != want {
		t.Wrong++
	}
}

// evidence returns by how many standard deviations the tally beats chance.
func (t Tally) evidence() float64 { return float64(t.All-2*t.Wrong) / math.Sqrt(float64(t.All)) }

// promising reports whether there seems to be a symbol here, though the grid may not fit it yet.
func (t Tally) promising() bool { return t.evidence() > 2.1 || t.decodable() }

// decodable reports whether the grid may fit well enough for error correction, which is costly when it fails.
func (t Tally) decodable() bool { return 4*t.Wrong <= t.All }

// A Symbol is a code that was read, and where it lies.
type Symbol struct {
	message.Message
	Outline geom.Quad
}

// A Sighting is where a symbol seems to lie, and the size of its modules.
type Sighting struct {
	Outline geom.Quad
	Pitch   float64
}

// MaxSymbols ends the search of one image. The budget does not bound it, because a symbol that is
// read is not charged, and each one makes Covered slower.
const MaxSymbols = 256

// A Reader reads symbols from one plane, within a budget.
type Reader struct {
	Plane *raster.Plane
	// Budget is the number of modules that may still be sampled without a successful read. It bounds
	// the time spent on an image full of things that look like symbols.
	Budget int
	// Hurried leaves out the slowest methods on large symbols.
	Hurried bool
	// Found holds the symbols read so far.
	Found []Symbol
	// Missed holds what looked like symbols but could not be read.
	Missed []Sighting

	Mesh    Mesh
	Modules Modules

	restorer  restorer
	spareMesh Mesh
	tried     []uint64
	sawSymbol bool // some grid over the present layout looked like a symbol
}

// Covered reports whether p lies in a symbol that has been read.
func (r *Reader) Covered(p geom.Point) bool {
	return slices.ContainsFunc(r.Found, func(s Symbol) bool { return s.Outline.Contains(p) })
}

// Spend charges the budget for work on that number of modules, and reports whether any was left.
func (r *Reader) Spend(modules int) bool {
	left := r.Budget > 0 && len(r.Found) < MaxSymbols
	r.Budget -= modules
	return left
}

// Read tries grids of several kinds over the layout until one decodes, and adds it to Found.
func (r *Reader) Read(l *Layout, s Symbology) bool {
	if !r.Spend(0) {
		return false
	}
	budget := r.Budget
	r.tried, r.sawSymbol = r.tried[:0], false
	if r.search(l, s) {
		r.Budget = budget
		return true
	}
	return false
}

// Glance is Read with one quick grid, for a symbol with seeds.
func (r *Reader) Glance(l *Layout, s Symbology) bool {
	r.tried, r.sawSymbol = r.tried[:0], false
	m := &r.Mesh
	if min(l.Cols, l.Rows) >= minSketchSide {
		m.sketch(r.Plane, l)
	} else {
		m.Start(r.Plane, l, 5)
		m.Grow(l.Cols, l.Rows)
	}
	return r.try(m, l, s)
}

func (r *Reader) search(l *Layout, s Symbology) bool {
	m := &r.Mesh
	// Small tiles follow a sharper bend, and large ones see through more noise.
	tiles := [...]int{7, 4, 11}
	if max(l.Cols, l.Rows) < 40 {
		tiles = [...]int{5, 3, 7}
	}
	for round, tile := range tiles {
		if len(l.Seeds) > 0 {
			m.Start(r.Plane, l, tile)
			m.Grow(l.Cols, l.Rows)
			if r.try(m, l, s) {
				return true
			}
		}
		// Heavy blur, ornament or uneven pixels mislead the mesh, where the locator's own guess may fit.
		if round == 0 {
			r.spareMesh.Start(r.Plane, &Layout{Cols: l.Cols, Rows: l.Rows, Base: l.Base}, l.Cols)
			if r.try(&r.spareMesh, l, s) {
				return true
			}
		}
		if l.Brief {
			return false
		}
		unlikely := !r.sawSymbol && (round > 0 || m.Confidence() < 0.45 || l.Cols < 32)
		if round == 0 && len(l.Seeds) > 0 && (r.sawSymbol && m.Confidence() < 0.9 || l.Certain) && r.follow(l, s) {
			return true
		}
		if len(l.Seeds) == 0 || r.Budget <= 0 || unlikely {
			return false
		}
		if m.relax(); r.try(m, l, s) {
			return true
		}
		if m.flatten(); r.Budget > 0 && r.try(m, l, s) {
			return true
		}
	}
	return false
}

// follow tries the mesh for sharp bends. It gives up early if there are no clear edges to follow.
func (r *Reader) follow(l *Layout, s Symbology) bool {
	const minConfidence = 0.5
	m := &r.spareMesh
	if !r.Spend(1000) || r.Hurried && r.Budget < 8*l.Cols*l.Rows {
		return false
	}
	if m.Follow(r.Plane, l); m.Confidence() < minConfidence {
		return false
	}
	r.Spend(8 * l.Cols * l.Rows)
	m.Grow(l.Cols, l.Rows)
	return r.try(m, l, s)
}

// Release drops the reader's references to the plane.
func (r *Reader) Release() { r.Plane, r.Mesh.plane, r.spareMesh.plane = nil, nil, nil }

// try samples the mesh as it stands and decodes it, with more equalising each time that fails.
func (r *Reader) try(m *Mesh, l *Layout, s Symbology) bool {
	const crispClarity, minClarity = 0.88, 0.7
	g := &r.Modules
	r.Spend(l.Cols*l.Rows + 500)
	g.Sample(m, l.Inverted)
	crisp := g.clarity() > crispClarity
	if !crisp {
		g.sharpen(heavy)
	}
	tally := s.Check(g)
	// Stripes and meshes match timing patterns by chance, but do not fall into two levels.
	if weak := !l.Certain && 10*tally.Wrong > 3*tally.All && g.clarity() < 0.75; weak || !tally.promising() {
		return false
	}
	if !r.sawSymbol && tally.evidence() > 4 {
		r.Missed = append(r.Missed, Sighting{m.outline(), m.Seed(geom.Pt(float64(l.Cols)/2, float64(l.Rows)/2)).Frame.Pitch()})
	}
	// A small grid matches by chance too often to earn more tries, unless its modules are clear.
	r.sawSymbol = r.sawSymbol || l.Certain || tally.evidence() > 4 || g.clarity() > 0.79
	if crisp && r.decode(m, s) {
		return true
	}
	if crisp && g.clarity() > 0.97 { // nothing to gain
		return false
	}
	for _, rounds := range [...]int{2, 4} {
		for range rounds {
			r.Spend(l.Cols*l.Rows/4 + 1000)
			g.equalise()
		}
		if g.clarity() < minClarity {
			break
		}
		if r.decode(m, s) {
			return true
		}
	}
	if l.Cols*l.Rows > 2000 {
		return false
	}
	for _, leak := range [...]float32{mild, heavy} { // a small symbol may have too few examples to train the equaliser
		if g.sharpen(leak); r.decode(m, s) {
			return true
		}
	}
	return false
}

func (r *Reader) decode(m *Mesh, s Symbology) bool {
	g := &r.Modules
	tally := s.Check(g)
	// A reflection may hide many fixed modules of a symbol that is otherwise clear.
	if !tally.decodable() && (tally.evidence() <= 3 || g.clarity() <= 0.85) {
		return false
	}
	// The smallest symbols have so few check words that a maximal correction could be chance. It is
	// allowed only if all fixed modules are right.
	risk := leastRisk
	if tally.Wrong == 0 {
		risk = 1e-6
		if len(r.tried) == 0 && g.clarity() > 0.92 {
			risk = 1e-5
		}
	}
	return r.correct(m, s, risk)
}

// leastRisk is the chance of a wrong correction that is always accepted.
const leastRisk = 1e-8

// correct decodes the modules, unless the same decisions have been tried.
func (r *Reader) correct(m *Mesh, s Symbology, risk float64) bool {
	g := &r.Modules
	digest := g.digest()
	if slices.Contains(r.tried, digest) {
		return false
	}
	r.tried = append(r.tried, digest)
	r.Spend(g.Cols*g.Rows + 1000)
	g.doubt = g.doubt[:0]
	content, ok := s.Decode(g, risk)
	ok = ok && len(content.Data) > 0
	if ok {
		r.Found = append(r.Found, Symbol{content, m.outline()})
	}
	return ok
}
