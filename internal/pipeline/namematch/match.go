package namematch

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Name is a person's name as one document has it.
type Name struct {
	// Family and Given are set where the document tells them apart, and
	// otherwise Whole is, in either order.
	Family, Given, Whole string
	// Cut is set if the name fills its field, so that its end may be missing.
	Cut bool
	// Unsure is set if Family and Given may be split at the wrong word, or swapped.
	Unsure bool
}

// Likeness is the answer to whether two names are one person's.
type Likeness int

// The answers, from worst to best.
const (
	Different Likeness = iota
	// Unclear means that nothing conflicts, but the name is too short to rule out a relative.
	Unclear
	// Partial means that one name lacks words of the other, which may be of the
	// family name, as with GARCIA and GARCIA LOPEZ. A birth date can settle that.
	Partial
	Same
)

// No real name is longer, and the limits bound the time of a comparison.
const maxWords, maxBytes = 16, 512

// split is one way to divide a name's words into family and given names.
type split struct {
	family, given []string
	cut           bool
	// guessed is set if the document does not mark the end of the family name, and resplit if it does but
	// this split ignores the mark.
	guessed, resplit bool
	// suffix is the one that this split leaves out, such as JR.
	suffix string
	// reordered is set if the words are in another order that is usual for such a name.
	reordered bool
}

// Compare decides whether two names are one person's. The family names must
// agree, and so must the first given name. Further given names may be missing
// from either, or be initials, but may not disagree.
func Compare(a, b Name) Likeness {
	var c comparison
	best, own, others := Different, a.splits(), b.splits()
	if x, y := suffixOf(own), suffixOf(others); x != "" && y != "" && x != y {
		return Different
	}
	for _, x := range own {
		for _, y := range others {
			if best = max(best, c.compareSplits(x, y)); best == Same {
				return best
			}
		}
	}
	return best
}

// compareSplits is compare, with a lower result where it depends on a guessed split. Only a further
// given name may be missing, and a guess can make any word look like one: split as "Garcia, Lopez Jose
// Maria", a man would match his sister "Garcia, Lopez Maria".
func (c *comparison) compareSplits(a, b split) Likeness {
	match := c.compare(a, b)
	if a.suffix != b.suffix || a.reordered || b.reordered {
		match = min(match, Partial)
	}
	doubtful := a.guessed && b.guessed || a.resplit || b.resplit
	if match < Partial || !doubtful {
		return match
	}
	switch rest := c.align(joined(a.given), joined(b.given)); {
	case rest == remainder{}, a.cut && rest.a == 0, b.cut && rest.b == 0:
		return match
	case a.resplit && b.resplit:
		return Different
	}
	return Partial
}

func joined(words []string) string { return strings.Join(words, "") }

func (c *comparison) compare(a, b split) Likeness {
	ceiling := Same
	switch rest := c.align(joined(a.family), joined(b.family)); {
	case rest == remainder{}, a.cut && c.shortened(a.family, b.family), b.cut && c.shortened(b.family, a.family):
	// A family name that was cut off leaves no room for a given name.
	case rest.a == 0 && a.cut && len(joined(a.given)) <= 1, rest.b == 0 && b.cut && len(joined(b.given)) <= 1:
		return Unclear
	case a.guessed || b.guessed:
		return Different
	case c.sameWordsInOrder(a, b):
		return Same
	case c.partOf(a.family, b.family), c.partOf(b.family, a.family):
		ceiling = Partial
	default:
		return Different
	}
	switch {
	case len(a.given)+len(b.given) == 0 && !a.cut && !b.cut:
		return ceiling
	case len(a.given) == 0 || len(b.given) == 0:
		return Unclear
	case a.cutAmbiguously() || b.cutAmbiguously():
		ceiling = Unclear
	}
	return min(ceiling, c.compareGiven(a, b))
}

func (c *comparison) equal(a, b string) bool { return c.align(a, b) == remainder{} }

