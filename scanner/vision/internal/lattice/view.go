package lattice

// A View shows modules turned or mirrored.
type View struct {
	Cols, Rows int

	modules              *Modules
	soft                 []float32
	origin, across, down int
}

// View shows the modules as they are.
func (g *Modules) View() View { return View{g.Cols, g.Rows, g, g.soft, g.index(0, 0), 1, g.stride} }

// Transposed swaps rows and columns.
func (v View) Transposed() View {
	return View{v.Rows, v.Cols, v.modules, v.soft, v.origin, v.down, v.across}
}

// Flipped swaps top and bottom.
func (v View) Flipped() View {
	return View{v.Cols, v.Rows, v.modules, v.soft, v.origin + (v.Rows-1)*v.down, v.across, -v.down}
}

// Bit returns 1 for ink and 0 for paper.
func (v *View) Bit(x, y int) int { return bit(v.soft[v.origin+x*v.across+y*v.down]) }

// Ink reports whether the module is ink.
func (v View) Ink(x, y int) bool { return v.Bit(x, y) != 0 }
