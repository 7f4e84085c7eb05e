package pdf417

import (
	"cmp"
	"math"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
)

// A grid is the readings of a symbol's codewords, row by row.
type grid struct {
	shape
	cells   []reading
	outline geom.Quad
}

// genuine reports whether more codewords are clear than in things that only resemble a symbol.
func (g *grid) genuine() bool {
	count := 0
	for _, cell := range g.cells {
		if cell.clear() {
			count++
		}
	}
	return count > len(g.cells)/6
}

// readFrom reads the symbols that a guard belongs to, and reports whether it added any to found.
func (l *Locator) readFrom(t *track) bool {
	found, ok := l.readIndicators(t)
	if !found.valid() {
		return false
	}
	read := ok && l.readSymbol(t, found)
	// The guards of symbols that lie close above one another were followed as one with a scratch.
	for _, piece := range t.pieces() {
		if l.covered(piece.between(0.5).at) {
			continue
		}
		if found, ok = l.readIndicators(&piece); !ok || len(l.found) >= lattice.MaxSymbols || !l.readSymbol(&piece, found) {
			break
		}
		read = true
	}
	return read
}

// readSymbol reads on from the row indicators, and reports whether it added the symbol to found.
func (l *Locator) readSymbol(t *track, found shape) bool {
	g := l.readColumns(t, found)
	l.budget -= 10*len(g.cells) + g.checks*len(g.cells)/20
	content, ok := decode(g.cells, g.checks)
	// Where glare or a fold makes the way across uncertain, each guard gives the half beside it.
	for _, other := range l.failed {
		if !ok && other.shape == g.shape && overlap(other.outline, g.outline) {
			for i, cell := range other.cells {
				if cell.certainty > g.cells[i].certainty {
					g.cells[i] = cell
				}
			}
			content, ok = decode(g.cells, g.checks)
		}
	}
	if !ok {
		if g.genuine() {
			l.failed = append(l.failed, g)
			l.Missed = append(l.Missed, lattice.Sighting{Outline: g.outline, Pitch: t.between(0.5).module.Len()})
		}
		return false
	}
	// The outline of a bent symbol may leave out the other guard.
	if slices.ContainsFunc(l.found, func(s lattice.Symbol) bool {
		return overlap(s.Outline, g.outline) && slices.Equal(s.Data, content.Data)
	}) {
		return false
	}
	l.found = append(l.found, lattice.Symbol{Message: content, Outline: g.outline})
	return true
}

func overlap(a, b geom.Quad) bool { return a.Contains(b.Centre()) || b.Contains(a.Centre()) }

// readColumns moves the strip from the row indicators across the symbol.
func (l *Locator) readColumns(t *track, found shape) grid {
	s, g := &l.strip, grid{shape: found, cells: make([]reading, found.rows*found.cols)}
	s.alignSide(s.near, 2, s.window)
	s.alignSide(s.far, 2, s.window)
	s.measureRows()
	s.moveDown(s.near, 0, 1)
	s.moveDown(s.far, 1, 1)
	g.outline[0], g.outline[1] = s.corners(s.near, -wordWidth-1)
	look, width, growth := t.look, s.width(), 1.0
	clear(s.offsets)
	for col := range found.cols {
		s.advance(growth)
		var column []reading
		column, look = l.alignColumn(look)
		if t.inward < 0 {
			col = found.cols - 1 - col
		}
		for row, cell := range column {
			g.cells[row*found.cols+col] = cell
		}
		// Perspective changes the width of the columns steadily.
		growth, width = min(max(math.Sqrt(growth*s.width()/width), 0.92), 1.08), s.width()
	}
	beyond := 1.0 // the compact form ends in one bar
	if t.inward < 0 || l.stopFollows(growth) {
		beyond = (2*wordWidth + 1) * growth
	}
	g.outline[3], g.outline[2] = s.corners(s.far, beyond)
	return g
}

// alignColumn aligns the strip to the column under it, and reads that. If the codewords fit poorly,
// the edges may have misled it, so it also tries staying close to where the column was expected.
func (l *Locator) alignColumn(seen look) ([]reading, look) {
	const poorMisfit = 0.12
	s := &l.strip
	expected := slices.Clone(s.far)
	s.alignShear(4, 10, 2)
	s.alignSide(s.far, 4, s.window)
	s.measureRows()
	column, used := l.readColumn(seen)
	if meanMisfit(column) < poorMisfit {
		return column, used
	}
	far, offsets := s.far, slices.Clone(s.offsets)
	s.far = expected
	s.alignSide(s.far, 1, 2*s.window)
	s.measureRows()
	if other, otherLook := l.readColumn(seen); meanMisfit(other) < meanMisfit(column) {
		return other, otherLook
	}
	s.far, s.offsets = far, offsets
	return column, used
}

// meanMisfit is a geometric mean, so that a few ruined cells count little.
func meanMisfit(readings []reading) float64 {
	var sum float64
	for _, r := range readings {
		sum += math.Log(float64(misfit(r.fit)))
	}
	return math.Exp(sum / float64(len(readings)))
}

func (s *strip) width() (sum float64) {
	for i := range s.near {
		sum += s.module(i).Len()
	}
	return sum
}

