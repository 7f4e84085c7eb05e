package namematch

import "slices"

// layout is one way in which a booking may divide a name into family and given names.
type layout struct {
	family, given []string
	// doubts apply to each field of this layout, ifOmitted if it leaves out a given name, and ifCut if it is cut.
	doubts, ifOmitted, ifCut doubts
	// wholeFamily is set if no word of the family name may be left out.
	wholeFamily bool
}

// layouts calls try with each layout of a split, the likeliest first, until it returns true.
func (s split) layouts(try func(layout) bool) bool {
	own := layout{family: s.family, given: s.given, wholeFamily: len(s.given) == 0}
	if s.reordered {
		own.doubts = vague
	}
	if s.resplit {
		own.ifOmitted = vague
	}
	switch {
	case s.guessed && !slices.ContainsFunc(s.family, func(word string) bool { return !isParticle(word) }) && len(s.family) > 1:
		return false
	case try(own):
		return true
	case len(s.given) == 0:
		return s.layoutsOfOneName(try)
	case s.guessed || s.reordered:
		return false
	}
	// The slash may be at another word. Without the last words, Ali Hassan, Ahmed would be his father ALI/HASSAN.
	familyFirst, givenFirst := slices.Concat(s.family, s.given), slices.Concat(s.given, s.family)
	for i := range len(familyFirst) {
		if try(layout{family: familyFirst[:i+1], given: familyFirst[i+1:], ifOmitted: vague | unexplained, ifCut: vague, wholeFamily: true}) ||
			try(layout{family: givenFirst[i:], given: givenFirst[:i], ifOmitted: vague, wholeFamily: true}) {
			return true
		}
	}
	// Whoever booked may have swapped the two boxes.
	return try(layout{family: s.given, given: s.family, doubts: vague, ifOmitted: unexplained, wholeFamily: true})
}

// layoutsOfOneName fills the other side of the slash with the name again, a placeholder or a title.
func (s split) layoutsOfOneName(try func(layout) bool) bool {
	if !s.guessed && try(layout{family: s.family, given: s.family, wholeFamily: true}) {
		return true
	}
	return slices.ContainsFunc(fillers, func(filler string) bool {
		return try(layout{family: []string{filler}, given: s.family, ifOmitted: vague})
	})
}

var fillers = slices.Concat(placeholders, []string{"MR", "MRS", "MS", "MISS"})
