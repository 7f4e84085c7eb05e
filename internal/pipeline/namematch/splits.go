package namematch

import (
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
	for _, mark := range [...]string{"/", ","} {
		family, given, _ := strings.Cut(n.Whole, mark)
		if n.Family == "" && slices.ContainsFunc(words(given), isName) && len(words(family)) > 0 {
			n.Family, n.Given = family, given
		}
	}
	var all []split
	if n.Family == "" {
		all = guessedSplits(withoutTitles(words(n.Whole), 2), n.Cut)
	} else {
		all = n.markedSplits()
	}
	if n.Unsure {
		for _, p := range guessedSplits(withoutTitles(words(n.Family+" "+n.Given), 2), n.Cut) {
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
	if n.Titled && len(given) > 0 {
		all = append(all, withoutJoinedTitles(family, given, cut)...)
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

// isPlaceholder recognises the abbreviations of "first name unknown", "no last name" and similar.
func isPlaceholder(name []string) bool {
	return len(name) == 1 && slices.Contains([]string{"FNU", "LNU", "NFN", "NLN", "XXX"}, name[0])
}

// guessedSplits splits an unmarked name at each word, with the family name first and last.
func guessedSplits(all []string, cut bool) (splits []split) {
	switch {
	case len(all) == 0 || len(all) > maxWords:
		return nil
	case len(all) == 1:
		return []split{{family: all, cut: cut}}
	}
	for i := 1; i < len(all); i++ {
		splits = append(splits,
			split{family: all[:i], given: all[i:], cut: cut, guessed: true},
			split{family: all[i:], given: all[:i], guessed: true})
	}
	// Someone with no given name may still have several words.
	return append(splits, split{family: all, guessed: true})
}

// joinedTitles are those that airlines write with no space before them.
var joinedTitles = [...]string{"MR", "MRS", "MS", "MISS", "MSTR", "MST", "MASTER", "MX", "MDM", "MME", "MLLE", "DR", "PROF", "CHD", "CHLD", "INF"}
var separateTitles = [...]string{"SIR", "REV", "CAPT", "HERR", "FRAU", "SRA", "SRTA", "INFT"}

// withoutJoinedTitles returns the splits that assume a title is joined to the given names.
func withoutJoinedTitles(family, given []string, cut bool) (splits []split) {
	last := len(given) - 1
	for _, stem := range withoutJoinedTitle(given[last]) {
		for _, stem := range append(withoutJoinedTitle(stem), stem) { // there may be two, as in MAXDRMR
			if names := withoutTitles(append(slices.Clone(given[:last]), stem), 0); len(names) > 0 {
				splits = append(splits, split{family: family, given: names})
			}
		}
	}
	if cut {
		if names := withoutCutTitle(given); names != nil {
			splits = append(splits, split{family: family, given: names})
		}
	}
	for _, title := range [...]string{"MR", "MRS", "MS", "MISS"} {
		if first, ok := strings.CutPrefix(given[0], title); ok && len(first) > 2 {
			splits = append(splits, split{family: family, given: append([]string{first}, given[1:]...), cut: cut})
		}
	}
	return splits
}

func withoutJoinedTitle(word string) (stems []string) {
	for _, title := range joinedTitles {
		// ALEXANDR is not Dr Alexan.
		if stem, ok := strings.CutSuffix(word, title); ok && stem != "" && !strings.HasSuffix(word, "ANDR") {
			stems = append(stems, stem)
		}
	}
	return stems
}

// withoutCutTitle returns the given names if the field may end inside a title.
// After a short name the letters are more likely a name's: MARIAM is not Mrs
// Maria, and JEAN M is Jean-Marc and not his brother.
func withoutCutTitle(given []string) []string {
	for _, start := range [...]string{"M", "MI", "MIS"} {
		if text, ok := strings.CutSuffix(strings.Join(given, " "), start); ok {
			if names := strings.Fields(text); len(names) > 0 && len(names[len(names)-1]) > minStem {
				return names
			}
		}
	}
	return nil
}

// isName keeps "John Doe, Jr" from being read as the given name Jr. The suffix
// stays in the name, since it tells a son from his father.
func isName(word string) bool {
	return !isTitle(word) && !slices.Contains([]string{"JR", "SR", "II", "III"}, word)
}

func isTitle(word string) bool {
	return slices.Contains(joinedTitles[:], word) || slices.Contains(separateTitles[:], word)
}

// withoutTitles drops the titles at either end, but leaves at least keep words.
func withoutTitles(all []string, keep int) []string {
	for len(all) > keep && isTitle(all[len(all)-1]) {
		all = all[:len(all)-1]
	}
	for len(all) > keep && isTitle(all[0]) {
		all = all[1:]
	}
	return all
}

// withUmlauts turns AE, OE and UE back into umlauts, since Doc 9303 lets one document write MUELLER
// and another MULLER. It skips given names where the E distinguishes two names: Michael and Michal,
// Haeun and Haun, Yuen and Yun.
func withUmlauts(name []string, given bool) []string {
	for i, word := range name {
		for at := len(word) - 3; at >= 0; at-- {
			vowel := strings.IndexByte("AOU", word[at])
			if vowel < 0 || word[at+1] != 'E' {
				continue
			}
			significantE := vowel == 0 || strings.IndexByte("AEIOULY", word[at+2]) >= 0 || at > 0 && strings.IndexByte("XY", word[at-1]) >= 0
			if !given || !significantE {
				word = word[:at] + [...]string{"Ä", "Ö", "Ü"}[vowel] + word[at+2:]
			}
		}
		if word != name[i] {
			name = slices.Clone(name) // splits share their slices
			name[i] = word
		}
	}
	return name
}