// corners returns the top and the bottom of the symbol, some modules past one side of the strip.
func (s *strip) corners(side []geom.Point, modules float64) (top, bottom geom.Point) {
	last := len(side) - 1
	return side[0].Add(s.module(0).Mul(modules)).Sub(s.down(0, 0.5).Mul(0.5)),
		side[last].Add(s.module(last).Mul(modules)).Add(s.down(last, 0.5).Mul(0.5))
}

// stopFollows reports whether there is a stop pattern one column past the strip.
func (l *Locator) stopFollows(growth float64) bool {
	s, stop := &l.strip, guards()[1]
	middle := len(s.far) / 2
	module := s.module(middle).Mul(growth)
	c := crossing{s.far[middle].Add(module.Mul(wordWidth - stop.border)), module}
	c, _, _ = stop.refine(&l.line, s.surface, c)
	_, fit, _ := stop.refine(&l.line, s.surface, c)
	return fit > 0.7
}

// advance moves the strip to where the next column should be. The offsets, which were measured in
// the middle of the present one, correct both the height of the rows and their direction.
func (s *strip) advance(growth float64) {
	const heightGain, directionGain = 1.25, 0.5
	next := make([]geom.Point, len(s.far))
	for i, far := range s.far {
		next[i] = far.Add(far.Sub(s.near[i]).Mul(growth))
	}
	s.moveDown(next, 1, heightGain+directionGain)
	s.moveDown(s.far, 1, heightGain)
	s.near, s.far = straighten(s.far, s.window/2), straighten(next, s.window+1)
}

// straighten moves each point onto the line that fits those within window of it. Alignment works on
// the mean of several rows, so differences between single rows would otherwise grow with each column.
func straighten(points []geom.Point, window int) []geom.Point {
	out := make([]geom.Point, len(points))
	for i := range out {
		var total, moment, squares float64
		var sum, product geom.Point
		for j := max(i-window, 0); j <= min(i+window, len(points)-1); j++ {
			x := float64(j - i)
			weight := float64(window+1) - math.Abs(x)
			total, moment, squares = total+weight, moment+weight*x, squares+weight*x*x
			sum, product = sum.Add(points[j].Mul(weight)), product.Add(points[j].Mul(weight*x))
		}
		out[i] = sum.Mul(squares).Sub(product.Mul(moment)).Mul(1 / (total*squares - moment*moment))
	}
	return out
}

// goodMisfit is a mean misfit at which the codewords are hardly ever mistaken.
const goodMisfit = 0.045

// readColumn reads a codeword in each row of the strip. If they fit poorly, it tries whether the strip has
// slipped by a row, and other looks, as focus and light change across a symbol. It returns the look it used.
func (l *Locator) readColumn(seen look) ([]reading, look) {
	const rowGap, deblur, maxTrials = 0.18, 0.55, 9
	s := &l.strip
	cells := make([]cell, len(s.near))
	sample := func() {
		for row := range cells {
			cells[row] = s.cell(row, s.offsets[row], 0, rowGap)
		}
	}
	// trial returns the mean misfit of some cells, if each line is slip rows above its own.
	trial := func(with look, slip int) float64 {
		m, some := l.matchers.get(with), make([]reading, min(len(cells), maxTrials))
		for i := range some {
			row := (2*i + 1) * len(cells) / (2 * len(some))
			some[i] = m.read(&cells[row], row+clusters-slip)
		}
		return meanMisfit(some)
	}
	sample()
	best := trial(seen, 0)
	if best > goodMisfit {
		for _, slip := range [...]int{-1, 1} {
			if trial(seen, slip) < 0.7*best {
				for row := range s.offsets {
					s.offsets[row] += float64(slip)
				}
				sample()
				best = trial(seen, 0)
				break
			}
		}
		if before := s.deblur; seen.blur >= 2 || before > 0 {
			s.deblur = deblur - before
			sample()
			if result := trial(seen, 0); result < 0.95*best {
				best = result
			} else {
				s.deblur = before
				sample()
			}
		}
		from := seen
		for _, other := range [...]look{{from.blur - 1, from.spread}, {from.blur + 1, from.spread}, {from.blur, from.spread - 1}, {from.blur, from.spread + 1}} {
			if !other.valid() {
				continue
			}
			if result := trial(other, 0); result < 0.95*best && result < 0.2 {
				seen, best = other, result
			}
		}
	}
	m, column := l.matchers.get(seen), make([]reading, len(cells))
	for row := range column {
		if column[row] = m.read(&cells[row], row); column[row].certainty > 0 && !column[row].clear() {
			column[row] = s.reread(m, row, column[row])
		}
	}
	return column, seen
}

// reread tries a doubtful cell a little to each side. The result is only as certain as its lead over
// the other codewords that this finds.
func (s *strip) reread(m *matcher, row int, first reading) reading {
	readings := []reading{first}
	for _, move := range [...]struct{ down, across float64 }{{0, -0.3}, {0, 0.3}, {-0.25, 0}, {0.25, 0}} {
		c := s.cell(row, s.offsets[row]+move.down, move.across, 0.12)
		r := m.read(&c, row)
		r.fit -= 0.1 * (1 - r.fit) // the measured place is the likelier
		readings = append(readings, r)
	}
	best := slices.MaxFunc(readings, func(a, b reading) int { return cmp.Compare(a.fit, b.fit) })
	for _, r := range readings {
		if r.value != best.value {
			best.certainty = min(best.certainty, float32(math.Log(float64(misfit(r.fit)/misfit(best.fit))))+1e-6)
		}
	}
	return best
}
