package names

import (
	"slices"
	"strings"
)

// Name is a person's name as one document has it.
type Name struct {
	// Family and Given are set where the document tells them apart, and
	// otherwise Whole is, in either order.
	Family, Given, Whole string
	// Cut is set if the name fills its field, so that its end may be missing.
	Cut bool
	// Titled is set for an airline's spelling, which may join a title to the
	// last given name, as in "ANNAMRS".
	Titled bool
}

// Likeness is the answer to whether two names are one person's.
type Likeness int

// The answers, from worst to best.
const (
	Different Likeness = iota
	// Unclear means that nothing disagrees, but too little is there to tell
	// this person from a relative.
	Unclear
	Same
)

const (
	// shortestStem is the fewest letters of a first given name that was cut
	// short and still identifies someone.
	shortestStem = 6
	// A longer name is no person's; the limits bound the time of a comparison.
	mostWords, mostBytes = 16, 512
)

// parted is a name in words, with family and given names told apart.
type parted struct {
	family, given []string
	cut           bool
}

// Compare decides whether two names are one person's. The family names must
// agree, and so must the first given name. Further given names may be missing
// from either, or be initials, but may not disagree.
func Compare(a, b Name) Likeness {
	best, others := Different, b.readings()
	for _, x := range a.readings() {
		for _, y := range others {
			if best = max(best, compare(x, y)); best == Same {
				return best
			}
		}
	}
	return best
}

// readings returns each way to take a name apart.
func (n Name) readings() []parted {
	if len(n.Family)+len(n.Given)+len(n.Whole) > mostBytes {
		return nil
	}
	if n.Family == "" && n.Given != "" && n.Whole == "" {
		n.Family, n.Given = n.Given, ""
	}
	// A name in one piece may mark the end of the family name. "<<" is no such
	// mark, since issuers also write it between any two words.
	for _, mark := range [...]string{"/", ","} {
		family, given, _ := strings.Cut(n.Whole, mark)
		if n.Family == "" && slices.ContainsFunc(words(given), isName) && len(words(family)) > 0 {
			n.Family, n.Given = family, given
		}
	}
	if n.Family == "" {
		return splits(withoutTitles(words(n.Whole), 2), n.Cut)
	}
	family, written := withoutTitles(words(n.Family), 1), words(n.Given)
	given := withoutTitles(written, 0)
	if len(given) == 1 && given[0] == "FNU" { // "first name unknown"
		given = nil
	}
	if len(family) == 0 || len(family)+len(given) > mostWords {
		return nil
	}
	// A title at the end shows that the name before it is whole.
	endsInTitle := len(written) > 0 && isTitle(written[len(written)-1])
	all := []parted{{family: family, given: given, cut: n.Cut && !endsInTitle}}
	if n.Titled && !endsInTitle && len(given) > 0 {
		all = append(all, unjoined(family, given, n.Cut)...)
	}
	return all
}

// splits returns a name in one piece with the family name first, and last.
func splits(all []string, cut bool) (readings []parted) {
	switch {
	case len(all) == 0 || len(all) > mostWords:
		return nil
	case len(all) == 1:
		return []parted{{family: all, cut: cut}}
	}
	for i := 1; i < len(all); i++ {
		readings = append(readings,
			parted{family: all[:i], given: all[i:], cut: cut},
			parted{family: all[i:], given: all[:i]})
	}
	// Someone with no given name may still have several words.
	return append(readings, parted{family: all})
}

// unjoined returns the readings in which the last given name ends in a title.
func unjoined(family, given []string, cut bool) (readings []parted) {
	last := len(given) - 1
	endings := []string{"MR", "MRS", "MS", "MISS", "MSTR", "DR", "PROF", "CHD", "INF"}
	if cut {
		// The field may end inside the title. A lone M is not taken for one,
		// since MARIAM is not MARIA.
		endings = append(endings, "MIS", "MST")
	}
	for _, title := range endings {
		// ALEXANDR is not Dr Alexan.
		if stem, ok := strings.CutSuffix(given[last], title); ok && stem != "" && !strings.HasSuffix(given[last], "ANDR") {
			readings = append(readings, parted{family: family, given: append(slices.Clone(given[:last]), stem)})
		}
	}
	return readings
}

