package names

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
	// guessed is set if the document did not say where the family name ends.
	guessed, givenFirst bool
}

// Compare decides whether two names are one person's. The family names must
// agree, and so must the first given name. Further given names may be missing
// from the end of either, or be initials, but may not disagree.
func Compare(a, b Name) Likeness {
	best, others := Different, b.readings()
	for _, x := range a.readings() {
		for _, y := range others {
			if x.guessed && y.guessed {
				best = max(best, compareUnparted(x, y))
			} else {
				best = max(best, compare(x, y))
			}
			if best == Same {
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
		if n.Family == "" && len(withoutTitles(words(given), 0)) > 0 && len(words(family)) > 0 {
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
			parted{family: all[:i], given: all[i:], cut: cut, guessed: true},
			parted{family: all[i:], given: all[:i], guessed: true, givenFirst: true})
	}
	// Someone with no given name may still have several words.
	return append(readings, parted{family: all, guessed: true})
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
		if stem, ok := strings.CutSuffix(given[last], title); ok && len(stem) > 1 && !strings.HasSuffix(given[last], "ANDR") {
			readings = append(readings, parted{family: family, given: append(slices.Clone(given[:last]), stem)})
		}
	}
	return readings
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

// compareUnparted is for two names in one piece. With no family name to go by,
// "LEE ANN" and "LEE ANN SMITH" must not match, so only inner words may be missing.
func compareUnparted(a, b parted) Likeness {
	likeness := compare(a, b)
	if len(a.family)+len(a.given) != len(b.family)+len(b.given) && likeness == Same && !sameEnds(a, b) {
		return Unclear
	}
	return likeness
}

// sameEnds reports whether both names are read with the given names first, or
// have the same letters in spite of their different spaces.
func sameEnds(a, b parted) bool {
	return a.givenFirst && b.givenFirst || align(joined(a.given), joined(b.given)) == (rests{})
}

func joined(words []string) string { return strings.Join(words, "") }

func compare(a, b parted) Likeness {
	switch rest := align(joined(a.family), joined(b.family)); {
	case rest == rests{}:
	case rest.a == 0 && a.cut && len(a.given) == 0, rest.b == 0 && b.cut && len(b.given) == 0:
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

func compareGiven(a, b parted) Likeness {
	// Airlines drop spaces and hyphens, so the names are compared without them.
	x, y := joined(a.given), joined(b.given)
	rest := align(x, y)
	if rest.a > 0 && rest.b == 0 {
		a, b, x, y, rest = b, a, y, x, rests{rest.b, rest.a}
	}
	switch {
	case utf8.RuneCountInString(x) == 1 && x[0] < utf8.RuneSelf && rest.a == 0:
		return Unclear // an initial
	case rest == rests{}:
		return Same
	case rest.a != 0:
		return compareInitials(a.given, b.given)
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
		case i == 0 && a.cut && len(x) >= shortestStem && rest.b > 2:
			return Same
		case a.cut:
			// DANIEL or DANIELA, CHRIS or CHRISTINE.
			return Unclear
		}
		break
	}
	return Different
}

// compareInitials is for given names of which a later one is an initial.
func compareInitials(a, b []string) Likeness {
	for i := range min(len(a), len(b)) {
		rest := align(a[i], b[i])
		initial := i > 0 && (len(a[i]) == 1 && rest.a == 0 || len(b[i]) == 1 && rest.b == 0)
		if rest != (rests{}) && !initial {
			return Different
		}
	}
	return Same
}

// rests holds the bytes that are left of two texts once one has run out. Both
// are above zero if the texts disagree.
type rests struct{ a, b int }

// align walks two texts, trying each spelling of a letter such as Ü. It returns
// the rests of the best alignment.
func align(a, b string) rests {
	w := walk{best: rests{len(a) + 1, len(b) + 1}, steps: 4096}
	w.from(a, b)
	return w.best
}

type walk struct {
	best  rests
	steps int
}

func (w *walk) from(a, b string) {
	for ; w.steps > 0 && w.best != (rests{}); w.steps-- {
		x, xSize := utf8.DecodeRuneInString(a)
		y, ySize := utf8.DecodeRuneInString(b)
		switch {
		case a != "" && b != "" && x == y:
			a, b = a[xSize:], b[ySize:]
			continue
		case a == "" || b == "":
			if min(w.best.a, w.best.b) > 0 || len(a)+len(b) < w.best.a+w.best.b {
				w.best = rests{len(a), len(b)}
			}
			// A soft sign at the end has no letter.
			if x != 'Ь' && y != 'Ь' {
				return
			}
		}
		w.steps--
		if forms := spellings(x); forms != nil {
			for _, form := range forms {
				w.from(form+a[xSize:], b)
			}
		} else {
			for _, form := range spellings(y) {
				w.from(a, form+b[ySize:])
			}
		}
		return
	}
}
