package pdf417

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// withChecks appends the remainder of a division by the generator polynomial, negated (section 5.10).
func withChecks(data []int, checks int) []int {
	divisor := []int{1} // the highest term first
	for i := range checks {
		divisor = subtractShifted(divisor, divisor, power(generator, i+1), 1)
	}
	rest := append(slices.Clone(data), make([]int, checks)...)
	for i := range data {
		rest = subtractShifted(rest, divisor, rest[i], i)
	}
	return slices.Concat(data, subtractShifted(nil, rest[len(data):], 1, 0))
}

func clearCells(words []int) []reading {
	cells := make([]reading, len(words))
	for i, w := range words {
		cells[i] = reading{w, 0.99, 2}
	}
	return cells
}

func TestStandardsCheckWords(t *testing.T) {
	words := []int{5, 453, 178, 121, 239, 452, 327, 657, 619}
	if got := withChecks(words[:5], 4); !slices.Equal(got, words) {
		t.Errorf("the tests' check words are %v", got)
	}
	if m, ok := decode(clearCells(words), 4); !ok || string(m.Data) != "PDF417" {
		t.Errorf("got %q, %v", m.Data, ok)
	}
}

func TestCorrectUsesEveryCheckWord(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 180 {
		checks := 2 << (trial % 9)
		data := make([]int, 1+random.IntN(prime-1-checks))
		for i := range data {
			data[i] = random.IntN(prime)
		}
		want := withChecks(data, checks)
		errors := random.IntN(checks/2 + 1)
		words, damaged := slices.Clone(want), random.Perm(len(want))[:checks-errors]
		for _, at := range damaged {
			words[at] = (words[at] + 1 + random.IntN(prime-1)) % prime
		}
		if got, ok := correct(words, syndromesOf(words, checks), damaged[errors:]); !ok || got != errors || !slices.Equal(words, want) {
			t.Fatalf("%d errors and %d erasures with %d check words: got %d, %v", errors, checks-2*errors, checks, got, ok)
		}
	}
}

func TestDecodeKeepsAMargin(t *testing.T) {
	data := append([]int{40}, slices.Repeat([]int{1}, 39)...)
	for _, c := range []struct {
		name           string
		checks, wrong  int
		fit, certainty float32 // of the wrong codewords
		want           bool
	}{
		{"two check words, undamaged", 2, 0, 0, 0, true},
		{"two check words and an erasure", 2, 1, 0, 0, false},
		{"errors", 16, 6, 0.99, 3, true},
		{"errors that take every check word", 16, 8, 0.99, 3, true},
		{"too many errors", 16, 9, 0.99, 3, false},
		{"doubtful codewords", 16, 12, 0.7, 0.1, true},
		{"erasures", 16, 12, 0, 0, true},
		{"erasures that leave two check words", 16, 14, 0, 0, false},
	} {
		cells := clearCells(withChecks(data, c.checks))
		for i := range c.wrong {
			cells[2*i+1] = reading{500 + i, c.fit, c.certainty}
		}
		if m, ok := decode(cells, c.checks); ok != c.want || ok && string(m.Data[:4]) != "ABAB" {
			t.Errorf("%s: got %q, %v", c.name, m.Data, ok)
		}
	}
}

func TestNoiseIsNeverDecoded(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for trial := range 20_000 {
		checks := 2 << (trial % 4)
		cells := make([]reading, checks+10)
		for i := range cells {
			cells[i] = reading{random.IntN(dataValueCount), 0.8, random.Float32()}
		}
		cells[0] = reading{10, 0.99, 3}
		if m, ok := decode(cells, checks); ok {
			t.Fatalf("%v gave %q", cells, m.Data)
		}
	}
}
