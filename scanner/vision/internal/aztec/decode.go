package aztec

import (
	"errors"

	"github.com/makiuchi-d/gozxing/aztec/decoder"
	"github.com/makiuchi-d/gozxing/aztec/detector"
	"github.com/makiuchi-d/gozxing/common/reedsolomon"

	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

// symbology reads an upright grid of the size that a mode message states.
type symbology struct {
	compact           bool
	layers, dataWords int
	modeRepaired      bool // the mode message had errors
}

// half returns the number of modules from the centre to the edge, not counting the reference grid.
func (s symbology) half() int { return modeRing(s.compact) + 2*s.layers }

func (s symbology) size() int {
	if s.compact {
		return 2*s.half() + 1
	}
	return 2*(s.half()+(s.half()-1)/15) + 1
}

func (s symbology) bits() int {
	if s.compact {
		return (88 + 16*s.layers) * s.layers
	}
	return (112 + 16*s.layers) * s.layers
}

func (s symbology) field() (wordBits int, field *reedsolomon.GenericGF) {
	switch {
	case s.layers <= 2:
		return 6, reedsolomon.GenericGF_AZTEC_DATA_6
	case s.layers <= 8:
		return 8, reedsolomon.GenericGF_AZTEC_DATA_8
	case s.layers <= 22:
		return 10, reedsolomon.GenericGF_AZTEC_DATA_10
	}
	return 12, reedsolomon.GenericGF_AZTEC_DATA_12
}

func (s symbology) words() int {
	wordBits, _ := s.field()
	return s.bits() / wordBits
}

// Check looks at the bull's-eye, and at a full symbol's reference grid.
func (s symbology) Check(g *lattice.Modules) (t lattice.Tally) {
	c := g.Cols / 2
	t = rings(g, c, 0)
	t.Wrong *= 2 // the bull's-eye was selected for matching, so an error in it counts double
	for line := c % 16; line < g.Cols && !s.compact; line += 16 {
		for i := range g.Cols {
			t.Add(g.Ink(i, line), (i+c)%2 == 0)
			t.Add(g.Ink(line, i), (i+c)%2 == 0)
		}
	}
	return t
}

// rings checks a compact bull's-eye around module (c, c), from the given ring outwards.
func rings(g *lattice.Modules, c, first int) (t lattice.Tally) {
	for y := -4; y <= 4; y++ {
		for x := -4; x <= 4; x++ {
			if ring := max(x, -x, y, -y); ring >= first {
				t.Add(g.Ink(c+x, c+y), ring%2 == 0)
			}
		}
	}
	return t
}

// Decode hands a grid with errors to gozxing, and takes the exact bytes from the bits that it corrected.
func (s symbology) Decode(g *lattice.Modules, risk float64) (message.Message, bool) {
	wordBits, field := s.field()
	words := s.readCodewords(g)
	// With few check words a repair may well be wrong, and gozxing's Aztec decoder does not say how much it repaired.
	const safeChecks = 24
	checks := len(words) - s.dataWords
	if checks >= safeChecks && !s.modeRepaired && !message.Intact(field, words, checks) {
		if in, uncorrectable := s.repair(g); in != nil {
			return parse(in)
		} else if uncorrectable {
			return message.Message{}, false
		}
	}
	if !message.Correct(field, words, checks, risk) {
		return message.Message{}, false
	}
	// A mode message that was repaired wrongly may count check words as data. The
	// block then passes all the same, but it also passes one check more than it should.
	if s.modeRepaired && message.SyndromesZero(field, words, checks+1) {
		return message.Message{}, false
	}
	in, ok := unstuff(words[:s.dataWords], wordBits)
	if !ok {
		return message.Message{}, false
	}
	return parse(in)
}

// repair corrects the grid with gozxing. It may return nil for a correctable grid: gozxing also
// converts the result to text, and fails or panics on an ECI that it has no character set for.
func (s symbology) repair(g *lattice.Modules) (in *message.Bits, uncorrectable bool) {
	defer func() { _ = recover() }()
	matrix, err := g.View().Matrix()
	if err != nil {
		return nil, false
	}
	result, err := decoder.NewDecoder().Decode(detector.NewAztecDetectorResult(matrix, nil, s.compact, s.dataWords, s.layers))
	if err != nil {
		var checksum reedsolomon.ReedSolomonException
		return nil, errors.As(err, &checksum)
	}
	return message.NewBits(result.GetRawBytes(), result.GetNumBits()), false
}

// readCodewords returns the codewords. They run anticlockwise from the top left of the outer layer
// inwards, in pairs of an outer and an inner module.
func (s symbology) readCodewords(g *lattice.Modules) []int {
	// dataLines lists the rows and columns that are not part of the reference grid.
	dataLines := make([]int, 0, g.Cols)
	for i := range g.Cols {
		if s.compact || (i-g.Cols/2)%16 != 0 {
			dataLines = append(dataLines, i)
		}
	}
	wordBits, _ := s.field()
	words, word, n := make([]int, 0, s.words()), 0, -(s.bits() % wordBits)
	for layer := range s.layers {
		low, high := 2*layer, len(dataLines)-1-2*layer
		for side := range 4 {
			// Each side starts at a corner, and is the last one turned by a quarter.
			x, y := [...]int{low, low, high, high}[side], [...]int{low, high, high, low}[side]
			dx, dy := [...]int{0, 1, 0, -1}[side], [...]int{1, 0, -1, 0}[side]
			for range high - low - 1 {
				word = word<<2 | g.Bit(dataLines[x], dataLines[y])<<1 | g.Bit(dataLines[x+dy], dataLines[y-dx])
				if n += 2; n == wordBits {
					words, n = append(words, word&(1<<wordBits-1)), 0
				}
				x, y = x+dx, y+dy
			}
		}
	}
	return words
}

// unstuff drops the last bit of each word whose other bits are all alike.
func unstuff(words []int, wordBits int) (*message.Bits, bool) {
	data, n, full := make([]byte, (len(words)*wordBits+7)/8), 0, 1<<wordBits-1
	for _, w := range words {
		last := 0
		switch w {
		case 0, full:
			return nil, false
		case 1, full - 1:
			last = 1
		}
		for bit := wordBits - 1; bit >= last; bit-- {
			data[n/8] |= byte(w>>bit&1) << (7 - n%8)
			n++
		}
	}
	return message.NewBits(data, n), true
}
