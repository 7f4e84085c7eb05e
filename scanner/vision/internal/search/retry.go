package search

import (
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
	"github.com/sealgate/sealgate/scanner/vision/internal/target"
)

// A retry is a filter and threshold setting that suits one kind of image defect.
type retry struct {
	filter  func(dst, src *raster.Plane)
	tuning  raster.Tuning
	finders method
	double  bool // enlarge the view after the filter
}

// A method is a way to recognise QR finders.
type method int

const (
	byRings    method = iota
	byCores           // also without the outer ring
	byOne             // as byRings, but one finder is enough; no other symbology is looked for
	byTemplate        // in shades of grey; no other symbology is looked for
)

// retries lists them with the most common defects first.
func retries() []retry {
	return []retry{
		{filter: (*raster.Plane).Sharpen, tuning: raster.Tuning{Tight: true}}, // blur, shadows
		{filter: (*raster.Plane).Soften, tuning: raster.Tuning{Faint: true}},  // noise, moiré, faint print
		{filter: (*raster.Plane).Thicken},                                     // dots, thin ink
		{finders: byTemplate},                                                 // defocus
		{filter: (*raster.Plane).Even},                                        // reflections, patches of sun
		{tuning: raster.Tuning{Bias: -3}, finders: byCores},                   // spreading ink, no quiet zone
		{finders: byOne}, // two finders hidden
		{filter: (*raster.Plane).Invert, tuning: raster.Tuning{Bias: -3}, finders: byCores}, // a glowing screen; light on dark to the image's edge
		{filter: (*raster.Plane).Sharpen, double: true},                                     // modules of under two pixels
		{filter: (*raster.Plane).Soften, tuning: raster.Tuning{Bias: -3}},                   // moiré, which darkens only the light modules
		{filter: (*raster.Plane).Thin},                                                      // light dots
		{double: true},
		{filter: (*raster.Plane).Even, finders: byOne},
		{filter: (*raster.Plane).Invert, finders: byTemplate},
	}
}

// maxRetryPixels is the size, in pixels, of the largest view that is retried.
const maxRetryPixels = 1_100_000

// maxFilterPitch is the size of the largest modules that a 3×3 filter makes a difference to.
const maxFilterPitch = 8

// A suspect is a part of the image that seems to hold an unread symbol.
type suspect struct {
	outline   geom.Quad
	pitch     float64
	confirmed bool // its timing patterns were seen, and not just one target
}

func (s *Search) retrySuspects() {
	maxSuspects := 3
	s.reader.Budget = 200_000
	if !s.frame {
		maxSuspects += min(s.pyramid[0].W*s.pyramid[0].H/500_000, 13)
		s.reader.Budget *= maxSuspects
	}
	var tried []geom.Quad
	for _, confirmed := range [...]bool{true, false} {
		for _, suspect := range s.suspects {
			centre := suspect.outline.Centre()
			covers := func(q geom.Quad) bool { return q.Contains(centre) }
			if due := suspect.confirmed == confirmed && len(tried) < maxSuspects; due && !s.covered(centre) && !slices.ContainsFunc(tried, covers) {
				tried = append(tried, suspect.outline)
				s.retryRegion(suspect.outline, suspect.pitch/maxFilterPitch)
			}
		}
		if s.reader.Budget /= 3; !s.frame && len(s.suspects) < 3 { // a lone target is often chance
			s.reader.Budget = min(s.reader.Budget, s.speculation())
		}
	}
}

func (s *Search) hasUnreadSuspect() bool {
	return slices.ContainsFunc(s.suspects, func(u suspect) bool { return !s.covered(u.outline.Centre()) })
}

// hasUnreadSuspectIn reports whether a part of the image holds another symbol that was seen but not read.
func (s *Search) hasUnreadSuspectIn(part geom.Quad) bool {
	return slices.ContainsFunc(s.suspects, func(u suspect) bool { return part.Contains(u.outline.Centre()) && !s.covered(u.outline.Centre()) })
}

// Unread returns the part of the last image that most resembles a symbol and was not read.
func (s *Search) Unread() (geom.Quad, bool) {
	if missed := s.pdf417.Missed; len(missed) > 0 {
		return missed[0].Outline, true
	}
	for _, u := range s.suspects {
		if u.confirmed && !s.covered(u.outline.Centre()) {
			return u.outline, true
		}
	}
	switch {
	case len(s.found) > 0: // data often holds a stray target
		return geom.Quad{}, false
	case s.patch.size > 0:
		return s.patch.outline, true
	case len(s.suspects) > 0:
		return s.suspects[0].outline, true
	}
	return geom.Quad{}, false
}

func (s *Search) covered(p geom.Point) bool {
	return slices.ContainsFunc(s.found, func(symbol lattice.Symbol) bool { return symbol.Outline.Contains(p) })
}

