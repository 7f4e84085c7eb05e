package qr

import (
	"iter"
	"math/bits"

	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

const maxVersion = 40

var field = message.NewField(0x11d, 8, 0)

func side(version int) int { return 17 + 4*version }

// bch appends to value the remainder of its division by generator.
func bch(value, generator uint) uint {
	degree := bits.Len(generator) - 1
	rest := value << degree
	for bits.Len(rest) > degree {
		rest ^= generator << (bits.Len(rest) - 1 - degree)
	}
	return value<<degree | rest
}

// formatWord and versionWord follow ISO/IEC 18004, annexes C and D.
func formatWord(format int) uint   { return bch(uint(format), 0x537) ^ 0x5412 }
func versionWord(version int) uint { return bch(uint(version), 0x1f25) }

const formatBits, versionBits = 15, 18

// formatModules returns the two places of a bit of the format word, counted from the lowest.
func formatModules(bit, size int) (x1, y1, x2, y2 int) {
	switch {
	case bit < 6:
		return 8, bit, size - 1 - bit, 8
	case bit < 8:
		return 8, bit + 1, size - 1 - bit, 8
	case bit == 8:
		return 7, 8, 8, size - 7
	}
	return 14 - bit, 8, 8, size - 15 + bit
}

// nearestFormat returns the format word nearest to both copies, and the number of bits that differ.
func nearestFormat(ink func(x, y int) bool, size int) (word uint, distance int) {
	var first, second uint
	for bit := range formatBits {
		x1, y1, x2, y2 := formatModules(bit, size)
		if ink(x1, y1) {
			first |= 1 << bit
		}
		if ink(x2, y2) {
			second |= 1 << bit
		}
	}
	distance = 2 * formatBits
	for format := range 32 {
		w := formatWord(format)
		a, b := bits.OnesCount(w^first), bits.OnesCount(w^second)
		// One copy may be hidden altogether.
		if d := min(a+b, 2*min(a, b)+4); d < distance {
			word, distance = w, d
		}
	}
	return word, distance
}

// symbology reads a grid whose finders lie top left, top right and bottom left.
type symbology struct{}

// Check looks at the timing and alignment patterns. The finders would pass for any size.
func (symbology) Check(g *lattice.Modules) (t lattice.Tally) {
	size := g.Cols
	for i := 8; i < size-8; i++ {
		t.Add(g.Ink(i, 6), i%2 == 0)
		t.Add(g.Ink(6, i), i%2 == 0)
	}
	version, exists := versionOfSide(size)
	if !exists {
		return t
	}
	for x, y := range alignments(version) {
		for i := range 25 {
			dx, dy := i%5-2, i/5-2
			t.Add(g.Ink(x+dx, y+dy), max(dx*dx, dy*dy) != 1)
		}
	}
	if version.number >= 7 {
		return t
	}
	// A small symbol has few such modules, and designers draw over them, so its format counts too.
	_, straight := nearestFormat(g.Ink, size)
	_, mirrored := nearestFormat(g.View().Transposed().Ink, size)
	wrong := min(straight, mirrored)
	if wrong <= 1 {
		t.Wrong = min(t.Wrong, t.All/3)
	}
	return lattice.Tally{Wrong: t.Wrong + wrong, All: t.All + formatBits + wrong}
}

// Decode reads the grid as it is or mirrored, whichever its format suggests.
func (symbology) Decode(g *lattice.Modules, risk float64) (message.Message, bool) {
	views := [2]lattice.View{g.View(), g.View().Transposed()}
	var words [2]uint
	var distances [2]int
	for i, view := range views {
		words[i], distances[i] = nearestFormat(view.Ink, g.Cols)
	}
	for i, view := range views {
		if distances[i] > min(distances[1-i]+1, 9) {
			continue
		}
		if m, ok := decode(view, words[i], risk); ok {
			return m, true
		}
	}
	return message.Message{}, false
}

// decode sorts the codewords into blocks and corrects them (ISO/IEC 18004, 7.6).
func decode(view lattice.View, word uint, risk float64) (m message.Message, ok bool) {
	version, exists := versionOfSide(view.Cols)
	if !exists {
		return m, false
	}
	format := (word ^ formatWord(0)) >> 10
	codewords := readCodewords(&view, version, format&7)
	table := version.levels[format>>3&3]
	blocks, checks := table.count, table.checks
	dataWords := len(codewords.Words) - blocks*checks
	data := make([]byte, 0, dataWords)
	var block []int
	for b := range blocks {
		block = block[:0]
		for k := range dataWords / blocks {
			block = append(block, k*blocks+b)
		}
		if fromEnd := blocks - b; fromEnd <= dataWords%blocks { // the last blocks are one word longer
			block = append(block, dataWords-fromEnd)
		}
		for k := range checks {
			block = append(block, dataWords+k*blocks+b)
		}
		words := codewords.Correct(field, block, checks, risk)
		if words == nil {
			return m, false
		}
		for _, w := range words[:len(words)-checks] {
			data = append(data, byte(w))
		}
	}
	return parse(data, version.number)
}

// readCodewords unmasks the modules, which run up and down pairs of columns from the right (ISO/IEC 18004, 7.7.3).
func readCodewords(view *lattice.View, version *qrVersion, mask uint) *lattice.Codewords {
	size, codewords := view.Cols, view.Codewords(8)
	fixed := fixedModules(version)
	var masks [12][6]int // every mask repeats within this
	for y := range masks {
		for x := range masks[y] {
			if [...]int{(y + x) % 2, y % 2, x % 3, (y + x) % 3, (y/2 + x/3) % 2, y*x%2 + y*x%3, (y*x%2 + y*x%3) % 2, ((y+x)%2 + y*x%3) % 2}[mask] == 0 {
				masks[y][x] = 1
			}
		}
	}
	y, step := size-1, -1
	for right := size - 1; right > 0; right -= 2 {
		if right == 6 {
			right--
		}
		for ; y >= 0 && y < size; y += step {
			row := &masks[y%12]
			for x := right; x >= right-1; x-- {
				if !fixed[y*size+x] {
					codewords.Add(view, x, y, row[x%6])
				}
			}
		}
		y, step = y-step, -step
	}
	return codewords
}

// fixedModules marks the modules that hold no data.
func fixedModules(version *qrVersion) []bool {
	size := side(version.number)
	fixed := make([]bool, size*size)
	mark := func(left, top, w, h int) { // and the mirror image
		for y := top; y < top+h; y++ {
			for x := left; x < left+w; x++ {
				fixed[y*size+x], fixed[x*size+y] = true, true
			}
		}
	}
	mark(0, 0, 9, 9)
	mark(size-8, 0, 8, 9)
	mark(0, 6, size, 1)
	if version.number >= 7 {
		mark(size-11, 0, 3, 6)
	}
	for x, y := range alignments(version) {
		mark(x-2, y-2, 5, 5)
	}
	return fixed
}

// alignments yields the centres of the alignment patterns.
func alignments(version *qrVersion) iter.Seq2[int, int] {
	return func(yield func(x, y int) bool) {
		centres := version.centres
		for _, y := range centres {
			for _, x := range centres {
				if inFinder := min(x, y) == 6 && (x == y || max(x, y) == centres[len(centres)-1]); !inFinder && !yield(x, y) {
					return
				}
			}
		}
	}
}
