package datamatrix

import (
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

var field = message.NewField(0x12d, 8, 1)

// Check looks at the alternating sides of every data region. The solid ones would pass for any size.
func (s size) Check(g *lattice.Modules) (t lattice.Tally) {
	for i := 1; i <= s.across; i++ {
		for y := range s.rows {
			t.Add(g.Ink(i*s.cols/s.across-1, y), y%2 == 0)
		}
	}
	for i := 1; i <= s.down; i++ {
		for x := range s.cols {
			t.Add(g.Ink(x, i*s.rows/s.down-1), x%2 == 0)
		}
	}
	return t
}

// Decode reads the grid as it is and, if it is square, mirrored.
func (s size) Decode(g *lattice.Modules, risk float64) (message.Message, bool) {
	views := []lattice.View{g.View().Flipped()}
	if s.rows == s.cols {
		views = append(views, g.View().Transposed().Flipped())
	}
	for _, view := range views {
		codewords := s.readCodewords(&view)
		data := s.correct(codewords, false, risk)
		if data == nil && s.rows == maxSide { // encoders write its check words in one of two orders
			data = s.correct(codewords, true, risk)
		}
		if data != nil {
			return parse(data)
		}
	}
	return message.Message{}, false
}

// correct de-interleaves the blocks and returns their corrected data, or nil. With restart, the
// interleaving starts again from the first block at the first check word.
func (s size) correct(codewords *lattice.Codewords, restart bool, risk float64) []byte {
	count := len(codewords.Words)
	data := make([]byte, count-s.checks*s.blocks)
	block := make([]int, 0, count/s.blocks+1)
	for b := range s.blocks {
		block = block[:0]
		i := b
		for ; i < len(data); i += s.blocks {
			block = append(block, i)
		}
		if restart {
			i = len(data) + b
		}
		for ; i < count; i += s.blocks {
			block = append(block, i)
		}
		words := codewords.Correct(field, block, s.checks, risk)
		if words == nil {
			return nil
		}
		for k, w := range words[:len(words)-s.checks] {
			data[b+k*s.blocks] = byte(w)
		}
	}
	return data
}

// readCodewords returns the codewords, which lie along diagonals (ISO/IEC 16022, annex F).
func (s size) readCodewords(view *lattice.View) *lattice.Codewords {
	rows, cols := s.rows-2*s.down, s.cols-2*s.across
	// The rows and columns of the symbol that lie inside data regions.
	var ys, xs [maxSide]int
	for i := range max(rows, cols) {
		ys[i], xs[i] = i+1+2*(i*s.down/rows), i+1+2*(i*s.across/cols)
	}
	used := make([]bool, rows*cols)
	codewords := view.Codewords(8)
	read := func(row, col int, shape *[8][2]int) {
		for _, d := range shape {
			r, c := row+d[0], col+d[1]
			if r < 0 {
				r, c = r+rows, c+4-(rows+4)%8
			}
			if c < 0 {
				r, c = r+4-(cols+4)%8, c+cols
			}
			if r >= rows { // only in the narrowest extended rectangles
				r -= rows
			}
			used[r*cols+c] = true
			codewords.Add(view, xs[c], ys[r], 0)
		}
	}
	square := [8][2]int{{-2, -2}, {-2, -1}, {-1, -2}, {-1, -1}, {-1, 0}, {0, -2}, {0, -1}, {0, 0}}
	readSquare := func(row, col int) {
		if inside := row >= 0 && row < rows && col >= 0 && col < cols; inside && !used[row*cols+col] {
			read(row, col, &square)
		}
	}
	b, r := rows-1, cols-1
	for row, col := 4, 0; row < rows || col < cols; row, col = row+3, col+1 {
		switch {
		case row == rows && col == 0:
			read(0, 0, &[8][2]int{{b, 0}, {b, 1}, {b, 2}, {0, r - 1}, {0, r}, {1, r}, {2, r}, {3, r}})
		case row == rows-2 && col == 0 && cols%4 != 0:
			read(0, 0, &[8][2]int{{b - 2, 0}, {b - 1, 0}, {b, 0}, {0, r - 3}, {0, r - 2}, {0, r - 1}, {0, r}, {1, r}})
		case row == rows-2 && col == 0 && cols%8 == 4:
			read(0, 0, &[8][2]int{{b - 2, 0}, {b - 1, 0}, {b, 0}, {0, r - 1}, {0, r}, {1, r}, {2, r}, {3, r}})
		case row == rows+4 && col == 2 && cols%8 == 0:
			read(0, 0, &[8][2]int{{b, 0}, {b, r}, {0, r - 2}, {0, r - 1}, {0, r}, {1, r - 2}, {1, r - 1}, {1, r}})
		}
		for more := true; more; more = row >= 0 && col < cols {
			readSquare(row, col)
			row, col = row-2, col+2
		}
		row, col = row+1, col+3
		for more := true; more; more = row < rows && col >= 0 {
			readSquare(row, col)
			row, col = row+2, col-2
		}
	}
	return codewords
}
