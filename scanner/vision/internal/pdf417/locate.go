package pdf417

import (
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

	blocks   blockMap
	later    []geom.Line
	line     line
	matchers matchers
	strip    strip
}

// Read returns the symbols in an image, which is given at full size, half size and so on.
// In video it does not look for modules of under about 1.5 pixels, and gives up sooner.
func (l *Locator) Read(levels []raster.Plane, video bool) []lattice.Symbol {
	l.levels, l.found, l.tried, l.failed, l.Missed = levels, nil, l.tried[:0], nil, l.Missed[:0]
	l.video = video
	budget := 5000 + levels[0].W*levels[0].H/400
	if !video {
		budget = 2*budget + 10_000
	}
	for level := 1; level < len(levels); level++ {
		l.budget = budget >> min(level-1, 2)
		l.search(level)
	}
	if l.budget = budget; !video || len(levels) == 1 {
		l.search(0)
	}
	l.Missed = slices.DeleteFunc(l.Missed, func(s lattice.Sighting) bool { return l.covered(s.Outline.Centre()) })
	l.levels, l.strip.surface = nil, surface{} // the image is the caller's
	return l.found
}

func (l *Locator) covered(p geom.Point) bool {
	return slices.ContainsFunc(l.found, func(s lattice.Symbol) bool { return s.Outline.Contains(p) })
}

// search looks for stripes in one level, and for a guard across them in the next finer one. Stripes
// that go on to one side come first. The others, which a symbol of very few rows may be, are tried only in a still.
func (l *Locator) search(level int) {
	m := &l.blocks
	m.measure(&l.levels[level])
	l.later = l.later[:0]
	for row := 1; row < m.rows; row++ {
		for col := 1 + row%2; col < m.cols; col += 2 {
			across, ok := m.around(col, row).stripes()
			if !ok {
				continue
			}
			long := m.stripesGoOn(col, row, across) || m.stripesGoOn(col, row, across.Mul(-1))
			if l.video && !long || !severalEdges(&l.levels[level], col, row, across) {
				continue
			}
			stripes := geom.Line{Through: geom.Pt(float64(col), float64(row)).Mul(float64(int(blockSide) << level)), Along: across}
			if long {
				l.probe(level, stripes)
			} else {
				l.later = append(l.later, stripes)
			}
		}
	}
	l.budget /= 2
	for _, stripes := range l.later {
		l.probe(level, stripes)
	}
}

// probe looks for a guard on a line across stripes of one level, and reads the symbol that it belongs to.
func (l *Locator) probe(level int, across geom.Line) {
	s, at := l.surface(max(level-1, 0), 1), across.Through
	if l.budget <= 0 || len(l.found) >= lattice.MaxSymbols || l.covered(at) {
		return
	}
	l.budget -= 2
	step, reach := across.Along.Mul(1/s.scale), maxLine/2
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
	budget := l.budget
	if t, ok := l.follow(l.surfaceFor(c.module.Len(), ink), g, c); ok && l.readFrom(&t) {
		l.budget = budget
	}
}
