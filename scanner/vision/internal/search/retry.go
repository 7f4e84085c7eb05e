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

// remedies lists them with the commonest faults first.
func remedies() []remedy {
	return []remedy{
		{filter: (*raster.Plane).Sharpen, tuning: raster.Tuning{Tight: true}},          // blur, shadows
		{filter: (*raster.Plane).Soften, tuning: raster.Tuning{Faint: true}},           // noise, moiré, faint print
		{filter: (*raster.Plane).Thicken},                                              // dots, thin ink
		{tuning: raster.Tuning{Bias: -3}, cores: true},                                 // spreading ink, no quiet zone
		{filter: (*raster.Plane).Invert, tuning: raster.Tuning{Bias: -3}, cores: true}, // a glowing screen; light on dark to the image's edge
		{filter: (*raster.Plane).Sharpen, double: true},                                // modules of under two pixels
		{filter: (*raster.Plane).Soften, tuning: raster.Tuning{Bias: -3}},              // moiré, which darkens only the light modules
		{filter: (*raster.Plane).Thin},                                                 // light dots
		{double: true},
	}
}

// mostTreated is the size, in pixels, of the largest view that gets the remedies.
const mostTreated = 1_100_000

// mostPitch is the size of the largest modules that a 3×3 filter makes a difference to.
const mostPitch = 8

// A suspect is a part of the image that seems to hold an unread symbol.
type suspect struct {
	outline geom.Quad
	pitch   float64
	sure    bool // its timing patterns were seen, and not just one target
}

func (s *Search) treatSuspects() {
	const most = 3
	s.reader.Budget = 600_000
	if s.frame {
		s.reader.Budget = 200_000
	}
	var tried []geom.Quad
	for _, sure := range [...]bool{true, false} {
		for _, suspect := range s.suspects {
			centre := suspect.outline.Centre()
			covers := func(q geom.Quad) bool { return q.Contains(centre) }
			if suspect.sure == sure && len(tried) < most && !s.covered(centre) && !slices.ContainsFunc(tried, covers) {
				tried = append(tried, suspect.outline)
				s.treat(suspect.outline, suspect.pitch/mostPitch, remedies())
			}
		}
		s.reader.Budget /= 3
	}
}

// suspicious reports whether any suspect is still unread.
func (s *Search) suspicious() bool {
	return slices.ContainsFunc(s.suspects, func(u suspect) bool { return !s.covered(u.outline.Centre()) })
}

func (s *Search) covered(p geom.Point) bool {
	return slices.ContainsFunc(s.found, func(symbol lattice.Symbol) bool { return symbol.Outline.Contains(p) })
}

func (s *Search) whole() geom.Quad {
	w, h := float64(s.pyramid[0].W), float64(s.pyramid[0].H)
	return geom.Quad{{}, {X: w}, {X: w, Y: h}, {Y: h}}
}

// treatAll tries every remedy on the whole image.
func (s *Search) treatAll() {
	image := &s.pyramid[0]
	s.reader.Budget = 300_000 + min(image.W*image.H, mostTreated)
	if !s.redraw(&image.Plane) {
		s.treat(s.whole(), 1, remedies())
	}
}

// redraw takes a drawing back to one pixel a module. The smallest symbols then
// have too few pixels to be located, so it also enlarges them evenly, with a
// quiet zone, as they are and inverted. It reports whether it read anything.
func (s *Search) redraw(image *raster.Plane) bool {
	const mostMagnified = 64 * 64
	read := func(p *raster.Plane) bool {
		s.binariser.Binarise(&s.bitmap, p, raster.Tuning{})
		return s.pass(&view{Plane: *p, scale: 1}, false)
	}
	if s.filtered.Squeeze(image); s.filtered.W < image.W && s.filtered.H < image.H && read(&s.filtered) {
		return true
	}
	if s.filtered.W*s.filtered.H > mostMagnified {
		return false
	}
	if s.spare.Magnify(&s.filtered); read(&s.spare) {
		return true
	}
	s.spare.Invert(&s.filtered)
	s.filtered.Magnify(&s.spare)
	return read(&s.filtered)
}

// treat tries each remedy on a part of the image, at the levels from the given
// scale up, until one reads something.
func (s *Search) treat(part geom.Quad, finest float64, list []remedy) {
	const levels, mostForOne = 4, 40_000
	for _, how := range list {
		done := 0
		for i := range s.pyramid {
			v, ok := s.pyramid[i].crop(part)
			if !ok || v.scale < finest || v.W*v.H > mostTreated || done == levels || how.double && (i > 0 || v.W*v.H > mostTreated/3) {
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
			s.binariser.Binarise(&s.bitmap, &v.Plane, how.tuning)
			if s.frame && s.swamped() {
				s.reader.Budget -= v.W * v.H / 8
				continue
			}
			// One view full of false leads must leave something for the others.
			saved := max(s.reader.Budget-mostForOne, 0)
			s.reader.Budget -= saved
			if s.pass(&v, how.cores) {
				return
			}
			s.reader.Budget += saved
		}
	}
}

// swamped reports whether the bitmap is a large field of noise, as sharpening
// makes of a frame's grain. That is slow to search, and seldom holds a legible symbol.
func (s *Search) swamped() bool {
	const busy, mostEdges = 0.12, 40_000
	share := s.bitmap.Busyness()
	return share > busy && share*float64(s.bitmap.W*s.bitmap.H) > mostEdges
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
	for _, missed := range r.Missed {
		s.suspects = append(s.suspects, suspect{missed.Outline.Transform(v.toImage()), missed.Pitch * v.scale, true})
	}
	around := func(targets []target.Target, modules float64) {
		for _, t := range targets {
			if t.Misfit < 0.1 && t.Pitch() < 12 && len(s.suspects) < 100 && !r.Taken(t.Origin) {
				s.suspects = append(s.suspects, suspect{square(t.Frame, modules).Transform(v.toImage()), t.Pitch() * v.scale, false})
			}
		}
	}
	around(s.targets.Bullseyes, 60)
	around(s.targets.Finders, 110)
}

// A patch is the surroundings of the texture that looks most like a symbol.
type patch struct {
	outline geom.Quad
	scale   float64
	size    int // of the texture, in the pixels of its level
}

func (s *Search) notePatch(v *view) {
	const least = 96
	r := s.patches.Find(&s.bitmap)
	if r.Dx() < least || r.Dx() <= s.patch.size {
		return
	}
	// The square may be a small part of the symbol.
	centre, reach := geom.Pt(float64(r.Min.X+r.Max.X)/2, float64(r.Min.Y+r.Max.Y)/2), 2.5*float64(r.Dx())
	s.patch = patch{square(geom.Shift(centre), reach).Transform(v.toImage()), v.scale, r.Dx()}
}

// treatPatch tries the remedies around the patch, unless it is a symbol that was recognised and has had its turn.
func (s *Search) treatPatch() {
	centre := s.patch.outline.Centre()
	if slices.ContainsFunc(s.suspects, func(u suspect) bool { return u.sure && u.outline.Contains(centre) }) {
		return
	}
	s.reader.Budget = 130_000
	s.treat(s.patch.outline, s.patch.scale/2, remedies())
}

func square(f geom.Frame, reach float64) geom.Quad {
	return geom.Quad{f.At(-reach, -reach), f.At(reach, -reach), f.At(reach, reach), f.At(-reach, reach)}
}
