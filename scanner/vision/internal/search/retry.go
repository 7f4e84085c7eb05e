package search

import (
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
	"github.com/sealgate/sealgate/scanner/vision/internal/target"
)

// A remedy is a way of looking at a view that suits one kind of fault.
type remedy struct {
	filter func(dst, src *raster.Plane)
	tuning raster.Tuning
	cores  bool // take a finder without its outer ring
	double bool // enlarge the view after the filter
}

// remedies lists them by how often they help.
func remedies() []remedy {
	return []remedy{
		{filter: (*raster.Plane).Sharpen, tuning: raster.Tuning{Tight: true}},          // blur, shadows
		{filter: (*raster.Plane).Soften, tuning: raster.Tuning{Faint: true}},           // noise, moiré, faint print
		{filter: (*raster.Plane).Thicken},                                              // dots, thin ink
		{tuning: raster.Tuning{Bias: -3}, cores: true},                                 // spreading ink, no quiet zone
		{filter: (*raster.Plane).Invert, tuning: raster.Tuning{Bias: -3}, cores: true}, // a glowing screen; light on dark to the image's edge
		{filter: (*raster.Plane).Sharpen, double: true},                                // modules of under two pixels
		{filter: (*raster.Plane).Thin},                                                 // light dots
		{double: true},
	}
}

// A suspect is a part of the image that seems to hold an unread symbol.
type suspect struct {
	outline geom.Quad
	sure    bool // its timing patterns were seen, and not just one target
}

func (s *Search) treatSuspects() {
	const most = 3
	s.reader.Budget = 500_000
	var tried []geom.Quad
	for _, sure := range [...]bool{true, false} {
		for _, suspect := range s.suspects {
			centre := suspect.outline.Centre()
			read := func(symbol lattice.Symbol) bool { return symbol.Outline.Contains(centre) }
			covers := func(q geom.Quad) bool { return q.Contains(centre) }
			if suspect.sure == sure && len(tried) < most && !slices.ContainsFunc(s.found, read) && !slices.ContainsFunc(tried, covers) {
				tried = append(tried, suspect.outline)
				s.treat(suspect.outline, 1_000_000, remedies())
			}
		}
		s.reader.Budget = min(s.reader.Budget, 200_000)
	}
}

// treatAll tries the remedies on the whole image. Each costs as much as the first
// look, so what may be a frame of high-definition video, of which most are empty,
// gets only the best of them, and on a thumbnail.
func (s *Search) treatAll() {
	const leastVideo, mostVideo, thumbnail = 700_000, 2_200_000, 70_000
	image := &s.pyramid[0]
	w, h := float64(image.W), float64(image.H)
	limit, list := 1_100_000, remedies()
	s.reader.Budget = 300_000 + min(image.W*image.H, limit)
	if s.noisy && w*h > leastVideo && w*h < mostVideo {
		limit, list, s.reader.Budget = max(thumbnail, image.W*image.H/16), list[:2], 8_000
	}
	s.treat(geom.Quad{{}, {X: w}, {X: w, Y: h}, {Y: h}}, limit, list)
}

// treat tries each remedy on a part of the image, at the levels where it has at
// most limit pixels, until one reads something.
func (s *Search) treat(part geom.Quad, limit int, list []remedy) {
	const levels = 4
	for _, how := range list {
		done := 0
		for i := range s.pyramid {
			v, ok := s.pyramid[i].crop(part)
			if !ok || v.W*v.H > limit || done == levels || how.double && (i > 0 || v.W*v.H > limit/3) {
				continue
			}
			if s.reader.Budget <= 0 {
				return
			}
			done++
			if how.filter != nil {
				how.filter(&s.filtered, &v.Plane)
				v.Plane = s.filtered
			}
			if how.double {
				s.spare.Double(&v.Plane)
				v.Plane, v.scale = s.spare, v.scale/2
			}
			if s.pass(&v, how) {
				return
			}
		}
	}
}

// crop returns the part of v around a quad in the image.
func (v *view) crop(q geom.Quad) (view, bool) {
	q = q.Transform(v.fromImage())
	left, right := min(q[0].X, q[1].X, q[2].X, q[3].X), max(q[0].X, q[1].X, q[2].X, q[3].X)
	top, bottom := min(q[0].Y, q[1].Y, q[2].Y, q[3].Y), max(q[0].Y, q[1].Y, q[2].Y, q[3].Y)
	margin := 8 + (right-left+bottom-top)/20
	x, y := raster.Clamp(left-margin, v.W), raster.Clamp(top-margin, v.H)
	w, h := raster.Clamp(right+margin, v.W)-x, raster.Clamp(bottom+margin, v.H)-y
	if min(w, h) < raster.MinSide || min(w, h) < smallest && v.scale > 1 {
		return view{}, false
	}
	return view{v.Crop(x, y, w, h), geom.Pt(float64(x), float64(y)).Mul(v.scale), v.scale}, true
}

// note keeps what the last pass took for a symbol, or a part of one, but could not read.
func (s *Search) note(v *view) {
	r := &s.reader
	for _, outline := range r.Missed {
		s.suspects = append(s.suspects, suspect{outline.Transform(v.toImage()), true})
	}
	around := func(targets []target.Target, modules float64) {
		for _, t := range targets {
			if t.Misfit < 0.1 && t.Pitch() < 12 && len(s.suspects) < 100 && !r.Taken(t.Origin) {
				outline := geom.Quad{t.At(-modules, -modules), t.At(modules, -modules), t.At(modules, modules), t.At(-modules, modules)}
				s.suspects = append(s.suspects, suspect{outline.Transform(v.toImage()), false})
			}
		}
	}
	around(s.targets.Bullseyes, 60)
	around(s.targets.Finders, 110)
}
