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
	check := func(x, y int, ink bool) { t.Add(g.Ink(x, y), ink) }
	for i := 1; i <= s.across; i++ {
		for y := range s.rows {
			check(i*s.cols/s.across-1, y, y%2 == 0)
		}
	}
	for i := 1; i <= s.down; i++ {
		for x := range s.cols {
			check(x, i*s.rows/s.down-1, x%2 == 0)
		}
	}
	return t
}

// Decode reads the grid as it is and, if it is square, mirrored.
func (s size) Decode(g *lattice.Modules, risk float64) (message.Message, bool) {
	m, ok := s.decode(func(x, y int) bool { return g.Ink(x, s.rows-1-y) }, risk)
	if !ok && s.rows == s.cols {
		return s.decode(func(x, y int) bool { return g.Ink(s.rows-1-y, x) }, risk)
	}
	return m, ok
}

// decode hands an upright grid to gozxing, and takes the exact bytes from the codewords that it corrected.
func (s size) decode(ink func(x, y int) bool, risk float64) (message.Message, bool) {
	matrix, err := lattice.Matrix(ink, s.cols, s.rows)
	if err != nil {
		return message.Message{}, false
	}
	codewords, uncorrectable := library(matrix)
	const safeChecks = 12 // with fewer, it matters how much gozxing repaired, and it does not say
	if codewords != nil && s.checks >= safeChecks {
		return parse(codewords)
	}
	// gozxing takes the values after an ECI or a structured append for characters,
	// and may refuse them. And it knows one of the two orders in which encoders
	// write the check words of the largest size.
	if uncorrectable && s.rows != maxSide {
		return message.Message{}, false
	}
	codewords, ok := s.correct(s.unwind(ink), uncorrectable, risk)
	if !ok {
		return message.Message{}, false
	}
	return parse(codewords)
}

func library(matrix *gozxing.BitMatrix) (codewords []byte, uncorrectable bool) {
	defer func() { _ = recover() }() // it indexes its tables with values from the symbol
	result, err := decoder.NewDecoder().Decode(matrix)
	if err != nil {
		var checksum gozxing.ChecksumException
		return nil, errors.As(err, &checksum)
	}
	return result.GetRawBytes(), false
}

// correct returns the data codewords. Blocks take the words in turn; with
// restart, the turns begin again at the first check word.
func (s size) correct(codewords []byte, restart bool, risk float64) ([]byte, bool) {
	count := len(codewords) - s.checks*s.blocks
	var words []int
	for block := range s.blocks {
		words = words[:0]
		i := block
		for ; i < count; i += s.blocks {
			words = append(words, int(codewords[i]))
		}
		if restart {
			i = count + block
		}
		for ; i < len(codewords); i += s.blocks {
			words = append(words, int(codewords[i]))
		}
		if !message.Correct(reedsolomon.GenericGF_DATA_MATRIX_FIELD_256, words, s.checks, risk) {
			return nil, false
		}
		for k, w := range words[:len(words)-s.checks] {
			codewords[block+k*s.blocks] = byte(w)
		}
	}
	return codewords[:count], true
}

// unwind returns the codewords, which lie along diagonals (ISO/IEC 16022, annex F).
func (s size) unwind(ink func(x, y int) bool) []byte {
	rows, cols := s.rows-2*s.down, s.cols-2*s.across
	height, width := rows/s.down, cols/s.across
	used := make([]bool, rows*cols)
	var codewords []byte
	read := func(row, col int, shape [8][2]int) {
		var word byte
		for _, d := range shape {
			r, c := row+d[0], col+d[1]
			if r < 0 {
				r, c = r+rows, c+4-(rows+4)%8
			}
			if c < 0 {
				r, c = r+4-(cols+4)%8, c+cols
			}
			r %= rows
			used[r*cols+c] = true
			if word <<= 1; ink(c+1+2*(c/width), r+1+2*(r/height)) {
				word |= 1
			}
		}
		codewords = append(codewords, word)
	}
	usual := func(row, col int) {
		if row >= 0 && row < rows && col >= 0 && col < cols && !used[row*cols+col] {
			read(row, col, [8][2]int{{-2, -2}, {-2, -1}, {-1, -2}, {-1, -1}, {-1, 0}, {0, -2}, {0, -1}, {0, 0}})
		}
	}
	b, r := rows-1, cols-1
	for row, col := 4, 0; row < rows || col < cols; row, col = row+3, col+1 {
		switch {
		case row == rows && col == 0:
			read(0, 0, [8][2]int{{b, 0}, {b, 1}, {b, 2}, {0, r - 1}, {0, r}, {1, r}, {2, r}, {3, r}})
		case row == rows-2 && col == 0 && cols%4 != 0:
			read(0, 0, [8][2]int{{b - 2, 0}, {b - 1, 0}, {b, 0}, {0, r - 3}, {0, r - 2}, {0, r - 1}, {0, r}, {1, r}})
		case row == rows-2 && col == 0 && cols%8 == 4:
			read(0, 0, [8][2]int{{b - 2, 0}, {b - 1, 0}, {b, 0}, {0, r - 1}, {0, r}, {1, r}, {2, r}, {3, r}})
		case row == rows+4 && col == 2 && cols%8 == 0:
			read(0, 0, [8][2]int{{b, 0}, {b, r}, {0, r - 2}, {0, r - 1}, {0, r}, {1, r - 2}, {1, r - 1}, {1, r}})
		}
		for more := true; more; more = row >= 0 && col < cols {
			usual(row, col)
			row, col = row-2, col+2
		}
		row, col = row+1, col+3
		for more := true; more; more = row < rows && col >= 0 {
			usual(row, col)
			row, col = row+2, col-2
		}
	}
	return codewords
}
