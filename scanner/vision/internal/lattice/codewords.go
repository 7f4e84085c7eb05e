package lattice

import "github.com/sealgate/sealgate/scanner/vision/internal/message"

// Codewords collects a symbol's codewords, and remembers which modules each came from.
type Codewords struct {
	Words []int

	modules *Modules
	places  []int32 // of each bit, in modules.soft
	bits    int     // in a word
	word    int     // the bits so far, below a leading 1
}

// Codewords starts an empty list of words of the given number of bits. It replaces the last one.
func (v View) Codewords(bits int) *Codewords {
	c := &v.modules.codewords
	*c = Codewords{Words: c.Words[:0], modules: v.modules, places: c.places[:0], bits: bits, word: 1}
	return c
}

// Add appends the bit of a module, inverted if mask is 1. A word's highest bit comes first.
func (c *Codewords) Add(v *View, x, y, mask int) {
	at := v.origin + x*v.across + y*v.down
	c.places = append(c.places, int32(at))
	if c.word = c.word<<1 | (bit(v.soft[at]) ^ mask); c.word>>c.bits != 0 {
		c.Words, c.word = append(c.Words, c.word^1<<c.bits), 1
	}
}

// Correct returns the corrected block that consists of the words with the given indices, or nil.
func (c *Codewords) Correct(field *message.Field, block []int, checks int, risk float64) []int {
	words := make([]int, len(block))
	for k, i := range block {
		words[k] = c.Words[i]
	}
	doubt := func(k int) (sum float32) {
		doubts := c.modules.doubts()
		for _, at := range c.places[block[k]*c.bits:][:c.bits] {
			sum += doubts[at]
		}
		return sum
	}
	if !field.Correct(words, checks, risk, doubt) {
		return nil
	}
	return words
}

// doubts returns roughly the probability that each module is wrong. It is high near the threshold,
// and in an area of one colour, which is what a reflection, a blot or a tear leaves.
func (g *Modules) doubts() []float32 {
	if len(g.doubt) > 0 {
		return g.doubt
	}
	for _, v := range g.soft {
		v *= v
		g.doubt = append(g.doubt, 0.5/(1+12*v+60*v*v))
	}
	const blank = 0.15 // for each square of 3×3 alike that a module is in
	s := g.stride
	for y := 1; y < g.Rows-1; y++ {
		alike, last := 0, 0
		for x := range g.Cols {
			i := g.index(x, y)
			column := bit(g.soft[i-s]) + bit(g.soft[i]) + bit(g.soft[i+s])
			if column != last {
				alike, last = 0, column
			}
			if alike++; alike < 3 || column%3 != 0 {
				continue
			}
			for _, at := range [...]int{i - s - 2, i - s - 1, i - s, i - 2, i - 1, i, i + s - 2, i + s - 1, i + s} {
				g.doubt[at] = min(g.doubt[at]+blank, 0.5)
			}
		}
	}
	return g.doubt
}
