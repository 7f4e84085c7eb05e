package convert

import (
	"strings"
	"testing"
)

// However a seal's name is split, no letter is lost or added.
func FuzzName(f *testing.F) {
	f.Add("DE LA CRUZ<<MARIA<JOSE", "")
	f.Add("Smith-Jones, Susie", "smith jones")
	f.Add("Jürgen Müller", "MUELLER")
	f.Fuzz(func(t *testing.T, name, family string) {
		letters := func(text string) string {
			return strings.Join(strings.Fields(strings.NewReplacer("<", " ", ",", " ").Replace(text)), " ")
		}
		got, err := (&Source{name: name}).dccName(family)
		if want := letters(name); err == nil && letters(got.Family+" "+got.Given) != want && letters(got.Given+" "+got.Family) != want {
			t.Errorf("%q became %+v", name, got)
		}
	})
}
