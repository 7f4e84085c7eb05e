package message

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/makiuchi-d/gozxing/common/reedsolomon"
)

// A code is one of our fields, and the same field in gozxing, which encodes the specimens.
type code struct {
	*Field
	peer *reedsolomon.GenericGF
}

var (
	qrCode    = code{NewField(0x11d, 8, 0), reedsolomon.GenericGF_QR_CODE_FIELD_256}
	modeCode  = code{NewField(0x13, 4, 1), reedsolomon.GenericGF_AZTEC_PARAM}
	smallCode = code{NewField(0x43, 6, 1), reedsolomon.GenericGF_AZTEC_DATA_6}
	largeCode = code{NewField(0x1069, 12, 1), reedsolomon.GenericGF_AZTEC_DATA_12}
)

func (c code) block(t *testing.T, random *rand.Rand, length, checks int) []int {
	t.Helper()
	words := make([]int, length)
	for i := range length - checks {
		words[i] = random.IntN(c.order + 1)
	}
	if err := reedsolomon.NewReedSolomonEncoder(c.peer).Encode(words, checks); err != nil {
		t.Fatal(err)
	}
	return words
}

func TestCorrectsErrorsAndErasures(t *testing.T) {
	const checks = 40
	random := rand.New(rand.NewPCG(1, 1))
	for _, c := range []code{qrCode, smallCode, largeCode} {
		for _, damage := range []struct {
			errors, doubted int
			want            bool
		}{{0, 0, true}, {1, 0, true}, {17, 0, true}, {6, 20, true}, {0, 30, true}, {21, 0, false}, {0, 41, false}, {12, 20, false}} {
			for range 20 {
				want := c.block(t, random, min(c.order, 300), checks)
				words, doubts := slices.Clone(want), make([]float32, len(want))
				for k, i := range random.Perm(len(words))[:damage.errors+damage.doubted] {
					words[i] ^= 1 + random.IntN(c.order)
					doubts[i] = 1
					if k < damage.errors {
						doubts[i] = -1
					}
				}
				if !damage.want {
					want = slices.Clone(words)
				}
				if got := c.Correct(words, checks, 1e-8, func(i int) float32 { return doubts[i] }); got != damage.want || !slices.Equal(words, want) {
					t.Fatalf("%v, %+v: corrected %v, words as expected %v", c.peer, damage, got, slices.Equal(words, want))
				}
			}
		}
	}
}

func TestCorrectRefusesWhatChanceCouldDo(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct {
		code
		length, checks, errors int
		doubted, want          bool
	}{
		// ISO/IEC 18004, table 9, holds back the same words of version 1.
		{qrCode, 26, 7, 2, false, true}, {qrCode, 26, 7, 3, false, false}, {qrCode, 26, 10, 4, false, true}, {qrCode, 26, 10, 5, false, false},
		{qrCode, 70, 26, 13, false, true},
		{qrCode, 70, 26, 21, true, true}, {qrCode, 70, 26, 23, true, false},
		{smallCode, 17, 1, 0, false, false},
	} {
		want := c.block(t, random, c.length, c.checks)
		words := slices.Clone(want)
		for i := range c.errors {
			words[2*i] ^= 5
		}
		var doubt func(int) float32
		if c.doubted {
			doubt = func(i int) float32 { return float32(words[i] ^ want[i]) }
		}
		if got := c.Correct(words, c.checks, 1e-8, doubt); got != c.want || got && !slices.Equal(words, want) {
			t.Errorf("%d errors with %d check words: %v, want %v", c.errors, c.checks, got, c.want)
		}
	}
}

func TestNoiseIsNeverCorrected(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for round := range 10000 {
		c, words := []code{qrCode, smallCode}[round%2], make([]int, 26)
		for i := range words {
			words[i] = random.IntN(c.order + 1)
		}
		if checks := 5 + round%17; c.Correct(words, checks, 1e-8, func(int) float32 { return random.Float32() }) {
			t.Fatalf("noise passed %d check words as %v", checks, words)
		}
	}
}

func TestRepairReturnsOnlyCodewords(t *testing.T) {
	const length, checks = 7, 5 // a compact Aztec symbol's mode message
	random, repaired := rand.New(rand.NewPCG(3, 3)), 0
	for range 3000 {
		words := make([]int, length)
		for i := range words {
			words[i] = random.IntN(modeCode.order + 1)
		}
		if _, ok := modeCode.Repair(words, checks); ok {
			repaired++
			want := slices.Clone(words)
			if err := reedsolomon.NewReedSolomonEncoder(modeCode.peer).Encode(want, checks); err != nil || !slices.Equal(words, want) {
				t.Fatalf("repaired to %v, whose check words should be %v (%v)", words, want, err)
			}
		}
	}
	if repaired == 0 {
		t.Error("no block was repaired")
	}
}
