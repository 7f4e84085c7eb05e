package pdf417

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// gradients sums products of the brightness gradient over an area.
type gradients struct {
	xx, yy, xy       int32
	signedX, signedY int32 // like xx and yy, but with the gradient's sign
}

func (g gradients) plus(h gradients) gradients {
	return gradients{g.xx + h.xx, g.yy + h.yy, g.xy + h.xy, g.signedX + h.signedX, g.signedY + h.signedY}
}

const blockSide = 8

// measureBlocks samples each block of a row at eight points, of which no two share a row, a column or a diagonal.
func measureBlocks(blocks []gradients, p *raster.Plane, top int) {
	clear(blocks)
	for y, x := range [blockSide]int{0, 4, 7, 5, 2, 6, 1, 3} {
		above, below := p.Pix[(top+y)*p.Stride:][x:p.W], p.Pix[(top+y+1)*p.Stride:][x:p.W]
		for i := range blocks {
			a, b := (*[2]uint8)(above[i*blockSide:]), (*[2]uint8)(below[i*blockSide:])
			falling, rising := int32(b[1])-int32(a[0]), int32(a[1])-int32(b[0])
			gx, gy, g := falling+rising, falling-rising, &blocks[i]
			g.xx, g.yy, g.xy = g.xx+gx*gx, g.yy+gy*gy, g.xy+gx*gy
			g.signedX, g.signedY = g.signedX+gx*max(gx, -gx), g.signedY+gy*max(gy, -gy)
		}
	}
}

// stripes returns the direction across the stripes in 2×2 blocks, if their edges are parallel and
// face both ways.
func (g gradients) stripes() (across geom.Point, ok bool) {
	const minEnergy, minParallel, maxOneSided = 4 * blockSide * 60, 0.5, 0.65
	if g.xx+g.yy < minEnergy {
		return across, false
	}
	energy, doubled := float64(g.xx+g.yy), g.doubled()
	oneSided := math.Abs(float64(g.signedX)) + math.Abs(float64(g.signedY))
	if oneSided > maxOneSided*energy || doubled.Dot(doubled) < minParallel*minParallel*energy*energy {
		return across, false
	}
	if doubled.X > 0 { // halve the angle
		return geom.Pt(doubled.Len()+doubled.X, doubled.Y).Unit(), true
	}
	return geom.Pt(doubled.Y, doubled.Len()-doubled.X).Unit(), true
}

// A blockMap holds the gradients of each block of a plane.
type blockMap struct {
	cols, rows int
	blocks     []gradients
}

func (m *blockMap) measure(p *raster.Plane) {
	m.cols, m.rows = (p.W-1)/blockSide, (p.H-1)/blockSide
	m.blocks = raster.Resize(m.blocks, m.cols*m.rows)
	for row := range m.rows {
		measureBlocks(m.blocks[row*m.cols:][:m.cols], p, row*blockSide)
	}
}

// around sums the four blocks that meet at a corner.
func (m *blockMap) around(col, row int) (sum gradients) {
	if col < 1 || row < 1 || col >= m.cols || row >= m.rows {
		return sum
	}
	above, below := m.blocks[(row-1)*m.cols+col-1:][:2], m.blocks[row*m.cols+col-1:][:2]
	return above[0].plus(above[1]).plus(below[0]).plus(below[1])
}

// stripesGoOn reports whether edges of the same direction prevail for some blocks from a corner. They
// do across a symbol, but not beside a line or the edge of a phone.
func (m *blockMap) stripesGoOn(col, row int, across geom.Point) bool {
	const minShare, minParallel = 0.1, 0.15
	here, doubled := m.around(col, row), geom.Pt(across.X*across.X-across.Y*across.Y, 2*across.X*across.Y)
	var sum gradients
	for _, blocks := range [...]float64{2, 4, 6} {
		g := m.around(col+int(math.Round(blocks*across.X)), row+int(math.Round(blocks*across.Y)))
		if energy := float64(g.xx + g.yy); energy < minShare*float64(here.xx+here.yy) || g.doubled().Dot(doubled) < -minParallel*energy {
			return false
		}
		sum = sum.plus(g)
	}
	return sum.doubled().Dot(doubled) > minParallel*float64(sum.xx+sum.yy)
}

// doubled returns the prevailing gradient at twice its angle, so that opposite gradients agree.
func (g gradients) doubled() geom.Point { return geom.Pt(float64(g.xx-g.yy), 2*float64(g.xy)) }
