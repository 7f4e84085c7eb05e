package pdf417

import (
	"cmp"
	"math"
	"slices"

	"github.com/sealgate/sealgate/internal/codec/pdf417bars"
	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

// The check words are Reed-Solomon over the integers modulo prime, with the roots 3, 3², 3³ and so on.
const prime, generator = pdf417bars.Values, 3

// A correction is refused if random codewords would reach one as close with more than this
// probability. A symbol with only two or four check words cannot meet the first limit, and gets the
// second if all but one of its codewords are clear.
const maxRisk, maxRiskIfClear = 1e-9, 2e-6

// decode corrects a symbol's codewords and returns their content. An erasure costs half as many
// check words as an error, so it erases more and more of the least certain ones.
func decode(cells []reading, checks int) (message.Message, bool) {
	order := make([]int, len(cells))
	received := make([]int, len(cells))
	lost, unclear := 0, 0
	for i, cell := range cells {
		order[i], received[i] = i, cell.value
		if cell.certainty == 0 {
			lost++
		}
		if !cell.clear() {
			unclear++
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(cells[a].certainty, cells[b].certainty) })
	syndromes := syndromesOf(received, checks)
	for erased := lost; erased < checks; erased += max(2, checks/8) {
		risk := maxRisk
		if erased == 0 && unclear <= 1 {
			risk = maxRiskIfClear
		}
		words := slices.Clone(received)
		errors, ok := correct(words, syndromes, order[:erased])
		if !ok || logChance(len(words)-erased, checks-erased, errors) > math.Log(risk) {
			continue
		}
		if length := words[0]; length >= 1 && length <= len(words)-checks {
			return parse(words[1:length])
		}
	}
	return message.Message{}, false
}

// logChance returns the logarithm of the share of all blocks that are that many errors from a valid one.
func logChance(words, checks, errors int) float64 {
	chance := -float64(checks) * math.Log(prime)
	for i := range errors {
		chance += math.Log(float64(words-i) / float64(i+1) * (prime - 1))
	}
	return chance
}

func syndromesOf(words []int, checks int) []int {
	syndromes, root := make([]int, checks), 1
	for i := range syndromes {
		root = root * generator % prime
		for _, w := range words {
			syndromes[i] = (syndromes[i]*root + w) % prime
		}
	}
	return syndromes
}

// correct repairs words in place, and returns the number of errors outside the erased positions.
func correct(words, syndromes, erased []int) (errors int, ok bool) {
	known := []int{1}
	for _, at := range erased {
		known = subtractShifted(known, known, power(generator, len(words)-1-at), 1)
	}
	locator, degree := berlekampMassey(syndromes, known)
	if errors = degree - len(erased); 2*errors+len(erased) > len(syndromes) {
		return 0, false
	}
	// Forney's formula gives the size of the error at each root of the locator.
	evaluator, derivative := make([]int, degree), make([]int, len(locator)-1)
	for i := range evaluator {
		evaluator[i] = productTerm(locator, syndromes, i)
	}
	for i := range derivative {
		derivative[i] = (i + 1) * locator[i+1] % prime
	}
	roots, step := 0, inverse(generator)
	for at, x := len(words)-1, 1; at >= 0; at, x = at-1, x*step%prime {
		if evaluate(locator, x) == 0 {
			words[at] = (words[at] + evaluate(evaluator, x)*inverse(evaluate(derivative, x))) % prime
			roots++
		}
	}
	return errors, roots == degree && slices.Max(syndromesOf(words, len(syndromes))) == 0
}

// berlekampMassey extends the locator of the erasures to the errors. Polynomials have their constant term first.
func berlekampMassey(syndromes, known []int) (locator []int, degree int) {
	erasures := len(known) - 1
	locator, degree = known, erasures
	previous, previousMiss, gap := known, 1, 1
	for i := erasures; i < len(syndromes); i, gap = i+1, gap+1 {
		miss := productTerm(locator, syndromes, i)
		if miss == 0 {
			continue
		}
		next := subtractShifted(locator, previous, miss*inverse(previousMiss)%prime, gap)
		if 2*degree <= i+erasures {
			previous, previousMiss, gap, degree = locator, miss, 0, i+1+erasures-degree
		}
		locator = next
	}
	return locator, degree
}

// subtractShifted returns a − k·xⁿ·b.
func subtractShifted(a, b []int, k, n int) []int {
	out := make([]int, max(len(a), len(b)+n))
	copy(out, a)
	for i, c := range b {
		out[i+n] = (out[i+n] + (prime-k)*c) % prime
	}
	return out
}

// productTerm returns the coefficient of xⁿ in a·b, where b has more than n terms.
func productTerm(a, b []int, n int) (sum int) {
	for i, c := range a[:min(len(a), n+1)] {
		sum += c * b[n-i]
	}
	return sum % prime
}

func evaluate(polynomial []int, x int) (y int) {
	for _, c := range slices.Backward(polynomial) {
		y = (y*x + c) % prime
	}
	return y
}

func power(x, n int) int {
	y := 1
	for ; n > 0; n, x = n/2, x*x%prime {
		if n%2 == 1 {
			y = y * x % prime
		}
	}
	return y
}

func inverse(x int) int { return power(x, prime-2) }
