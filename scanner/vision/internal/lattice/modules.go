package lattice

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// margin is how many modules are sampled outside the symbol, for the equaliser to see.
const margin = 2

// Modules holds a symbol's modules as soft decisions: about 1 for ink and −1 for paper.
type Modules struct {
	Cols, Rows int

	stride      int
	line        []int32
	seen        []float32 // as sampled, then levelled
	soft        []float32 // after equalising
	doubt       []float32 // empty until it is needed
	codewords   Codewords
	cells       cells
	trainingSet trainingSet
}

func (g *Modules) index(x, y int) int { return (y+margin)*g.stride + x + margin }

// Soft returns the module's value.
func (g *Modules) Soft(x, y int) float32 { return g.soft[g.index(x, y)] }

// Ink reports whether the module is of the colour that stands for 1.
func (g *Modules) Ink(x, y int) bool { return g.Bit(x, y) != 0 }

// Bit returns 1 for ink and 0 for paper.
func (g *Modules) Bit(x, y int) int { return bit(g.Soft(x, y)) }

func bit(soft float32) int { return int(^math.Float32bits(soft) >> 31) }

// Sample reads the brightness at the centre of each module and levels it.
func (g *Modules) Sample(m *Mesh, inverted bool) {
	run := 4 // modules over which the grid is taken to be straight
	if m.sparse {
		run = 12
	}
	g.Cols, g.Rows, g.stride = m.cols, m.rows, m.cols+2*margin
	size := g.stride * (g.Rows + 2*margin)
	g.seen, g.soft, g.line = raster.Resize(g.seen, size), raster.Zeroed(g.soft, size), raster.Resize(g.line, g.stride+run)
	sign := float32(-1.0 / 256)
	if inverted {
		sign = -sign
	}
	for y := -margin; y < g.Rows+margin; y++ {
		from := m.Map(geom.Pt(0.5-margin, float64(y)+0.5))
		for x := 0; x < g.stride; x += run {
			to := m.Map(geom.Pt(float64(x+run)+0.5-margin, float64(y)+0.5))
			m.plane.Line(g.line[x:x+run], from, to.Sub(from).Mul(1/float64(run)))
			from = to
		}
		row := g.seen[g.index(-margin, y):][:g.stride]
		for x := range row {
			row[x] = sign * float32(g.line[x])
		}
	}
	g.cells.level(g)
	g.trainingSet.at = g.trainingSet.at[:0]
	g.sharpen(mild)
}

// How much of each neighbour a slight and a heavy blur add to a module.
const mild, heavy = 0.08, 0.2

// Deblur decides the modules again, assuming that the symbol is badly blurred.
func (g *Modules) Deblur() {
	g.sharpen(heavy)
	g.equalise()
}

// sharpen subtracts the fraction leak of each module's neighbours, which blur added.
func (g *Modules) sharpen(leak float32) {
	for y := range g.Rows {
		i := g.index(0, y)
		out := g.soft[i:][:g.Cols]
		here, left, right := g.seen[i:][:len(out)], g.seen[i-1:][:len(out)], g.seen[i+1:][:len(out)]
		up, down := g.seen[i-g.stride:][:len(out)], g.seen[i+g.stride:][:len(out)]
		for x := range out {
			out[x] = here[x] - leak*(left[x]+right[x]+up[x]+down[x])
		}
	}
}

// clarity measures how cleanly the modules fall into two levels: 1 at best, and 0.64 for noise.
func (g *Modules) clarity() float64 {
	var sum, squares float64
	for y := range g.Rows {
		var rowSum, rowSquares float32
		for _, v := range g.soft[g.index(0, y):][:g.Cols] {
			rowSum, rowSquares = rowSum+math.Float32frombits(math.Float32bits(v)&^(1<<31)), rowSquares+v*v
		}
		sum, squares = sum+float64(rowSum), squares+float64(rowSquares)
	}
	return sum * sum / (squares*float64(g.Cols*g.Rows) + 1e-9)
}

// digest identifies the decisions, so that the same ones are not decoded twice.
func (g *Modules) digest() uint64 {
	var h uint64
	for _, v := range g.soft {
		h = h*0x100000001b3 + uint64(math.Float32bits(v)>>31)
	}
	return h
}
