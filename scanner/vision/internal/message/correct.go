package message

import (
	"cmp"
	"math"
	"slices"
)

// erasureRisk bounds the chance that noise passes one try with erasures, of which there are several.
const erasureRisk = 1e-10

// Correct repairs one Reed-Solomon block in place. It refuses a correction that random data would
// reach with a probability above risk.
//
// If there are too many errors and doubt is not nil, it erases more and more of the most doubted
// words (Forney's generalised minimum distance decoding). An erasure takes one check word, and an
// error two.
func (f *Field) Correct(words []int, checks int, risk float64, doubt func(word int) float32) bool {
	if len(words) > f.order {
		return false
	}
	const enough = 16 // errors would have to be more than this many, and cancel in 96 bits or more
	if checks > enough && f.Valid(words, enough) {
		return true
	}
	syndromes := f.syndromes(words, checks)
	if _, ok := f.repair(words, syndromes, nil, f.maxErrors(len(words), checks, risk)); ok || doubt == nil {
		return ok
	}
	doubts, order := make([]float32, len(words)), make([]int, len(words))
	for i := range words {
		doubts[i], order[i] = doubt(i), i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(doubts[b], doubts[a]) })
	step := max(2, checks/8)
	for erased := step; erased < checks; erased += step {
		if _, ok := f.repair(words, syndromes, order[:erased], f.maxErrors(len(words)-erased, checks-erased, min(risk, erasureRisk))); ok {
			return true
		}
	}
	return false
}

// maxErrors returns how many errors may be corrected within the risk, or −1. That risk is the
// fraction of all blocks that lie as close to a valid one.
func (f *Field) maxErrors(length, checks int, risk float64) int {
	odds, errors := -float64(checks)*math.Log(float64(f.order+1))-math.Log(risk), -1
	for ; odds < 0 && errors < checks/2; errors++ {
		odds += math.Log(float64(length-errors-1) / float64(errors+2) * float64(f.order))
	}
	return errors
}

// Repair corrects as many errors as the code allows, in place, and returns their number.
func (f *Field) Repair(words []int, checks int) (errors int, ok bool) {
	return f.repair(words, f.syndromes(words, checks), nil, checks/2)
}

// Valid reports whether the block is a codeword of a code with that many check words.
func (f *Field) Valid(words []int, checks int) bool {
	return len(words) <= f.order && slices.Max(f.syndromes(words, checks)) == 0
}

// repair changes words only if it succeeds. It returns the number of errors beside the erased words.
func (f *Field) repair(words, syndromes, erased []int, maxErrors int) (errors int, ok bool) {
	if maxErrors < 0 {
		return 0, false
	}
	locator := f.locator(syndromes, erased, len(words))
	degree := len(locator) - 1
	if errors = degree - len(erased); errors > maxErrors {
		return 0, false
	}
	inverse := func(word int) int { return (f.order - (len(words) - 1 - word)) % f.order }
	places := make([]int, 0, degree)
	for i := 0; i < len(words) && len(places) < degree; i++ {
		if f.at(locator, inverse(i)) == 0 {
			places = append(places, i)
		}
	}
	if len(places) != degree {
		return 0, false
	}
	// Forney's formula gives the values.
	evaluator, derivative := make([]int, degree), make([]int, degree)
	for i := range degree {
		for j, c := range locator[:i+1] {
			evaluator[i] ^= f.mul(c, syndromes[i-j])
		}
		if i%2 == 0 {
			derivative[i] = locator[i+1]
		}
	}
	for _, i := range places {
		x := inverse(i)
		scale := int(f.exp[x*(f.firstRoot+f.order-1)%f.order])
		words[i] ^= f.mul(scale, f.div(f.at(evaluator, x), f.at(derivative, x)))
	}
	return errors, true
}

// locator returns the polynomial whose roots mark the erased and the wrong words, by Berlekamp and Massey's algorithm.
func (f *Field) locator(syndromes, erased []int, length int) []int {
	n := len(syndromes) + 1
	buffer := make([]int, 3*n)
	current, previous, spare := buffer[:n], buffer[n:2*n], buffer[2*n:]
	current[0] = 1
	for k, word := range erased {
		x := int(f.exp[length-1-word])
		for i := k + 1; i > 0; i-- {
			current[i] ^= f.mul(current[i-1], x)
		}
	}
	degree := len(erased)
	previous = previous[:copy(previous, current[:degree+1])]
	for k, shift, last := degree, 1, 1; k < len(syndromes); k, shift = k+1, shift+1 {
		discrepancy := 0
		for i, c := range current[:degree+1] {
			discrepancy ^= f.mul(c, syndromes[k-i])
		}
		if discrepancy == 0 {
			continue
		}
		spare = append(spare[:0], current[:degree+1]...)
		scale := f.div(discrepancy, last)
		for i, c := range previous {
			current[i+shift] ^= f.mul(c, scale)
		}
		if 2*degree <= k+len(erased) {
			degree, previous, spare, shift, last = k+1+len(erased)-degree, spare, previous, 0, discrepancy
		}
	}
	return current[:degree+1]
}
