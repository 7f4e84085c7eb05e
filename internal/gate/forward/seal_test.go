package forward

import (
	"math/rand/v2"
	"testing"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
)

func TestNoPatternTakesASeal(t *testing.T) {
	codes := []string{"RDB1ANK6GCBAJAI", "NDB1ANK6GCBAJAI"}
	for seed := range uint64(20) {
		codes = append(codes, scannertest.RandomSeal(rand.New(rand.NewPCG(seed, 19))))
	}
	for _, code := range codes {
		for _, expression := range []string{`(?s).*`, `(?s)NDB1.*`, `(?s)TAG.*`} {
			if takes(expression, code) || takes(expression, code[:len(code)/2]) || takes(expression, "TAG"+code) {
				t.Errorf("%s took %q", expression, code)
			}
		}
	}
}
