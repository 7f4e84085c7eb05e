package message

import (
	"math"
	"slices"

	"github.com/makiuchi-d/gozxing/common/reedsolomon"
)

// Correct repairs one Reed-Solomon block in place. It refuses a correction that random data would
// reach with a probability above risk, which can happen only with few check words.
func Correct(field *reedsolomon.GenericGF, words []int, checks int, risk float64) bool {
	if Intact(field, words, checks) {
		return true
	}
	repaired, ok := Repair(field, words, checks)
	// That probability is the fraction of all blocks that lie as close to a valid one.
	size := float64(field.GetSize())
	chance := -float64(checks) * math.Log(size)
	for i := range repaired {
		chance += math.Log(float64(len(words)-i) / float64(i+1) * (size - 1))
	}
	return ok && chance < math.Log(risk)
}

// Repair has gozxing correct a block in place, and returns how many words that changed.
func Repair(field *reedsolomon.GenericGF, words []int, checks int) (repaired int, ok bool) {
	before := slices.Clone(words)
	// gozxing does not check its result, and leaves the last of an odd number of check words unused.
	if reedsolomon.NewReedSolomonDecoder(field).Decode(words, checks) != nil || !SyndromesZero(field, words, checks) {
		return 0, false
	}
	for i, w := range words {
		if w != before[i] {
			repaired++
		}
	}
	return repaired, true
}

// Intact reports whether a block has no error, and has so many check words that
// this cannot be chance. gozxing takes a millisecond or two to find that out for
// a large symbol, as it divides once for every pair of a word and a check word.
func Intact(field *reedsolomon.GenericGF, words []int, checks int) bool {
	const enough = 16 // errors would have to be more than this many, and cancel in 96 bits or more
	return checks >= enough && SyndromesZero(field, words, enough)
}

// SyndromesZero reports whether the block's first count syndromes are all zero.
func SyndromesZero(field *reedsolomon.GenericGF, words []int, count int) bool {
	order := field.GetSize() - 1
	if len(words) > order {
		return false
	}
	var buffer [32]int
	syndromes := slices.Grow(buffer[:0], count)[:count]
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
	return !slices.ContainsFunc(syndromes, func(s int) bool { return s != 0 })
}
