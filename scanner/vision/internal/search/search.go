// Package search runs the locators over an image, at each scale and through each filter that may help.
package search

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/aztec"
	"github.com/sealgate/sealgate/scanner/vision/internal/datamatrix"
	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/qr"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
	"github.com/sealgate/sealgate/scanner/vision/internal/target"
)

// A Search holds the buffers for reading an image. The zero value is ready to use.
type Search struct {
	pyramid    []raster.Plane
	binariser  raster.Binariser
	bitmap     raster.Bitmap
	targets    target.Scanner
	reader     lattice.Reader
	qr         qr.Locator
	datamatrix datamatrix.Locator
	found      []lattice.Symbol // in the image's own pixels
}

// Run returns the symbols in the image, from top to bottom.
func (s *Search) Run(image raster.Plane) []lattice.Symbol {
	s.found = nil
	s.reader.Budget = 600_000
	plane, scale := &image, 1.0
	for level := 0; ; level++ {
		s.pass(plane, place(geom.Point{}, scale), raster.Tuning{})
		if min(plane.W, plane.H) < 64 {
			break
		}
		if level == len(s.pyramid) {
			s.pyramid = append(s.pyramid, raster.Plane{})
		}
		s.pyramid[level].Halve(plane)
		plane, scale = &s.pyramid[level], 2*scale
	}
	slices.SortStableFunc(s.found, func(a, b lattice.Symbol) int { return cmp.Compare(a.Outline.Centre().Y, b.Outline.Centre().Y) })
	return s.found
}

// place describes a plane whose pixels are scale times as large as the image's, and start at origin.
func place(origin geom.Point, scale float64) geom.Frame {
	return geom.Frame{Origin: origin, U: geom.Pt(scale, 0), V: geom.Pt(0, scale)}
}

func (s *Search) pass(p *raster.Plane, where geom.Frame, tuning raster.Tuning) {
	r := &s.reader
	r.Plane, r.Found, r.Missed = p, r.Found[:0], r.Missed[:0]
	s.binariser.Binarise(&s.bitmap, p, tuning)
	inverse := place(where.Locate(geom.Point{}), 1/where.U.X)
	for _, symbol := range s.found {
		r.Found = append(r.Found, lattice.Symbol{Outline: symbol.Outline.Transform(inverse)})
		s.bitmap.Erase(symbol.Outline.Transform(inverse))
	}
	known := len(r.Found)
	rowStep := 2
	if p.W*p.H < 300*300 {
		rowStep = 1
	}
	s.targets.Scan(&s.bitmap, rowStep)
	s.qr.Read(r, &s.bitmap, s.targets.Finders)
	for _, eye := range s.targets.Bullseyes {
		aztec.Read(r, eye)
	}
	// A bull's-eye whose centre is lost in blur looks like a finder of the other polarity.
	for _, eye := range s.targets.Finders {
		eye.Inverted = !eye.Inverted
		aztec.Read(r, eye)
	}
	for _, symbol := range r.Found[known:] {
		s.bitmap.Erase(symbol.Outline)
	}
	s.datamatrix.Read(r, &s.bitmap)
	for _, symbol := range r.Found[known:] {
		symbol.Outline = symbol.Outline.Transform(where)
		s.found = append(s.found, symbol)
	}
}
