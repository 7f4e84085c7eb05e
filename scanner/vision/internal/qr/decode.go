package qr

import (
	"math/bits"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/common/reedsolomon"
	"github.com/makiuchi-d/gozxing/qrcode/decoder"

	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

const maxVersion = 40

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
	version, err := decoder.Version_GetProvisionalVersionForDimension(size)
	if err != nil {
		return t
	}
	centres := version.GetAlignmentPatternCenters()
	for _, y := range centres {
		for _, x := range centres {
			if min(x, y) == 6 && (x == y || max(x, y) == size-7) {
				continue
			}
			for i := range 25 {
				dx, dy := i%5-2, i/5-2
				t.Add(g.Ink(x+dx, y+dy), max(dx*dx, dy*dy) != 1)
			}
		}
	}
	if len(centres) > 2 {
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

// decode has gozxing unmask the grid, sort its codewords into blocks and correct them.
func decode(view lattice.View, format uint, risk float64) (m message.Message, ok bool) {
	matrix, err := toMatrix(view, format)
	if err != nil {
		return m, false
	}
	parser, err := decoder.NewBitMatrixParser(matrix)
	if err != nil {
		return m, false
	}
	codewords, err := parser.ReadCodewords()
	if err != nil {
		return m, false
	}
	// ReadCodewords has parsed both already.
	version, _ := parser.ReadVersion()
	info, _ := parser.ReadFormatInformation()
	blocks, err := decoder.DataBlock_GetDataBlocks(codewords, version, info.GetErrorCorrectionLevel())
	if err != nil {
		return m, false
	}
	data := codewords[:0]
	var words []int
	for _, block := range blocks {
		words = words[:0]
		for _, w := range block.GetCodewords() {
			words = append(words, int(w))
		}
		if !message.Correct(reedsolomon.GenericGF_QR_CODE_FIELD_256, words, len(words)-block.GetNumDataCodewords(), risk) {
			return m, false
		}
		for _, w := range words[:block.GetNumDataCodewords()] {
			data = append(data, byte(w))
		}
	}
	return parse(data, version.GetVersionNumber())
}

// toMatrix copies the grid, with the format and version that are already known rewritten without errors.
func toMatrix(view lattice.View, format uint) (*gozxing.BitMatrix, error) {
	size := view.Cols
	matrix, err := view.Matrix()
	if err != nil {
		return nil, err
	}
	put := func(x, y int, bit uint) {
		if matrix.Unset(x, y); bit&1 != 0 {
			matrix.Set(x, y)
		}
	}
	for bit := range formatBits {
		x1, y1, x2, y2 := formatModules(bit, size)
		put(x1, y1, format>>bit)
		put(x2, y2, format>>bit)
	}
	if version := (size - 17) / 4; version >= 7 {
		for bit := range versionBits {
			put(size-11+bit%3, bit/3, versionWord(version)>>bit)
		}
	}
	return matrix, nil
}