// sameWordsInOrder reports whether two names differ only in where they are split: "Santos, Maria da
// Silva" and "da Silva Santos, Maria", or VAN<<DER<BERG<<JAN and "van der Berg, Jan". Airlines also
// split a name that has no given name, at any word.
func (c *comparison) sameWordsInOrder(a, b split) bool {
	if a.cut || b.cut || len(a.family)+len(a.given) != len(b.family)+len(b.given) {
		return false
	}
	return slices.EqualFunc(slices.Concat(a.given, a.family), slices.Concat(b.given, b.family), c.equal) ||
		slices.EqualFunc(slices.Concat(a.family, a.given), slices.Concat(b.family, b.given), c.equal)
}

// partOf reports whether a family name is the first or the last words of another.
func (c *comparison) partOf(part, whole []string) bool {
	n := len(part)
	return n < len(whole) && (slices.EqualFunc(part, whole[:n], c.equal) || slices.EqualFunc(part, whole[len(whole)-n:], c.equal))
}

// shortened reports whether each word of a long family name is the start of the
// other's, as Doc 9303 part 4, section 4.2.3.3 allows. The first must be long.
func (c *comparison) shortened(short, full []string) bool {
	return len(short) > 1 && len(short[0]) > minStem &&
		slices.EqualFunc(short, full, func(s, f string) bool { return c.align(s, f).a == 0 })
}

// onlyInitials reports whether each word is one letter. A Han character is a whole name.
func onlyInitials(given []string) bool {
	return !slices.ContainsFunc(given, func(word string) bool {
		r, size := utf8.DecodeRuneInString(word)
		return size < len(word) || r >= utf8.RuneSelf && spellings(r) == nil
	})
}

func (c *comparison) compareGiven(a, b split) Likeness {
	// Airlines drop spaces and hyphens, so the names are compared without them.
	x, y := joined(a.given), joined(b.given)
	rest := c.align(x, y)
	if rest.a > 0 && rest.b == 0 {
		a, b, y, rest = b, a, x, remainder{rest.b, rest.a}
	}
	switch {
	case rest.a == 0 && onlyInitials(a.given):
		return Unclear
	case rest == remainder{}:
		return Same
	case rest.a != 0:
		return c.compareWordByWord(a, b)
	}
	// All of a's given names are the start of b's.
	matched, end := len(y)-rest.b, 0
	for i, word := range b.given {
		start := end
		switch end += len(word); {
		case matched > end:
			continue
		case matched == end:
			return Same
		case i > 0 && a.cut, i > 0 && matched-start == 1 && len(a.given) > 1:
			return Same
		case a.cut && end-matched == 1 && strings.ContainsAny(word[len(word)-1:], "AO"):
			return Unclear // siblings' names often differ only in this letter
		case a.cut:
			return Same
		}
		break
	}
	return c.compareWordByWord(a, b)
}

// compareWordByWord compares given names word by word. After the first, one name
// may skip words that the other has, or shorten them.
func (c *comparison) compareWordByWord(a, b split) Likeness {
	if len(a.given) > len(b.given) {
		a, b = b, a
	}
	switch rest := c.align(a.given[0], b.given[0]); {
	case rest == remainder{}:
	case rest.a == 0 && len(a.given[0]) == 1, rest.b == 0 && len(b.given[0]) == 1:
		return Unclear
	default:
		return Different
	}
	others := b.given[1:]
	for _, word := range a.given[1:] {
		i := slices.IndexFunc(others, func(other string) bool {
			rest := c.align(word, other)
			aShortened, bShortened := rest.a == 0 && (len(word) == 1 || a.cut), rest.b == 0 && (len(other) == 1 || b.cut)
			return rest == remainder{} || aShortened || bShortened
		})
		if i < 0 {
			return Different
		}
		others = others[i+1:]
	}
	return Same
}
