package datamatrix

import (
	"errors"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/common/reedsolomon"
	"github.com/makiuchi-d/gozxing/datamatrix/decoder"

	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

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
		if codewords := s.codewords(view, risk); codewords != nil {
			return parse(codewords)
		}
	}
	return message.Message{}, false
}

// codewords returns the data of an upright grid. One with errors goes to gozxing.
func (s size) codewords(view lattice.View, risk float64) []byte {
	field, all := reedsolomon.GenericGF_DATA_MATRIX_FIELD_256, s.readCodewords(&view)
	if data := s.eachBlock(all, false, func(words []int) bool { return message.Intact(field, words, s.checks) }); data != nil {
		return data
	}
	data, uncorrectable := repair(view)
	const safeChecks = 12 // with fewer, it matters how much gozxing repaired, and it does not say
	if trusted := data != nil && s.checks >= safeChecks; trusted || uncorrectable && s.rows != maxSide {
		return data
	}
	// gozxing takes the values after an ECI or a structured append for characters,
	// and may refuse them. And it knows one of the two orders in which encoders
	// write the check words of the largest size.
	return s.eachBlock(all, uncorrectable, func(words []int) bool { return message.Correct(field, words, s.checks, risk) })
}

func repair(view lattice.View) (data []byte, uncorrectable bool) {
	defer func() { _ = recover() }() // it indexes its tables with values from the symbol
	matrix, err := view.Matrix()
	if err != nil {
		return nil, true
	}
	result, err := decoder.NewDecoder().Decode(matrix)
	if err != nil {
		_, uncorrectable = errors.AsType[gozxing.ChecksumException](err)
		return nil, uncorrectable
	}
	return result.GetRawBytes(), false
}

// eachBlock de-interleaves the blocks and passes each to accept, which may correct it. It returns
// the data codewords, or nil if accept refuses a block. With restart, the interleaving starts again
// from the first block at the first check word.
func (s size) eachBlock(codewords []byte, restart bool, accept func(words []int) bool) []byte {
	data := make([]byte, len(codewords)-s.checks*s.blocks)
	words := make([]int, 0, len(codewords)/s.blocks+1)
	for block := range s.blocks {
		words = words[:0]
		i := block
		for ; i < len(data); i += s.blocks {
			words = append(words, int(codewords[i]))
		}
		if restart {
			i = len(data) + block
		}
		for ; i < len(codewords); i += s.blocks {
			words = append(words, int(codewords[i]))
		}
		if !accept(words) {
			return nil
		}
		for k, w := range words[:len(words)-s.checks] {
			data[block+k*s.blocks] = byte(w)
		}
	}
	return data
}

// readCodewords returns the codewords, which lie along diagonals (ISO/IEC 16022, annex F).
func (s size) readCodewords(view *lattice.View) []byte {
	rows, cols := s.rows-2*s.down, s.cols-2*s.across
	// The rows and columns of the symbol that lie inside data regions.
	var ys, xs [maxSide]int
	for i := range max(rows, cols) {
		ys[i], xs[i] = i+1+2*(i*s.down/rows), i+1+2*(i*s.across/cols)
	}
	used := make([]bool, rows*cols)
	codewords := make([]byte, 0, rows*cols/8)
	read := func(row, col int, shape *[8][2]int) {
		var word byte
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
			word = word<<1 | byte(view.Bit(xs[c], ys[r]))
		}
		codewords = append(codewords, word)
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
