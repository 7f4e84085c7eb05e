package namematch

import (
	"iter"
	"math/bits"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// fieldSize is the number of characters that a boarding pass has for the name.
const fieldSize = 20

// Field is the name on a boarding pass.
type Field struct {
	family, given letters
	// full is set if the name fills the field, and nearlyFull if it does or if the field may end at a space.
	full, nearlyFull bool
}

// NewField takes the text before and after the slash, and whether it fills the field.
func NewField(family, given string, full bool) *Field {
	return &Field{
		family: newLetters(family, false), given: newLetters(given, true),
		full: full, nearlyFull: full || len(family)+len("/")+len(given) >= fieldSize-1,
	}
}

// MayBeCut reports whether the end of the name may be missing. A title at the end shows that it is
// not, but a joined title counts only if no name has its letters.
func (f *Field) MayBeCut() bool {
	g := f.given
	lastWord := bits.Len64(g.starts&^(1<<len(g.text))) - 1
	titled := lastWord > 0 && isTitle(g.text[lastWord:]) || strings.HasSuffix(g.text, "MRS") || strings.HasSuffix(g.text, "MSTR") ||
		!f.full && (strings.HasSuffix(g.text, "MR") || strings.HasSuffix(g.text, "MISS"))
	return f.nearlyFull && !titled
}

// Compare decides whether the field names the person whose name has these spellings. It returns
// Different only if no airline would print the field for that name, or for a longer form of it.
func (f *Field) Compare(spellings ...Name) Likeness {
	p := printer{field: *f, goal: vague}
	switch {
	case slices.ContainsFunc(spellings, p.print):
		return Same
	case p.possible, p.exhausted(), slices.ContainsFunc(spellings, f.resembles), onlyInOtherScripts(spellings):
		return Unclear
	}
	return Different
}

// CouldBeFrom reports whether an airline could print the field from a full name, such as a passport's,
// and add no name or initial of its own. If one of a proof's spellings is that very name, they all
// count, since they show the letters that the passport has transliterated.
func (f *Field) CouldBeFrom(full Name, proof ...Name) bool {
	p := printer{field: *f, goal: unexplained}
	return p.print(full) || slices.ContainsFunc(proof, full.sameLetters) && slices.ContainsFunc(proof, p.print)
}

func (n Name) sameLetters(other Name) bool {
	var c comparison
	text := func(n Name) string { return joined(words(n.Family + " " + n.Given + " " + n.Whole)) }
	return c.equal(text(n), text(other))
}

// onlyInOtherScripts reports whether nothing shows how an airline would spell a name.
func onlyInOtherScripts(spellings []Name) (other bool) {
	for _, n := range spellings {
		text := n.Family + n.Given + n.Whole
		if strings.ContainsFunc(text, func(r rune) bool { return unicode.In(r, unicode.Latin, unicode.Greek, unicode.Cyrillic) }) {
			return false
		}
		other = other || strings.ContainsFunc(text, unicode.IsLetter)
	}
	return other
}

// resembles reports whether the field may be another transliteration of the name, as DMITRY is of DMITRII.
func (f *Field) resembles(n Name) bool {
	family, given := outline(f.family.text), outline(f.given.text)
	return slices.ContainsFunc(n.splits(), func(s split) bool {
		if len(s.given) == 0 || family == "" || outline(joined(s.family)) != family {
			return false
		}
		// If the first given name is spelled as in the field, something else has ruled the name out.
		ends, _ := f.given.spell(s.given[0], 0)
		first := outline(s.given[0])
		return len(first) > 1 && strings.HasPrefix(given, first) && (ends == 0 || !f.family.is(joined(s.family)))
	})
}

var alikeSpellings = strings.NewReplacer("AE", "A", "OE", "O", "UE", "U", "OU", "U", "YE", "E", "IE", "E", "Y", "I", "J", "I",
	"W", "V", "KH", "H", "X", "KS", "PH", "F", "TZ", "TS")

// outline drops the differences between the usual transliterations of a word.
func outline(word string) string {
	text, _ := MRZ(word)
	return string(slices.Compact([]byte(alikeSpellings.Replace(text))))
}

// letters is one side of a field, without its spaces. Bit i of a set of positions stands for text[i:].
type letters struct {
	text string
	// starts holds the start of each word, and the end of the text.
	starts uint64
	// umlauts holds each E that may belong to the vowel before it.
	umlauts uint64
}

// maxLetters keeps each position within a set. A field is much shorter.
const maxLetters = 63

func newLetters(written string, given bool) (l letters) {
	if strings.ContainsFunc(written, func(r rune) bool { return r != ' ' && (r < 'A' || r > 'Z') }) {
		written, _ = MRZ(written)
		written = strings.ReplaceAll(written, "<", " ")
	}
	for word := range strings.FieldsSeq(written[:min(len(written), maxLetters)]) {
		l.starts |= 1 << len(l.text)
		for at := range len(word) - 2 {
			if mayBeUmlaut(word, at, given) {
				l.umlauts |= 1 << (len(l.text) + at + 1)
			}
		}
		l.text += word
	}
	l.starts |= 1 << len(l.text)
	return l
}

// cutAt returns the letters before and from a position.
func (l letters) cutAt(at int) (before, after letters) {
	low := uint64(1)<<(at+1) - 1
	return letters{l.text[:at], l.starts & low, l.umlauts & low}, letters{l.text[at:], l.starts >> at, l.umlauts >> at}
}

func (l letters) startsWord(at int) bool { return l.starts>>at&1 != 0 }
func (l letters) hasEnd(set uint64) bool { return set>>len(l.text)&1 != 0 }

// wordEnd returns where the word ends that has the letter at a position.
func (l letters) wordEnd(at int) int { return at + 1 + bits.TrailingZeros64(l.starts>>(at+1)) }

func (l letters) is(word string) bool {
	ends, _ := l.spell(word, 0)
	return l.hasEnd(ends)
}

// spell returns where each spelling of a word ends, if the text has it at a position. If the text ends
// within the word, missing is the rest of the word.
func (l letters) spell(word string, from int) (ends uint64, missing string) {
	ends = 1 << from
	for i, r := range word {
		if i > 0 && strings.IndexByte("AOU", word[i-1]) >= 0 {
			ends |= ends & l.umlauts << 1
		}
		forms := spellings(r)
		if forms == nil {
			forms = []string{word[i : i+1]}
		}
		var next uint64
		for at := range positions(ends) {
			for _, form := range forms {
				if rest := l.text[at:]; strings.HasPrefix(rest, form) {
					next |= 1 << (at + len(form))
				} else if from < len(l.text) && strings.HasPrefix(form, rest) {
					missing = word[i:]
				}
			}
		}
		if ends = next; ends == 0 {
			break
		}
	}
	return ends &^ (1 << from), missing
}

// hasInitial reports whether the letter at a position can start a word.
func (l letters) hasInitial(word string, at int) bool {
	if at == len(l.text) {
		return false
	}
	r, _ := utf8.DecodeRuneInString(word)
	return r == rune(l.text[at]) || slices.ContainsFunc(spellings(r), func(form string) bool { return strings.HasPrefix(form, l.text[at:at+1]) })
}

// after returns the position after one of the words, for each that the text has at a position.
func (l letters) after(at int, words []string) (ends uint64) {
	for _, word := range words {
		if strings.HasPrefix(l.text[at:], word) {
			ends |= 1 << (at + len(word))
		}
	}
	return ends
}

// afterAny returns the positions that any number of the words, in any order, lead to from the start.
func (l letters) afterAny(words []string) (ends uint64) {
	for at := range len(l.text) {
		if at > 0 && ends>>at&1 == 0 {
			continue
		}
		for _, word := range words {
			more, _ := l.spell(word, at)
			ends |= more
		}
	}
	return ends
}

func positions(set uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for set != 0 && yield(bits.TrailingZeros64(set)) {
			set &= set - 1
		}
	}
}
