package message

import (
	"math"
	"slices"

	"github.com/makiuchi-d/gozxing/common/reedsolomon"
)

// Correct repairs one Reed-Solomon block in place, with gozxing. It refuses a
// repair so large that noise would pass it more than once in ten million tries,
// which only a block with very few check words allows.
func Correct(field *reedsolomon.GenericGF, words []int, checks int) bool {
	before := slices.Clone(words)
	if reedsolomon.NewReedSolomonDecoder(field).Decode(words, checks) != nil {
		return false
	}
	// The chance is the share of all blocks that lie this close to a valid one.
	size, repaired := float64(field.GetSize()), 0
	chance := -float64(checks) * math.Log10(size)
	for i, w := range words {
		if w != before[i] {
			chance += math.Log10(float64(len(words)-repaired) / float64(repaired+1) * (size - 1))
			repaired++
		}
	}
	return repaired == 0 || chance < -7
}
