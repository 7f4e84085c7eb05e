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
	pyramid    []view // the image, then each half the size of the last
	filtered   raster.Plane
	spare      raster.Plane
	binariser  raster.Binariser
	bitmap     raster.Bitmap
	targets    target.Scanner
	reader     lattice.Reader
	qr         qr.Locator
	datamatrix datamatrix.Locator

	noisy bool

	// These are in the image's own pixels.
	found    []lattice.Symbol
	suspects []suspect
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

// smallest is the least width and height worth a level of the pyramid.
const smallest = 32

// Run returns the symbols in the image, from top to bottom. In a hurry it leaves
// out the remedies that it has no sign of a symbol for.
func (s *Search) Run(image raster.Plane, hurry bool) []lattice.Symbol {
	s.found, s.suspects = nil, s.suspects[:0]
	s.build(image)
	for i := range s.pyramid {
		// Enough for a few tries at the largest symbol, and more in a larger image.
		s.reader.Budget = 200_000 + s.pyramid[i].W*s.pyramid[i].H/16
		s.pass(&s.pyramid[i], remedy{})
	}
	s.treatSuspects()
	if len(s.found) == 0 && !hurry {
		s.treatAll()
	}
	s.pyramid[0], s.reader.Plane = view{}, nil // the image is the caller's
	s.reader.Mesh.Release()
	slices.SortStableFunc(s.found, func(a, b lattice.Symbol) int { return cmp.Compare(a.Outline.Centre().Y, b.Outline.Centre().Y) })
	return s.found
}

func (s *Search) build(image raster.Plane) {
	levels := 1
	for min(image.W, image.H)>>levels >= smallest {
		levels++
	}
	s.pyramid = slices.Grow(s.pyramid[:0], levels)[:levels]
	s.pyramid[0] = view{Plane: image, scale: 1}
	for i := 1; i < levels; i++ {
		s.pyramid[i].Halve(&s.pyramid[i-1].Plane)
		s.pyramid[i].scale = 2 * s.pyramid[i-1].scale
	}
}

// pass binarises one view and runs every locator on it. It reports whether it read anything.
func (s *Search) pass(v *view, how remedy) bool {
	r := &s.reader
	r.Plane, r.Found, r.Missed = &v.Plane, r.Found[:0], r.Missed[:0]
	if noisy := s.binariser.Binarise(&s.bitmap, r.Plane, how.tuning); v == &s.pyramid[0] {
		s.noisy = noisy
	}
	for _, symbol := range s.found {
		outline := symbol.Outline.Transform(v.fromImage())
		r.Found = append(r.Found, lattice.Symbol{Outline: outline})
		s.bitmap.Erase(outline)
	}
	known := len(r.Found)
	// Every other row meets the centre of a bull's-eye, unless its modules are single pixels.
	rowStep := 2
	if v.W*v.H < 400*400 && v.scale == 1 {
		rowStep = 1
	}
	s.targets.Scan(&s.bitmap, rowStep, how.cores)
	defer r.Spend(v.W*v.H/16 + 150*s.targets.Measured) // against the passes that follow
	s.qr.Read(r, &s.bitmap, s.targets.Finders)
	for _, eye := range s.targets.Bullseyes {
		aztec.Read(r, eye)
	}
	// A bull's-eye whose centre is lost in blur looks like a finder of the other polarity.
	for _, eye := range s.targets.Finders {
		if eye.Inverted = !eye.Inverted; eye.Misfit < 0.2 {
			aztec.Read(r, eye)
		}
	}
	for _, symbol := range r.Found[known:] {
		s.bitmap.Erase(symbol.Outline)
	}
	s.datamatrix.Read(r, &s.bitmap)
	for _, symbol := range r.Found[known:] {
		symbol.Outline = symbol.Outline.Transform(v.toImage())
		s.add(symbol)
	}
	s.note(v)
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
