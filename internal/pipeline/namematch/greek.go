package namematch

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Stand-ins, from Unicode's private use area, for the Greek letters whose
// spelling in ELOT 743 depends on a neighbour.
const (
	upsilonU rune = 0xe000 + iota // in ΟΥ
	upsilonV                      // in ΑΥ, ΕΥ and ΗΥ, before a vowel or a voiced consonant
	upsilonF                      // in the same, elsewhere
	gammaN                        // before Γ, Ξ and Χ
	muPi                          // ΜΠ at either end of a word
)

func greekPairs() map[rune][]string {
	return map[rune][]string{
		upsilonU: {"U", "Y"}, upsilonV: {"V", "F", "U", "Y"}, upsilonF: {"F", "V", "U", "Y"}, gammaN: {"N", "G"}, muPi: {"B", "MP"},
	}
}

// withGreekPairs puts the stand-ins into a name that is in NFC.
func withGreekPairs(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r >= 0x370 && unicode.Is(unicode.Greek, r) }) {
		return name
	}
	written := []rune(" " + name + "  ")
	// letter returns a capital without its accents, and those.
	letter := func(i int) (rune, string) {
		parts := []rune(norm.NFD.String(string(written[i])))
		return unicode.ToUpper(parts[0]), string(parts[1:])
	}
	var out []rune
	for i := 1; i < len(written)-2; i++ {
		before, accent := letter(i - 1)
		this, marks := letter(i)
		next, _ := letter(i + 1)
		// An accent on the first vowel, or a diaeresis on the second, parts the two.
		paired := this == 'Υ' && accent == "" && !strings.ContainsRune(marks, '\u0308')
		r := written[i]
		switch {
		case paired && before == 'Ο':
			r = upsilonU
		case paired && strings.ContainsRune("ΑΕΗ", before):
			if r = upsilonF; strings.ContainsRune("ΑΕΗΙΟΥΩΒΓΔΖΛΜΝΡ", next) {
				r = upsilonV
			}
		case this == 'Γ' && strings.ContainsRune("ΓΞΧ", next):
			r = gammaN
		case this == 'Μ' && next == 'Π' && (!unicode.IsLetter(before) || !unicode.IsLetter(written[i+2])):
			r = muPi
			i++
		}
		out = append(out, r)
	}
	return string(out)
}
