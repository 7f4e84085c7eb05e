package lattice

import (
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A Symbology turns modules into a message.
type Symbology interface {
	// Mismatch returns the share of the fixed modules that have the wrong colour.
	Mismatch(*Modules) float64
	// Decode corrects errors and returns the content.
	Decode(*Modules) (message.Message, bool)
}

// A Symbol is a code that was read, and where it lies.
type Symbol struct {
	message.Message
	Outline geom.Quad
}

// A Reader reads symbols from one plane, within a budget.
type Reader struct {
	Plane *raster.Plane
	// Budget is the number of modules that may yet be sampled in vain. It bounds
	// the time spent on an image full of things that look like symbols.
	Budget int
	// Found holds the symbols read so far.
	Found []Symbol
	// Missed holds the outlines of what looked like symbols but could not be read.
	Missed []geom.Quad

	Mesh    Mesh
	Modules Modules

	tried []uint64
	best  float64 // the least mismatch of the present symbol
}

// Taken reports whether p lies in a symbol that has been read.
func (r *Reader) Taken(p geom.Point) bool {
	return slices.ContainsFunc(r.Found, func(s Symbol) bool { return s.Outline.Contains(p) })
}

// Spend charges the budget for work on so many modules, and reports whether any was left.
func (r *Reader) Spend(modules int) bool {
	left := r.Budget > 0
	r.Budget -= modules
	return left
}

// Above these mismatches a grid is not worth decoding, and a symbol not worth another grid.
const decodable, promising = 0.25, 0.38

// Read tries grids of several kinds over the layout until one decodes, and adds it to Found.
func (r *Reader) Read(l *Layout, s Symbology) bool {
	if r.Budget <= 0 {
		return false
	}
	budget := r.Budget
	r.tried, r.best = r.tried[:0], 1
	if r.search(l, s) {
		r.Budget = budget
		return true
	}
	return false
}

func (r *Reader) search(l *Layout, s Symbology) bool {
	m := &r.Mesh
	usual := min(max(max(l.Cols, l.Rows)/6, 5), 7)
	for round, tile := range [...]int{usual, 4, 11} {
		if round > 0 && r.Budget <= 0 {
			return false
		}
		m.Start(r.Plane, l, tile)
		if len(l.Seeds) == 0 {
			return r.try(l, s)
		}
		m.Grow(l.Cols, l.Rows)
		if r.try(l, s) {
			return true
		}
		if r.best > promising && m.Lock() < 0.5 {
			return false
		}
		if m.relax(); r.try(l, s) {
			return true
		}
		if m.flatten(); r.try(l, s) {
			return true
		}
	}
	return false
}

// try samples the mesh as it stands and decodes it, with more equalising each time that fails.
func (r *Reader) try(l *Layout, s Symbology) bool {
	const clean, hopeless = 0.88, 0.7
	g := &r.Modules
	r.Spend(l.Cols*l.Rows + 500)
	g.Sample(&r.Mesh, l.Inverted)
	mismatch := s.Mismatch(g)
	if mismatch < decodable && r.best >= decodable {
		r.Missed = append(r.Missed, r.Mesh.outline())
	}
	if r.best = min(r.best, mismatch); mismatch > promising {
		return false
	}
	if g.clarity() > clean && r.decode(s) {
		return true
	}
	for _, rounds := range [...]int{1, 3} {
		for range rounds {
			g.equalise()
		}
		if g.clarity() > hopeless && r.decode(s) {
			return true
		}
	}
	if l.Cols*l.Rows > 2000 {
		return false
	}
	g.sharpen() // a small symbol may teach the equaliser too little
	return r.decode(s)
}

func (r *Reader) decode(s Symbology) bool {
	g := &r.Modules
	digest := g.digest()
	if s.Mismatch(g) > decodable || slices.Contains(r.tried, digest) {
		return false
	}
	r.tried = append(r.tried, digest)
	r.Spend(g.Cols * g.Rows)
	content, ok := s.Decode(g)
	if ok {
		r.Found = append(r.Found, Symbol{content, r.Mesh.outline()})
	}
	return ok
}
