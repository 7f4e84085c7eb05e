package namematch

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Private-use runes for the Greek letters whose spelling in ELOT 743 depends on a neighbour.
const (
	upsilonU rune = 0xe000 + iota // in ΟΥ
	upsilonV                      // in ΑΥ, ΕΥ and ΗΥ, before a vowel or a voiced consonant
	upsilonF                      // in the same, elsewhere
	gammaN                        // before Γ, Ξ and Χ
	muPi                          // ΜΠ at either end of a word
)

// withGreekPairs substitutes those runes in a name that is in NFC.
func withGreekPairs(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r >= 0x370 && unicode.Is(unicode.Greek, r) }) {
		return name
	}
	written := []rune(" " + name + "  ")
	// letter returns the upper-case base letter at i, and its combining marks.
	letter := func(i int) (rune, string) {
		parts := []rune(norm.NFD.String(string(written[i])))
		return unicode.ToUpper(parts[0]), string(parts[1:])
	}
	var out []rune
	for i := 1; i < len(written)-2; i++ {
		before, accent := letter(i - 1)
		this, marks := letter(i)
		next, _ := letter(i + 1)
		// An accent on the first vowel, or a diaeresis on the second, means that they are no diphthong.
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
