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
	// The chance is the share of all blocks that lie as close to a valid one.
	size := float64(field.GetSize())
	chance := -float64(checks) * math.Log(size)
	if !intact(field, words, checks) {
		before := slices.Clone(words)
		if reedsolomon.NewReedSolomonDecoder(field).Decode(words, checks) != nil {
			return false
		}
		repaired := 0
		for i, w := range words {
			if w != before[i] {
				chance += math.Log(float64(len(words)-repaired) / float64(repaired+1) * (size - 1))
				repaired++
			}
		}
	}
	return chance < math.Log(risk)
}

// intact reports whether a block of bytes has no error. gozxing divides once for
// each word and check word to find that out, and most blocks have none.
func intact(field *reedsolomon.GenericGF, words []int, checks int) bool {
	const order = 255
	if field.GetSize() != order+1 || checks > order {
		return false
	}
	var powers, logs, buffer [order + 1]uint8
	for i := range order {
		powers[i], logs[field.Exp(i)] = uint8(field.Exp(i)), uint8(i)
	}
	syndromes := buffer[:checks]
	for i, w := range words {
		if w == 0 {
			continue
		}
		degree := (len(words) - 1 - i) % order
		exponent := (int(logs[w]) + degree*field.GetGeneratorBase()) % order
		for k := range syndromes {
			syndromes[k] ^= powers[uint8(exponent)]
			exponent += degree - order
			exponent += exponent >> 31 & order
		}
	}
	return slices.Max(buffer[:]) == 0
}