// retryRegion applies each retry to a part of the image, at the levels from the given scale up,
// until one reads something and leaves no suspect there.
func (s *Search) retryRegion(part geom.Quad, finest float64) {
	const levels = 4
	maxViewBudget := 120_000
	if s.frame {
		maxViewBudget = 40_000
	}
	for _, attempt := range retries() {
		done := 0
		for i := range s.pyramid {
			v, ok := s.pyramid[i].crop(part)
			tooLarge := v.W*v.H > maxRetryPixels || attempt.double && (i > 0 || v.W*v.H > maxRetryPixels/3)
			if !ok || v.scale < finest || tooLarge || done == levels {
				continue
			}
			if s.reader.Budget <= 0 {
				return
			}
			if v.W*v.H/6 > s.reader.Budget && v.scale < 2*max(finest, 1) { // the next level is more use for what is left
				continue
			}
			done++
			if attempt.filter != nil {
				attempt.filter(&s.filtered, &v.Plane)
				v.Plane = s.filtered
			}
			if attempt.double {
				s.spare.Double(&v.Plane)
				v.Plane, v.scale = s.spare, v.scale/2
			}
			s.binariser.Binarise(&s.bitmap, &v.Plane, attempt.tuning)
			if scarce := s.frame || s.reader.Budget < 3*maxViewBudget; scarce && attempt.finders != byTemplate && s.mostlyNoise() {
				s.reader.Budget -= v.W * v.H / 12
				continue
			}
			// Cap this view's budget, so that its false candidates cannot use up that of the others.
			saved := max(s.reader.Budget-maxViewBudget, 0)
			s.reader.Budget -= saved
			if s.pass(&v, attempt.finders) && (s.frame || !s.hasUnreadSuspectIn(part)) {
				return
			}
			s.reader.Budget += saved
		}
	}
}

// mostlyNoise reports whether the bitmap is a large area of noise, as when a grainy frame is
// sharpened. That is slow to search, and rarely holds a readable symbol.
func (s *Search) mostlyNoise() bool {
	const busy, maxEdges = 0.12, 40_000
	share := s.bitmap.EdgeDensity()
	return share > busy && share*float64(s.bitmap.W*s.bitmap.H) > maxEdges
}

// crop returns the part of v around a quad in the image.
func (v *view) crop(q geom.Quad) (view, bool) {
	q = q.Transform(v.fromImage())
	left, right := min(q[0].X, q[1].X, q[2].X, q[3].X), max(q[0].X, q[1].X, q[2].X, q[3].X)
	top, bottom := min(q[0].Y, q[1].Y, q[2].Y, q[3].Y), max(q[0].Y, q[1].Y, q[2].Y, q[3].Y)
	margin := 8 + (right-left+bottom-top)/20
	x, y := raster.Clamp(left-margin, v.W), raster.Clamp(top-margin, v.H)
	w, h := raster.Clamp(right+margin, v.W)-x, raster.Clamp(bottom+margin, v.H)-y
	if min(w, h) < raster.MinSide || min(w, h) < minLevelSide && v.scale > 1 {
		return view{}, false
	}
	return view{v.Crop(x, y, w, h), geom.Pt(float64(x), float64(y)).Mul(v.scale), v.scale}, true
}

// recordSuspects records what the last pass recognised as a symbol, or a part of one, but could not read.
func (s *Search) recordSuspects(v *view) {
	r := &s.reader
	for _, missed := range r.Missed {
		s.suspects = append(s.suspects, suspect{missed.Outline.Transform(v.toImage()), missed.Pitch * v.scale, true})
	}
	around := func(targets []target.Target, modules float64) {
		for _, t := range targets {
			if smallAndRegular := t.Misfit < 0.1 && t.Pitch() < 12; smallAndRegular && len(s.suspects) < 100 && !r.Covered(t.Origin) {
				s.suspects = append(s.suspects, suspect{square(t.Frame, modules).Transform(v.toImage()), t.Pitch() * v.scale, false})
			}
		}
	}
	const crowd = 50 // where this many hits were measured, one regular bull's-eye is chance
	if s.targets.Measured < crowd+v.W*v.H/2000 {
		around(s.targets.Bullseyes, 60)
	}
	around(s.targets.Finders, 110)
}

// A patch is the surroundings of the texture that looks most like a symbol.
type patch struct {
	outline geom.Quad
	scale   float64
	size    int // of the texture, in the pixels of its level
}

func (s *Search) recordPatch(v *view) {
	const minPatchSide = 96
	r := s.patches.Find(&s.bitmap)
	if r.Dx() < minPatchSide || r.Dx() <= s.patch.size {
		return
	}
	// The square may be a small part of the symbol.
	centre, reach := geom.Pt(float64(r.Min.X+r.Max.X)/2, float64(r.Min.Y+r.Max.Y)/2), 2.5*float64(r.Dx())
	s.patch = patch{square(geom.Shift(centre), reach).Transform(v.toImage()), v.scale, r.Dx()}
}

// retryPatch applies the retries around the patch, unless it was already retried as a suspect.
func (s *Search) retryPatch() {
	centre := s.patch.outline.Centre()
	if slices.ContainsFunc(s.suspects, func(u suspect) bool { return u.confirmed && u.outline.Contains(centre) }) {
		return
	}
	s.reader.Budget = 130_000
	s.retryRegion(s.patch.outline, s.patch.scale)
}

func square(f geom.Frame, reach float64) geom.Quad {
	return geom.Quad{f.At(-reach, -reach), f.At(reach, -reach), f.At(reach, reach), f.At(-reach, reach)}
}
