package search

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// retryStill retries the parts of a still image that have the contrast of a symbol, though no pattern
// was seen in them. If nothing has been read after that, it retries the whole of a small or a large image,
// and of any that almost surely holds a symbol.
func (s *Search) retryStill() {
	image := &s.pyramid[0]
	area := image.W * image.H
	// A symbol may fill a small image, and then does not stand out.
	small := area <= 260*260
	if s.reader.Budget = 300_000; !s.foundMatrix() && (small || s.drawing) && s.readAsDrawing(&image.Plane) {
		return
	}
	sure := s.retryDetails(2 + min(area/500_000, 10))
	switch whole := rectangle(0, 0, image.W, image.H); {
	case s.foundMatrix():
	case small:
		s.reader.Budget = 300_000
		s.retryRegion(whole, 1)
	case sure && area <= maxRetryPixels:
		// Other bounds give other thresholds. The full size goes last, as it could use up any budget.
		for _, finest := range [...]float64{2, 1} {
			if s.reader.Budget = int(1_000_000 / finest); !s.foundMatrix() {
				s.retryRegion(whole, finest)
			}
		}
	case area > maxRetryPixels:
		s.reader.Budget = s.speculation()
		s.retryRegion(whole, 2)
	}
}

// speculation returns the budget for a place with only a weak sign of a symbol. It is in proportion to
// the image's size, so that a picture with no code takes little longer than its first search.
func (s *Search) speculation() int { return min(s.pyramid[0].W*s.pyramid[0].H/8, 1_400_000) }

// searchBlurred looks for the finders that defocus has hidden from the first search.
func (s *Search) searchBlurred() {
	finest := 1
	if s.foundMatrix() && !s.hasUnreadSuspect() {
		finest = 2
	}
	for i := len(s.pyramid) - 1; i >= finest; i-- {
		if v := &s.pyramid[i]; v.W*v.H <= maxRetryPixels {
			s.binariser.Binarise(&s.bitmap, &v.Plane, raster.Tuning{})
			const fineTexture = 0.2 // a symbol on it is found later, as an area that stands out
			if i == 1 && s.bitmap.EdgeDensity() > fineTexture {
				return
			}
			s.reader.Budget = 300_000 + v.W*v.H
			s.pass(v, byTemplate)
		}
	}
}

// retryDetails retries up to that number of areas which stand out from their surroundings, or are very strong.
// It reports whether one of them had the shape and the full contrast of a symbol.
func (s *Search) retryDetails(count int) (sure bool) {
	const minRise, likely, full, strong = 2.5, 6, 20, 30
	type area struct {
		outline      geom.Quad
		scale, score float64
		likely, sure bool
	}
	var areas []area
	for i := 1; i < len(s.pyramid); i++ {
		v := &s.pyramid[i]
		for _, d := range s.details.Find(nil, &v.Plane) {
			if d.Rise >= minRise && (d.Compact || d.Strength >= 2*likely) || d.Strength >= strong {
				b := d.Bounds.Inset(-12) // the corners of a turned symbol are left out of the bounds
				outline := rectangle(b.Min.X, b.Min.Y, b.Max.X, b.Max.Y).Transform(v.toImage())
				score := float64(d.Strength) * min(d.Rise, 2*minRise)
				areas = append(areas, area{outline, v.scale, score, d.Compact && d.Strength >= likely, d.Compact && score >= full*2*minRise})
			}
		}
	}
	// A patch of light makes part of a symbol the strongest area. The whole goes before its parts.
	for i, a := range areas {
		for _, part := range areas {
			if a.likely && part.score > areas[i].score && a.scale <= 2*part.scale && within(part.outline, a.outline) && !within(a.outline, part.outline) {
				areas[i].score = part.score + 1
			}
		}
	}
	slices.SortStableFunc(areas, func(a, b area) int { return cmp.Compare(b.score, a.score) })
	var tried []area
	for _, a := range areas {
		centre := a.outline.Centre()
		same := func(b area) bool {
			return (b.likely || !a.likely) && b.scale <= 2*a.scale && a.scale <= 2*b.scale && within(a.outline, b.outline)
		}
		if len(s.found) > 0 && !a.likely || s.covered(centre) || slices.ContainsFunc(tried, same) {
			continue
		}
		// Once a symbol has been read, what is left is mostly text.
		if len(tried) == count || s.foundMatrix() && a.score < 0.6*areas[0].score {
			break
		}
		tried, sure = append(tried, a), sure || a.sure
		s.reader.Budget = min(8*s.speculation(), 600_000) / len(tried)
		if !a.likely || s.frame {
			s.reader.Budget = min(s.reader.Budget, s.speculation()/len(tried))
		}
		s.retryRegion(a.outline, a.scale/4)
	}
	return sure
}

// within reports whether most of a lies in b.
func within(a, b geom.Quad) bool {
	centre := a.Centre()
	return !slices.ContainsFunc(a[:], func(corner geom.Point) bool { return !b.Contains(corner.Add(corner).Add(centre).Mul(1.0 / 3)) })
}

func rectangle(left, top, right, bottom int) geom.Quad {
	l, t, r, b := float64(left), float64(top), float64(right), float64(bottom)
	return geom.Quad{{X: l, Y: t}, {X: r, Y: t}, {X: r, Y: b}, {X: l, Y: b}}
}

// readAsDrawing reduces a generated image to one pixel a module. The smallest symbols then have too
// few pixels to be located, so it also enlarges them evenly, with a quiet zone, as they are and
// inverted. It reports whether it read anything.
func (s *Search) readAsDrawing(image *raster.Plane) bool {
	const maxMagnifiedPixels = 64 * 64
	read := func(p *raster.Plane) bool {
		s.binariser.Binarise(&s.bitmap, p, raster.Tuning{})
		return s.pass(&view{Plane: *p, scale: 1}, byRings)
	}
	if s.filtered.DropRepeats(image); s.filtered.W < image.W && s.filtered.H < image.H && read(&s.filtered) {
		return true
	}
	if s.filtered.W*s.filtered.H > maxMagnifiedPixels {
		return false
	}
	if s.spare.Magnify(&s.filtered); read(&s.spare) {
		return true
	}
	s.spare.Invert(&s.filtered)
	s.filtered.Magnify(&s.spare)
	return read(&s.filtered)
}
