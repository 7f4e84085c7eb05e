package message

import (
	"math"
	"slices"

	"github.com/makiuchi-d/gozxing/common/reedsolomon"
)

// Correct repairs one Reed-Solomon block in place, with gozxing. It refuses a
// result that noise would reach with a chance above risk, which only a block
// with few check words allows.
func Correct(field *reedsolomon.GenericGF, words []int, checks int, risk float64) bool {
	if Intact(field, words, checks) {
		return true
	}
	before := slices.Clone(words)
	if reedsolomon.NewReedSolomonDecoder(field).Decode(words, checks) != nil {
		return false
	}
	// The chance is the share of all blocks that lie as close to a valid one.
	size, repaired := float64(field.GetSize()), 0
	chance := -float64(checks) * math.Log(size)
	for i, w := range words {
		if w != before[i] {
			chance += math.Log(float64(len(words)-repaired) / float64(repaired+1) * (size - 1))
			repaired++
		}
	}
	return chance < math.Log(risk)
}

// Intact reports whether a block has no error, and has so many check words that
// this cannot be chance. gozxing takes a millisecond or two to find that out for
// a large symbol, as it divides once for every pair of a word and a check word.
func Intact(field *reedsolomon.GenericGF, words []int, checks int) bool {
	// Errors would have to be more than this many, and cancel in 96 bits or more.
	var syndromes [16]int
	order := field.GetSize() - 1
	if checks < len(syndromes) || len(words) > order {
		return false
	}
	for i, w := range words {
		if w == 0 {
			continue
		}
		exponent, _ := field.Log(w) // fails only for 0
		degree := len(words) - 1 - i
		exponent = (exponent + degree*field.GetGeneratorBase()) % order
		for k := range syndromes {
			syndromes[k] ^= field.Exp(exponent)
			exponent += degree - order
			exponent += exponent >> 31 & order
		}
	}
	return syndromes == [len(syndromes)]int{}
}
