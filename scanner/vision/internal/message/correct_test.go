package message

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/makiuchi-d/gozxing/common/reedsolomon"
)

func block(t *testing.T, random *rand.Rand, field *reedsolomon.GenericGF, length, checks int) []int {
	t.Helper()
	words := make([]int, length)
	for i := range length - checks {
		words[i] = random.IntN(field.GetSize())
	}
	if err := reedsolomon.NewReedSolomonEncoder(field).Encode(words, checks); err != nil {
		t.Fatal(err)
	}
	return words
}

func TestIntactSeesEveryError(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, field := range []*reedsolomon.GenericGF{
		reedsolomon.GenericGF_QR_CODE_FIELD_256, reedsolomon.GenericGF_DATA_MATRIX_FIELD_256,
		reedsolomon.GenericGF_AZTEC_DATA_6, reedsolomon.GenericGF_AZTEC_DATA_10, reedsolomon.GenericGF_AZTEC_DATA_12,
	} {
		words := block(t, random, field, min(field.GetSize()-1, 300), 20)
		if !Intact(field, words, 20) {
			t.Errorf("%v: a sound block is not intact", field)
		}
		for i := range words {
			flawed := slices.Clone(words)
			if flawed[i] ^= 1 + random.IntN(field.GetSize()-1); Intact(field, flawed, 20) {
				t.Fatalf("%v: missed an error in word %d", field, i)
			}
		}
	}
}

func TestCorrectRefusesWhatChanceCouldDo(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	qr, aztec := reedsolomon.GenericGF_QR_CODE_FIELD_256, reedsolomon.GenericGF_AZTEC_DATA_6
	for _, c := range []struct {
		field                  *reedsolomon.GenericGF
		length, checks, errors int
		want                   bool
	}{
		// ISO/IEC 18004, table 9, holds back the same words of version 1.
		{qr, 26, 7, 2, true}, {qr, 26, 7, 3, false}, {qr, 26, 10, 4, true}, {qr, 26, 10, 5, false},
		{qr, 70, 26, 13, true},
		{aztec, 17, 1, 0, false},
	} {
		want := block(t, random, c.field, c.length, c.checks)
		words := slices.Clone(want)
		for i := range c.errors {
			words[2*i] ^= 5
		}
		if got := Correct(c.field, words, c.checks, 1e-8); got != c.want || got && !slices.Equal(words, want) {
			t.Errorf("%d errors with %d check words: %v, want %v", c.errors, c.checks, got, c.want)
		}
	}
}

func TestRepairReturnsOnlyCodewords(t *testing.T) {
	const length, checks = 7, 5 // a compact Aztec symbol's mode message
	field, random, repaired := reedsolomon.GenericGF_AZTEC_PARAM, rand.New(rand.NewPCG(3, 3)), 0
	for range 3000 {
		words := make([]int, length)
		for i := range words {
			words[i] = random.IntN(field.GetSize())
		}
		if _, ok := Repair(field, words, checks); ok {
			repaired++
			want := slices.Clone(words)
			if err := reedsolomon.NewReedSolomonEncoder(field).Encode(want, checks); err != nil || !slices.Equal(words, want) {
				t.Fatalf("repaired to %v, whose check words should be %v (%v)", words, want, err)
			}
		}
	}
	if repaired == 0 {
		t.Error("no block was repaired")
	}
}
