package pdf417

import (
	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// gradients is the structure tensor of an area: the sum of the squared gradients, and the sum of the
// gradients at twice their angle, so that opposite ones agree. Both have the same scale.
type gradients struct{ energy, x, y int32 }

func (g gradients) plus(h gradients) gradients {
	return gradients{g.energy + h.energy, g.x + h.x, g.y + h.y}
}

func (g gradients) doubled() geom.Point { return geom.Pt(float64(g.x), float64(g.y)) }

// stripes returns the direction across the edges in 2×2 blocks, if they are mostly parallel.
func (g gradients) stripes() (across geom.Point, ok bool) {
	const minEnergy, minParallel = 4 * blockSide * 30, 0.5
	doubled, energy := g.doubled(), float64(g.energy)
	if g.energy < minEnergy || doubled.Dot(doubled) < minParallel*minParallel*energy*energy {
		return across, false
	}
	if doubled.X > 0 { // halve the angle
		return geom.Pt(doubled.Len()+doubled.X, doubled.Y).Unit(), true
	}
	return geom.Pt(doubled.Y, doubled.Len()-doubled.X).Unit(), true
}

const blockSide = 8

// A blockMap holds the gradients of each block of a plane.
type blockMap struct {
	cols, rows int
	blocks     []gradients
}

// measure samples each block at eight points, of which no two share a row, a column or a diagonal.
// This is all the work that most of an image gets.
func (m *blockMap) measure(p *raster.Plane) {
	m.cols, m.rows = (p.W-1)/blockSide, (p.H-1)/blockSide
	m.blocks = raster.Resize(m.blocks, m.cols*m.rows)
	for row := range m.rows {
		measureRow(m.blocks[row*m.cols:][:m.cols], p.Pix[row*blockSide*p.Stride:], p.Stride)
	}
}

// measureRow goes down each block in one go, with constant columns, which keeps the sums in registers.
func measureRow(blocks []gradients, pix []uint8, stride int) {
	type line = [blockSide + 1]uint8
	for i := range blocks {
		var falls, rises, both int32
		at := i * blockSide
		above := (*line)(pix[at:])
		add := func(x int) { // the diagonal differences between this row and the next
			at += stride
			below := (*line)(pix[at : at+len(above) : at+len(above)])
			fall, rise := int32(below[x+1])-int32(above[x]), int32(above[x+1])-int32(below[x])
			falls, rises, both, above = falls+fall*fall, rises+rise*rise, both+fall*rise, below
		}
		add(0)
		add(4)
		add(7)
		add(5)
		add(2)
		add(6)
		add(1)
		add(3)
		blocks[i] = gradients{falls + rises, 2 * both, falls - rises}
	}
}

// around sums the four blocks that meet at a corner inside the map.
func (m *blockMap) around(col, row int) gradients {
	above, below := m.blocks[(row-1)*m.cols+col-1:][:2], m.blocks[row*m.cols+col-1:][:2]
	return above[0].plus(above[1]).plus(below[0].plus(below[1]))
}

// parallel returns from 1 to −1 how well the edges in an area agree with those that a direction
// crosses. It is 0 if there are none.
func (g gradients) parallel(across geom.Point) float64 {
	return g.doubled().Dot(geom.Pt(across.X*across.X-across.Y*across.Y, 2*across.X*across.Y)) / float64(g.energy+1)
}

// near is around for the corner nearest to some blocks from another, or nothing outside the map.
func (m *blockMap) near(col, row int, blocks geom.Point) gradients {
	x, y := int(float64(col)+blocks.X+0.5), int(float64(row)+blocks.Y+0.5)
	if x < 1 || y < 1 || x >= m.cols || y >= m.rows {
		return gradients{}
	}
	return m.around(x, y)
}

// goOn returns how well edges of the same direction prevail for some blocks across the stripes at a
// corner. They do in a symbol, but not beside a line or the edge of a phone.
func (m *blockMap) goOn(col, row int, across geom.Point) float64 {
	const minShare, minParallel = 0.1, -0.15
	least := minShare * float64(m.around(col, row).energy)
	var sum gradients
	for _, blocks := range [...]float64{2, 4, 6} {
		g := m.near(col, row, across.Mul(blocks))
		if float64(g.energy) < least || g.parallel(across) < minParallel {
			return 0
		}
		sum = sum.plus(g)
	}
	return sum.parallel(across)
}

// length returns how well the stripes at a corner continue towards one of their ends. A guard's
// bars are longer than those of codewords, and than the strokes of letters.
func (m *blockMap) length(col, row int, across geom.Point) float64 {
	along := geom.Pt(-across.Y, across.X)
	return m.near(col, row, along.Mul(1.5)).plus(m.near(col, row, along.Mul(3))).parallel(across)
}

// A candidate is a place with stripes.
type candidate struct {
	level      int
	at, across geom.Point // at is in the level's pixels
	promise    float64
}

// addCandidates lists the places with stripes in a level. Those that do not go on, as in a symbol
// of very few rows, count in video only if they are very clear.
func (l *Locator) addCandidates(level int) {
	// Stripes that go on more evenly than the rows of a symbol do are a linear barcode or a fence.
	const minGoOn, usualGoOn, veryParallel, minEdges, manyEdges = 0.15, 0.5, 0.75, 2.5, 6
	m, p := &l.blocks, &l.levels[level]
	m.measure(p)
	for row := 1; row < m.rows; row++ {
		for col := 1 + row%2; col < m.cols; col += 2 {
			here := m.around(col, row)
			across, ok := here.stripes()
			at := geom.Pt(float64(col), float64(row)).Mul(blockSide)
			if !ok || l.covered(at.Mul(float64(int(1)<<level))) {
				continue
			}
			goOn := max(m.goOn(col, row, across), m.goOn(col, row, across.Mul(-1)))
			short := l.video && goOn < minGoOn
			if short && here.parallel(across) < veryParallel {
				continue
			}
			edges := countEdges(p, at, across)
			if edges < minEdges || short && edges < manyEdges*2/3 {
				continue
			}
			long := max(m.length(col, row, across), m.length(col, row, across.Mul(-1)))
			promise := here.parallel(across) + long/2 + min(goOn, 2*usualGoOn-goOn) + min(edges/manyEdges, 1)/2
			l.candidates = append(l.candidates, candidate{level, at, across, promise})
		}
	}
}

// countEdges returns about how many edges a line across the blocks around a corner meets.
func countEdges(p *raster.Plane, at, across geom.Point) float64 {
	var samples [2*blockSide + 1]int32
	p.Nearest(samples[:], at.Sub(across.Mul(blockSide)), across)
	low, high, travel := samples[0], samples[0], int32(0)
	for i, sample := range samples[1:] {
		low, high, travel = min(low, sample), max(high, sample), travel+max(sample-samples[i], samples[i]-sample)
	}
	return float64(travel) / float64(high-low+1)
}
