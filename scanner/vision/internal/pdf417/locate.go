package pdf417

import (
	"cmp"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A Locator holds the buffers for reading PDF417 symbols. The zero value is ready to use.
type Locator struct {
	// Missed holds the symbols of the last image whose row indicators could be read, but not their content.
	Missed []lattice.Sighting

	levels []raster.Plane
	video  bool
	found  []lattice.Symbol
	tried  []geom.Quad // the guards that were followed, in the image
	failed []grid
	budget int // about microseconds; work that ends in a read is not charged

	blocks     blockMap
	candidates []candidate
	line       line
	matchers   matchers
	strip      strip
}

// The budget for an image grows with its area.
const baseBudget, pixelsPerBudget = 1000, 220

// Read appends to found the other symbols in an image, which is given at full size, half size and so on.
// In video it does not look for modules of under about 1.5 pixels, and gives up sooner.
func (l *Locator) Read(levels []raster.Plane, found []lattice.Symbol, video bool) []lattice.Symbol {
	l.levels, l.found, l.tried, l.failed, l.Missed = levels, found, l.tried[:0], nil, l.Missed[:0]
	const smallImage = 400 * 400 // costs little even with the effort for a still
	video = video && levels[0].W*levels[0].H > smallImage
	l.video, l.budget, l.candidates = video, baseBudget+levels[0].W*levels[0].H/pixelsPerBudget, l.candidates[:0]
	for level := range levels {
		if level > 0 || !video {
			l.addCandidates(level)
		}
	}
	if video {
		l.budget /= 2
	}
	slices.SortFunc(l.candidates, func(a, b candidate) int { return cmp.Compare(b.promise, a.promise) })
	for _, c := range l.candidates {
		if l.budget <= 0 || len(l.found) >= lattice.MaxSymbols {
			break
		}
		l.probe(c)
	}
	l.Missed = slices.DeleteFunc(l.Missed, func(s lattice.Sighting) bool { return l.covered(s.Outline.Centre()) })
	l.levels, l.strip.surface = nil, surface{} // the image is the caller's
	return l.found
}

func (l *Locator) covered(p geom.Point) bool {
	return slices.ContainsFunc(l.found, func(s lattice.Symbol) bool { return s.Outline.Contains(p) })
}

// probe looks for a guard on a line across a candidate's stripes, in the next finer level, and reads the symbol that it belongs to.
func (l *Locator) probe(c candidate) {
	s, at := l.surface(max(c.level-1, 0), 1), c.at.Mul(float64(int(1)<<c.level))
	if l.covered(at) {
		return
	}
	l.budget -= 4
	step, reach := c.across.Mul(1/s.scale), maxLine/2
	before, after := reach, reach
	for before > 0 && !s.contains(at.Sub(step.Mul(float64(before)))) {
		before--
	}
	for after > 0 && !s.contains(at.Add(step.Mul(float64(after)))) {
		after--
	}
	from := at.Sub(step.Mul(float64(before)))
	l.line.sample(s, from, step, before+after+1)
	minWidth := 9.0 // a finer level has the guards with narrower bars
	if s.scale == 1 && !l.video {
		minWidth = 6
	}
	var hits [4]guardHit
	for _, hit := range l.line.findGuards(hits[:0], minWidth, before < reach, after < reach) {
		l.tryGuard(hit.guard, hit.ink, crossing{from.Add(step.Mul(hit.at - 0.5)), step.Mul(hit.module)})
	}
}

func (l *Locator) tryGuard(g *guard, ink float32, c crossing) {
	// A second try from another point often succeeds on a poor symbol.
	const maxTries = 2
	tries := 0
	for _, q := range l.tried {
		if q.Contains(c.at) {
			tries++
		}
	}
	if tries >= maxTries || l.covered(c.at) {
		return
	}
	budget, missed := l.budget, len(l.Missed)
	t, ok := l.follow(l.surfaceFor(c.module.Len(), ink), g, c)
	if !ok {
		return
	}
	t.again = tries > 0
	// The first few failures are free, so that one long false guard cannot use up the budget, and so
	// that both guards of a genuine symbol get their tries.
	if l.readFrom(&t) || len(l.Missed) > missed && missed < 2*maxTries || len(l.tried) <= 1 || len(l.tried) <= 3 && !l.video {
		l.budget = budget
	}
}
