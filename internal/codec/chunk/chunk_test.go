package chunk

import (
	"fmt"
	"testing"
)

func TestCut(t *testing.T) {
	for text, want := range map[string]string{
		"multi|w3cvc|03|00|eyJ": "0 of 3: eyJ",
		"multi|w3cvc|3|2|a|b":   "2 of 3: a|b",
		"shc:/1/2/5676":         "0 of 2: 5676",
		"SHC:/99/99/":           "98 of 99: ",
		"multi|w3cvc|03|03|x":   "it calls itself part 4 of 3",
		"shc:/0/2/56":           "it calls itself part 0 of 2",
		"shc:/1/100/56":         "the code has more parts than the limit of 99",
		"shc:/1/9999999999/56":  errNoHeader.Error(),
		"shc:/5676":             errNoHeader.Error(),
		"multi|other|2|0|x":     errNoHeader.Error(),
	} {
		index, total, piece, err := Cut([]byte(text))
		got := fmt.Sprintf("%d of %d: %s", index, total, piece)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
