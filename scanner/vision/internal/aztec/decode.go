package aztec

import (
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

// The fields of the mode message, and of codewords by their number of bits (ISO/IEC 24778, 7.2.3 and table 3).
var (
	modeField = message.NewField(0x13, 4, 1)
	field6    = message.NewField(0x43, 6, 1)
	field8    = message.NewField(0x12d, 8, 1)
	field10   = message.NewField(0x409, 10, 1)
	field12   = message.NewField(0x1069, 12, 1)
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

func (s symbology) field() (wordBits int, field *message.Field) {
	switch {
	case s.layers <= 2:
		return 6, field6
	case s.layers <= 8:
		return 8, field8
	case s.layers <= 22:
		return 10, field10
	}
	return 12, field12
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

// Decode corrects the codewords, which form one block.
func (s symbology) Decode(g *lattice.Modules, risk float64) (message.Message, bool) {
	wordBits, field := s.field()
	block, checks := make([]int, s.words()), s.words()-s.dataWords
	for i := range block {
		block[i] = i
	}
	words := s.readCodewords(g.View()).Correct(field, block, checks, risk)
	if words == nil {
		return message.Message{}, false
	}
	// A mode message that was repaired wrongly may count check words as data. The
	// block then passes all the same, but it also passes one check more than it should.
	if s.modeRepaired && field.Valid(words, checks+1) {
		return message.Message{}, false
	}
	in, ok := unstuff(words[:s.dataWords], wordBits)
	if !ok {
		return message.Message{}, false
	}
	return parse(in)
}

// readCodewords returns the codewords. They run anticlockwise from the top left of the outer layer
// inwards, in pairs of an outer and an inner module.
func (s symbology) readCodewords(g lattice.View) *lattice.Codewords {
	// dataLines lists the rows and columns that are not part of the reference grid.
	dataLines := make([]int, 0, g.Cols)
	for i := range g.Cols {
		if s.compact || (i-g.Cols/2)%16 != 0 {
			dataLines = append(dataLines, i)
		}
	}
	wordBits, _ := s.field()
	words, unused := g.Codewords(wordBits), s.bits()%wordBits
	for layer := range s.layers {
		low, high := 2*layer, len(dataLines)-1-2*layer
		for side := range 4 {
			// Each side starts at a corner, and is the last one turned by a quarter.
			x, y := [...]int{low, low, high, high}[side], [...]int{low, high, high, low}[side]
			dx, dy := [...]int{0, 1, 0, -1}[side], [...]int{1, 0, -1, 0}[side]
			for range high - low - 1 {
				if unused -= 2; unused < 0 {
					words.Add(&g, dataLines[x], dataLines[y], 0)
					words.Add(&g, dataLines[x+dy], dataLines[y-dx], 0)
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
