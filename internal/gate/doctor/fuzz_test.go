package doctor

import (
	"slices"
	"testing"
)

// As in systemd.unit(5), an empty assignment clears all earlier ones.
func FuzzDropIn(f *testing.F) {
	f.Add("[Service]\nReadWritePaths=/data/%i \\\n  \"/a b\" '/c'\n# ReadWritePaths=/d\nReadWritePaths =\n")
	f.Fuzz(func(t *testing.T, text string) {
		words := dropInWords([]string{text, "\nReadWritePaths=\nReadWritePaths=/data/%i"}, "north", "ReadWritePaths")
		if !slices.Equal(words, []string{"/data/north"}) {
			t.Errorf("got %q", words)
		}
	})
}
