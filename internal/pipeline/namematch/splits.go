package namematch

import (
	"cmp"
	"slices"
	"strings"
)

func (n Name) splits() []split {
	if len(n.Family)+len(n.Given)+len(n.Whole) > maxBytes {
		return nil
	}
	n.Family, n.Given, n.Whole = unbracketed(n.Family), unbracketed(n.Given), unbracketed(n.Whole)
	if n.Family == "" && n.Given != "" && n.Whole == "" {
		n.Family, n.Given = n.Given, ""
	}
	// A name in one piece may mark the end of the family name. "<<" is no such
	// mark, since issuers also write it between any two words.
	if strings.Contains(n.Whole, "/") {
		n.Whole = childOf.Replace(strings.ToUpper(n.Whole))
	}
	for _, mark := range [...]string{"/", ","} {
		family, given, _ := strings.Cut(n.Whole, mark)
		if n.Family == "" && slices.ContainsFunc(words(given), isName) && len(words(family)) > 0 {
			n.Family, n.Given = family, given
		}
	}
	var all []split
	if n.Family == "" {
		all = splitsOfOnePiece(words(n.Whole), n.Cut)
	} else {
		all = n.markedSplits()
	}
	if n.Unsure {
		for _, p := range splitsOfOnePiece(words(n.Family+" "+n.Given), n.Cut) {
			p.resplit = n.Given != ""
			all = append(all, p)
		}
	}
	for i := range all {
		p := &all[i]
		p.family, p.given = withUmlauts(p.family, false), withUmlauts(p.given, true)
	}
	return all
}

// childOf joins the abbreviations of "son of" and "daughter of", whose slash does not end a family name.
var childOf = strings.NewReplacer(" S/O ", " SO ", " D/O ", " DO ", " A/L ", " AL ", " A/P ", " AP ")

// unbracketed drops a former or other name, which Japan prints in brackets and
// leaves out of the machine readable zone.
func unbracketed(name string) string {
	before, rest, _ := strings.Cut(name, "(")
	if _, after, closed := strings.Cut(rest, ")"); closed {
		return before + " " + after
	}
	return name
}

func (n Name) markedSplits() []split {
	family, written := withoutTitles(words(n.Family), 1), words(n.Given)
	given := withoutTitles(written, 0)
	if len(family) == 0 || len(family)+len(given) > maxWords {
		return nil
	}
	// A title at the end shows that the name before it is whole.
	cut := n.Cut && (len(written) == 0 || !isTitle(written[len(written)-1]))
	all := []split{{family: family, given: given, cut: cut}}
	shortFamily, ofFamily := cutSuffix(family)
	if shortGiven, ofGiven := cutSuffix(given); ofFamily != "" || ofGiven != "" {
		all = append(all, split{family: shortFamily, given: shortGiven, cut: cut, suffix: cmp.Or(ofFamily, ofGiven)})
	}
	if other, ok := all[0].otherOrder(); ok && !cut {
		all = append(all, other)
	}
	// For a person with one name, the other field holds a placeholder or repeats the name.
	for _, p := range all {
		switch {
		case isPlaceholder(p.given), !p.cut && slices.Equal(p.given, p.family):
			all = append(all, split{family: p.family})
		case isPlaceholder(p.family) && len(p.given) > 0:
			all = append(all, split{family: p.given, cut: p.cut})
		}
	}
	return all
}

// splitsOfOnePiece drops the titles of an unmarked name. One of the longer titles may be the family name,
// as Child and Herr are.
func splitsOfOnePiece(all []string, cut bool) []split {
	name := withoutTitles(all, 2)
	splits := guessedSplits(name, cut)
	if len(name) < len(all) && len(splits) > 0 {
		for _, word := range []string{all[0], all[len(all)-1]} {
			if isTitle(word) && len(word) > len("MRS") {
				splits = append(splits, split{family: []string{word}, given: name, guessed: true})
			}
		}
	}
	return splits
}

// guessedSplits splits an unmarked name at each word, with the family name first and last.
func guessedSplits(all []string, cut bool) (splits []split) {
	switch {
	case len(all) == 0 || len(all) > maxWords:
		return nil
	case len(all) == 1:
		return []split{{family: all, cut: cut}}
	}
	if rest, suffix := cutSuffix(all); suffix != "" && !isSuffix(rest[len(rest)-1]) {
		splits = guessedSplits(rest, false)
		for i := range splits {
			splits[i].suffix = suffix
		}
	}
	for i := 1; i < len(all); i++ {
		splits = append(splits,
			split{family: all[:i], given: all[i:], cut: cut, guessed: true},
			split{family: all[i:], given: all[:i], guessed: true})
	}
	// Someone with no given name may still have several words.
	return append(splits, split{family: all, guessed: true})
}

// otherOrder returns the split with its words in the other usual order, if it has one: Berg, van der;
// a Western name before or after a Chinese one; a Vietnamese middle name after the given name.
func (s split) otherOrder() (other split, ok bool) {
	rotated := func(name []string, n int) []string { return slices.Concat(name[n:], name[:n]) }
	other, other.reordered = s, true
	switch g, lead := s.given, slices.IndexFunc(s.family, func(word string) bool { return !isParticle(word) }); {
	case lead > 0:
		other.family = rotated(s.family, lead)
	case len(g) == 3 && oneSyllable(g[0]) && oneSyllable(g[1]):
		other.given = rotated(g, 2)
	case len(g) == 3 && oneSyllable(g[1]) && oneSyllable(g[2]), len(g) == 2 && (g[0] == "VAN" || g[0] == "THI"):
		other.given = rotated(g, 1)
	default:
		return s, false
	}
	return other, true
}

func oneSyllable(word string) bool {
	const vowels = "AEIOUY"
	first, last := strings.IndexAny(word, vowels), strings.LastIndexAny(word, vowels)
	return len(word) > 1 && first >= 0 && strings.Trim(word[first:last], vowels) == ""
}

// mayBeUmlaut reports whether a word has AE, OE or UE for an umlaut at a position before its last two
// letters. That is not so in given names where the E distinguishes two names: Michael and Michal, Haeun
// and Haun, Yuen and Yun.
func mayBeUmlaut(word string, at int, given bool) bool {
	if word[at+1] != 'E' || strings.IndexByte("AOU", word[at]) < 0 {
		return false
	}
	significantE := word[at] == 'A' || strings.IndexByte("AEIOULY", word[at+2]) >= 0 || at > 0 && strings.IndexByte("XY", word[at-1]) >= 0
	return !given || !significantE
}

// withUmlauts turns AE, OE and UE back into umlauts, since Doc 9303 lets one document write MUELLER
// and another MULLER.
func withUmlauts(name []string, given bool) []string {
	for i, word := range name {
		for at := len(word) - 3; at >= 0; at-- {
			if mayBeUmlaut(word, at, given) {
				word = word[:at] + [...]string{"Ä", "Ö", "Ü"}[strings.IndexByte("AOU", word[at])] + word[at+2:]
			}
		}
		if word != name[i] {
			name = slices.Clone(name) // splits share their slices
			name[i] = word
		}
	}
	return name
}
