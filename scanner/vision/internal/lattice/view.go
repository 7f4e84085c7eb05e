package lattice

import "github.com/makiuchi-d/gozxing"

// A View shows modules turned or mirrored.
type View struct {
	Cols, Rows int

	soft                 []float32
	origin, across, down int
}

// View shows the modules as they are.
func (g *Modules) View() View { return View{g.Cols, g.Rows, g.soft, g.index(0, 0), 1, g.stride} }

// Transposed swaps rows and columns.
func (v View) Transposed() View { return View{v.Rows, v.Cols, v.soft, v.origin, v.down, v.across} }

// Flipped swaps top and bottom.
func (v View) Flipped() View {
	return View{v.Cols, v.Rows, v.soft, v.origin + (v.Rows-1)*v.down, v.across, -v.down}
}

// Bit returns 1 for ink and 0 for paper.
func (v *View) Bit(x, y int) int { return bit(v.soft[v.origin+x*v.across+y*v.down]) }

// Ink reports whether the module is ink.
func (v View) Ink(x, y int) bool { return v.Bit(x, y) != 0 }

// Matrix copies the modules into the form that gozxing's decoders take.
func (v View) Matrix() (*gozxing.BitMatrix, error) {
	matrix, err := gozxing.NewBitMatrix(v.Cols, v.Rows)
	if err != nil {
		return nil, err
	}
	row := gozxing.NewBitArray(v.Cols)
	for y := range v.Rows {
		for x := 0; x < v.Cols; x += 32 {
			var word uint32
			for i := min(32, v.Cols-x) - 1; i >= 0; i-- {
				word = word<<1 | uint32(v.Bit(x+i, y))
			}
			row.SetBulk(x, word)
		}
		matrix.SetRow(y, row)
	}
	return matrix, nil
}
