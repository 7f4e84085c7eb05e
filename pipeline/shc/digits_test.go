package shc

import (
	"strings"
	"testing"
)

func TestEveryPairInEveryPlace(t *testing.T) {
	for pair := range 1 << 16 {
		tens, units := byte(pair>>8), byte(pair)
		value := int(tens-'0')*10 + int(units-'0')
		good := '0' <= tens && tens <= '9' && '0' <= units && units <= '9' && value <= 77
		for place := range 5 {
			digits := []byte(strings.Repeat("77", 5))
			digits[2*place], digits[2*place+1] = tens, units
			want := []byte("zzzzz")
			want[place] = byte(value + 45)
			if got, err := decodeDigits(digits); (err == nil) != good || good && string(got) != string(want) {
				t.Fatalf("%q: got %q, %v", digits, got, err)
			}
		}
	}
}
