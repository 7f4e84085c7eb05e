package raster

import (
	"image"
	"math/bits"
)

// patchCell is the side, in pixels, of the squares in which edges are counted.
const patchCell = 16

// A PatchFinder looks for what might be a symbol by its texture alone.
type PatchFinder struct {
	squares []uint16
}

// Find returns the largest square that is full of edges both ways, as modules of
// up to about five pixels are. Text has gaps between its lines and words.
func (f *PatchFinder) Find(m *Bitmap) image.Rectangle {
	const rowStep, enough = 4, 3 // edges each way in a cell's sampled rows
	cols, rows := m.W/patchCell, m.H/patchCell
	// Each cell holds the side of the largest such square that ends in it, after an empty row and column.
	f.squares = Zeroed(f.squares, (cols+1)*(rows+1))
	var best image.Rectangle
	for cy := range rows {
		above, here := f.squares[cy*(cols+1):], f.squares[(cy+1)*(cols+1):]
		for cx := range cols {
			across, down := 0, 0
			for y := cy * patchCell; y < (cy+1)*patchCell; y += rowStep {
				at := m.offset(y) + cx*patchCell/8
				w := word(m.bits, at)
				across += bits.OnesCount16(uint16(w ^ w>>1))
				down += bits.OnesCount16(uint16(w ^ word(m.bits, at+m.stride)))
			}
			if across < enough || down < enough {
				continue
			}
			here[cx+1] = min(here[cx], above[cx], above[cx+1]) + 1
			if side := int(here[cx+1]) * patchCell; side > best.Dx() {
				end := image.Pt(cx+1, cy+1).Mul(patchCell)
				best = image.Rectangle{Min: end.Sub(image.Pt(side, side)), Max: end}
			}
		}
	}
	return best
}
