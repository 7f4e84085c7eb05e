package search

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/aztec"
	"github.com/sealgate/sealgate/scanner/vision/internal/datamatrix"
	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
	"github.com/sealgate/sealgate/scanner/vision/internal/pdf417"
	"github.com/sealgate/sealgate/scanner/vision/internal/qr"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
	"github.com/sealgate/sealgate/scanner/vision/internal/target"
)

// A Search holds the buffers for reading an image. The zero value is ready to use.
type Search struct {
	pyramid    []view // the image, then each half the size of the last
	filtered   raster.Plane
	spare      raster.Plane
	binariser  raster.Binariser
	bitmap     raster.Bitmap
	patches    raster.PatchFinder
	details    raster.DetailFinder
	targets    target.Scanner
	reader     lattice.Reader
	qr         qr.Locator
	datamatrix datamatrix.Locator
	pdf417     pdf417.Locator

	frame   bool // the image is one of a stream
	drawing bool // the image did not come from a camera

	// These are in the image's own pixels.
	found    []lattice.Symbol
	suspects []suspect
	patch    patch
}

// A view is a plane that shows part of the image.
type view struct {
	raster.Plane
	origin geom.Point // of its first pixel, in the image
	scale  float64    // the size of its pixels, in the image's
}

func (v *view) toImage() geom.Frame {
	return geom.Frame{Origin: v.origin, U: geom.Pt(v.scale, 0), V: geom.Pt(0, v.scale)}
}

func (v *view) fromImage() geom.Frame {
	return geom.Frame{Origin: v.origin.Mul(-1 / v.scale), U: geom.Pt(1/v.scale, 0), V: geom.Pt(0, 1/v.scale)}
}

// minLevelSide is the minimum width and height of a level of the pyramid.
const minLevelSide = 32

// Run returns the symbols in the image, from top to bottom.
//
// A frame of video gets less effort than a still, since most frames are empty and
// the next one is on its way.
func (s *Search) Run(image raster.Plane, video bool) []lattice.Symbol {
	s.found, s.suspects = nil, s.suspects[:0]
	s.patch = patch{}
	s.buildPyramid(image)
	noise := s.binariser.Binarise(&s.bitmap, &s.pyramid[0].Plane, raster.Tuning{})
	s.frame, s.reader.Hurried, s.targets.Hurried = video, video, video
	s.drawing = !noise.FromSensor() && !s.frame
	// Above this edge density the finest level is mostly noise, and slow.
	const moire = 0.075
	busy := s.frame && s.bitmap.EdgeDensity() > moire
	if s.frame && !busy {
		s.glance()
	}
	s.readPDF417()
	s.searchPyramid(busy)
	if !s.frame {
		s.searchBlurred()
	}
	s.retrySuspects()
	if !s.foundMatrix() && s.patch.size > 0 && !busy {
		s.retryPatch()
	}
	if !s.frame {
		s.retryStill()
	} else if busy && !s.foundMatrix() { // moiré is a patch all over
		s.retryDetails(1)
	}
	s.pyramid[0] = view{} // the image is the caller's
	s.reader.Release()
	slices.SortStableFunc(s.found, func(a, b lattice.Symbol) int { return cmp.Compare(a.Outline.Centre().Y, b.Outline.Centre().Y) })
	return s.found
}

// glance reads the clear QR codes of a frame, which is binarised already. The steps that follow then
// skip their modules, where most of the false candidates are.
func (s *Search) glance() {
	r := &s.reader
	r.Plane, r.Found, r.Missed, r.Budget = &s.pyramid[0].Plane, r.Found[:0], r.Missed[:0], 100_000
	s.targets.Glance(&s.bitmap)
	s.qr.Glance(r, &s.bitmap, s.targets.Finders)
	s.found = append(s.found, r.Found...)
}

// readPDF417 comes before the search for other symbologies, whose locators then skip what it has read.
func (s *Search) readPDF417() {
	levels := make([]raster.Plane, len(s.pyramid))
	for i := range levels {
		levels[i] = s.pyramid[i].Plane
	}
	s.found = s.pdf417.Read(levels, s.found, s.frame)
}

// foundMatrix reports whether a symbol other than PDF417 has been read. A boarding pass must not
// lessen the effort for a proof beside it.
func (s *Search) foundMatrix() bool {
	return slices.ContainsFunc(s.found, func(symbol lattice.Symbol) bool { return symbol.Symbology != message.PDF417 })
}

