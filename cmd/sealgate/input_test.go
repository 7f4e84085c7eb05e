package main

import (
	"strings"
	"testing"
)

func TestACapturedScanLosesItsPrefix(t *testing.T) {
	for captured, want := range map[string]string{
		"]Q1HC1:X": "HC1:X", "\x02]d1CRED:X": "CRED:X", `]z3\000026{"a":"]Q1"}`: `{"a":"]Q1"}`, "HC1:]Q1": "HC1:]Q1",
	} {
		codes, err := (&console{in: strings.NewReader(captured)}).codes(t.Context(), "-", nil)
		if err != nil || len(codes) != 1 || string(codes[0]) != want {
			t.Errorf("%q: got %q, %v", captured, codes, err)
		}
	}
}