// isName keeps "John Doe, Jr" from being read as the given name Jr. The suffix
// stays in the name, since it tells a son from his father.
func isName(word string) bool {
	return !isTitle(word) && word != "JR" && word != "SR" && word != "II" && word != "III"
}

func isTitle(word string) bool {
	switch word {
	case "MR", "MRS", "MS", "MISS", "MSTR", "MX", "DR", "PROF", "SIR", "REV", "MME", "MLLE", "CHD", "INF":
		return true
	}
	return false
}

// withoutTitles drops the titles at either end, but keeps so many words.
func withoutTitles(all []string, keep int) []string {
	for len(all) > keep && isTitle(all[len(all)-1]) {
		all = all[:len(all)-1]
	}
	for len(all) > keep && isTitle(all[0]) {
		all = all[1:]
	}
	return all
}

func joined(words []string) string { return strings.Join(words, "") }

func compare(a, b parted) Likeness {
	switch rest := align(joined(a.family), joined(b.family)); {
	case rest == rests{}, a.cut && shortened(a.family, b.family), b.cut && shortened(b.family, a.family):
	// A family name that was cut off leaves no room for a given name.
	case rest.a == 0 && a.cut && len(joined(a.given)) <= 1, rest.b == 0 && b.cut && len(joined(b.given)) <= 1:
		return Unclear
	default:
		return Different
	}
	switch {
	case len(a.given) == 0 && len(b.given) == 0 && !a.cut && !b.cut:
		return Same
	case len(a.given) == 0 || len(b.given) == 0:
		return Unclear
	}
	return compareGiven(a, b)
}

// shortened reports whether each word of a long family name is the start of the
// other's, as Doc 9303 part 4, section 4.2.3.3 allows. The first must be long.
func shortened(short, full []string) bool {
	return len(short) > 1 && len(short[0]) >= shortestStem &&
		slices.EqualFunc(short, full, func(s, f string) bool { return align(s, f).a == 0 })
}

func compareGiven(a, b parted) Likeness {
	// Airlines drop spaces and hyphens, so the names are compared without them.
	x, y := joined(a.given), joined(b.given)
	rest := align(x, y)
	if rest.a > 0 && rest.b == 0 {
		a, b, x, y, rest = b, a, y, x, rests{rest.b, rest.a}
	}
	switch {
	case rest.a == 0 && len(x) == len(a.given):
		return Unclear // only initials
	case rest == rests{}:
		return Same
	case rest.a != 0:
		return compareFurther(a, b)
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
		case i > 0 && (a.cut || matched-start == 1 && len(a.given) > 1):
			return Same
		case a.cut && (len(x) < shortestStem || end-matched == 1 && strings.ContainsAny(word[len(word)-1:], "AEO")):
			// CHRIS may be Christine or Christopher, and DANIEL may be Daniela's brother.
			return Unclear
		case a.cut:
			return Same
		}
		break
	}
	return compareFurther(a, b)
}

// compareFurther compares given names word by word. After the first, one name
// may skip words that the other has, or shorten them.
func compareFurther(a, b parted) Likeness {
	if len(a.given) > len(b.given) {
		a, b = b, a
	}
	switch rest := align(a.given[0], b.given[0]); {
	case rest == rests{}:
	case rest.a == 0 && len(a.given[0]) == 1, rest.b == 0 && len(b.given[0]) == 1:
		return Unclear
	default:
		return Different
	}
	others := b.given[1:]
	for _, word := range a.given[1:] {
		i := slices.IndexFunc(others, func(other string) bool {
			rest := align(word, other)
			return rest == rests{} || rest.a == 0 && (len(word) == 1 || a.cut) || rest.b == 0 && (len(other) == 1 || b.cut)
		})
		if i < 0 {
			return Different
		}
		others = others[i+1:]
	}
	return Same
}