// searchPyramid searches each level of the pyramid. The first is binarised already.
func (s *Search) searchPyramid(busy bool) {
	searchLevel := func(level int, binarised bool) {
		v := &s.pyramid[level]
		if !binarised {
			s.binariser.Binarise(&s.bitmap, &v.Plane, raster.Tuning{})
		}
		// A large picture that is noise all over takes seconds to search at its finest sizes.
		const maxEdges = 6_000_000
		if area := v.W * v.H; area > maxEdges && s.bitmap.EdgeDensity()*float64(area) > maxEdges {
			return
		}
		// Enough for a few tries at the largest symbol, and more in a larger image.
		s.reader.Budget = 200_000 + v.W*v.H/16
		if s.frame { // another level is more likely to succeed than more tries at this one
			s.reader.Budget -= 80_000
		}
		if s.pass(v, byRings); s.frame && !s.foundMatrix() {
			s.recordPatch(v)
		}
	}
	order := [2]int{0, 1}
	if len(s.pyramid) > 1 && busy {
		order = [2]int{1, 0}
	}
	for i := range s.pyramid {
		switch {
		case len(s.found) >= lattice.MaxSymbols:
			return
		case (i == 1 || i == 2) && s.frame && s.foundMatrix() && !s.hasUnreadSuspect():
			// The finest levels see much the same, and one has just read a symbol.
		case i >= len(order):
			searchLevel(i, false)
		default:
			searchLevel(order[i], i == 0 && order[i] == 0)
		}
	}
}

func (s *Search) buildPyramid(image raster.Plane) {
	levels := 1
	for min(image.W, image.H)>>levels >= minLevelSide {
		levels++
	}
	s.pyramid = slices.Grow(s.pyramid[:0], levels)[:levels]
	s.pyramid[0] = view{Plane: image, scale: 1}
	for i := 1; i < levels; i++ {
		s.pyramid[i].Halve(&s.pyramid[i-1].Plane)
		s.pyramid[i].scale = 2 * s.pyramid[i-1].scale
	}
}

// pass runs every locator on the view that was last binarised. It reports whether it read anything.
func (s *Search) pass(v *view, finders method) bool {
	r := &s.reader
	r.Plane, r.Found, r.Missed = &v.Plane, r.Found[:0], r.Missed[:0]
	for _, symbol := range s.found {
		outline := symbol.Outline.Transform(v.fromImage())
		r.Found = append(r.Found, lattice.Symbol{Outline: outline})
		s.bitmap.Erase(outline)
	}
	known := len(r.Found)
	// Every other row meets the centre of a bull's-eye, unless its modules are
	// single pixels, as they can be only in a drawing or a very small image.
	rowStep := 2
	if v.scale == 1 && (s.drawing || v.W*v.H < 400*400) {
		rowStep = 1
	}
	if finders == byTemplate {
		s.targets.ScanBlurred(&v.Plane, r.Covered)
	} else {
		s.targets.Scan(&s.bitmap, rowStep, finders == byCores)
	}
	// False candidates of one symbology must not use up the budget of the others.
	budget, spent := r.Budget, 0
	locators := []func(){
		func() { s.qr.Read(r, &s.bitmap, s.targets.Finders) },
		func() { aztec.Read(r, s.targets.Bullseyes, s.targets.Finders) },
		func() { s.datamatrix.Read(r, &s.bitmap, s.drawing || v.scale >= 8 || !s.frame && v.W*v.H < 400*400) },
	}
	switch finders {
	case byTemplate:
		locators = locators[:1]
	case byOne:
		locators = []func(){locators[0], func() { qr.ReadLone(r, s.targets.Finders) }}
	case byRings, byCores:
	}
	for _, locate := range locators {
		allowed, before := max(budget-spent, budget/4), len(r.Found)
		r.Budget = allowed
		locate()
		spent += allowed - r.Budget
		for _, symbol := range r.Found[before:] {
			s.bitmap.Erase(symbol.Outline)
		}
	}
	r.Budget = budget - spent - v.W*v.H/16 - 150*s.targets.Measured
	for _, symbol := range r.Found[known:] {
		symbol.Outline = symbol.Outline.Transform(v.toImage())
		s.add(symbol)
	}
	s.recordSuspects(v)
	return len(r.Found) > known
}

// add keeps a symbol unless it has been read already, by another of its corners or at another scale.
func (s *Search) add(symbol lattice.Symbol) {
	if !slices.ContainsFunc(s.found, func(old lattice.Symbol) bool {
		return old.Outline.Contains(symbol.Outline.Centre()) && slices.Equal(old.Data, symbol.Data)
	}) {
		s.found = append(s.found, symbol)
	}
}
