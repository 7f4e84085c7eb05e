package namematch

import (
	"slices"
	"strings"
)

// readings returns each way to take a name apart.
func (n Name) readings() []parted {
	if len(n.Family)+len(n.Given)+len(n.Whole) > mostBytes {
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
	var all []parted
	if n.Family == "" {
		all = splits(withoutTitles(words(n.Whole), 2), n.Cut)
	} else {
		all = n.partedReadings()
	}
	if n.Unsure {
		for _, p := range splits(withoutTitles(words(n.Family+" "+n.Given), 2), n.Cut) {
			p.overruled = n.Given != ""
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

// partedReadings is readings for a name whose family name is marked.
func (n Name) partedReadings() []parted {
	family, written := withoutTitles(words(n.Family), 1), words(n.Given)
	given := withoutTitles(written, 0)
	if len(family) == 0 || len(family)+len(given) > mostWords {
		return nil
	}
	// A title at the end shows that the name before it is whole.
	cut := n.Cut && (len(written) == 0 || !isTitle(written[len(written)-1]))
	all := []parted{{family: family, given: given, cut: cut}}
	if n.Titled && len(given) > 0 {
		all = append(all, unjoined(family, given, cut)...)
	}
	// Someone with one name gets a stand-in for the other, or has it written twice.
	for _, p := range all {
		switch {
		case isStandIn(p.given), !p.cut && slices.Equal(p.given, p.family):
			all = append(all, parted{family: p.family})
		case isStandIn(p.family) && len(p.given) > 0:
			all = append(all, parted{family: p.given, cut: p.cut})
		}
	}
	return all
}

// isStandIn knows "first name unknown", "no last name" and their like.
func isStandIn(name []string) bool {
	return len(name) == 1 && slices.Contains([]string{"FNU", "LNU", "NFN", "NLN", "XXX"}, name[0])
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
			parted{family: all[i:], given: all[:i], guessed: true})
	}
	// Someone with no given name may still have several words.
	return append(readings, parted{family: all, guessed: true})
}

// joinedTitles are those that airlines write with no space before them.
var joinedTitles = [...]string{"MR", "MRS", "MS", "MISS", "MSTR", "MST", "MASTER", "MX", "MDM", "MME", "MLLE", "DR", "PROF", "CHD", "CHLD", "INF"}

// unjoined returns the readings in which a title is joined to the given names.
func unjoined(family, given []string, cut bool) (readings []parted) {
	last := len(given) - 1
	for _, stem := range withoutJoinedTitle(given[last]) {
		for _, stem := range append(withoutJoinedTitle(stem), stem) { // there may be two, as in MAXDRMR
			if names := withoutTitles(append(slices.Clone(given[:last]), stem), 0); len(names) > 0 {
				readings = append(readings, parted{family: family, given: names})
			}
		}
	}
	if cut {
		if names := withoutCutTitle(given); names != nil {
			readings = append(readings, parted{family: family, given: names})
		}
	}
	for _, title := range [...]string{"MR", "MRS", "MS", "MISS"} {
		if first, ok := strings.CutPrefix(given[0], title); ok && len(first) > 2 {
			readings = append(readings, parted{family: family, given: append([]string{first}, given[1:]...), cut: cut})
		}
	}
	return readings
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
			if names := strings.Fields(text); len(names) > 0 && len(names[len(names)-1]) > shortestStem {
				return names
			}
		}
	}
	return nil
}

// isName keeps "John Doe, Jr" from being read as the given name Jr. The suffix
// stays in the name, since it tells a son from his father.
func isName(word string) bool {
	return !isTitle(word) && word != "JR" && word != "SR" && word != "II" && word != "III"
}

func isTitle(word string) bool {
	switch word {
	case "SIR", "REV", "CAPT", "HERR", "FRAU", "SRA", "SRTA", "INFT":
		return true
	}
	return slices.Contains(joinedTitles[:], word)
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

// withUmlauts turns AE, OE and UE back into the letters that they may stand for,
// since Doc 9303 lets one document write MUELLER and another MULLER. Given names
// are spared where the E tells two apart: Michael and Michal, Haeun and Haun,
// Yuen and Yun.
func withUmlauts(name []string, given bool) []string {
	for i, word := range name {
		for at := len(word) - 3; at >= 0; at-- {
			vowel := strings.IndexByte("AOU", word[at])
			if vowel < 0 || word[at+1] != 'E' {
				continue
			}
			if given && (vowel == 0 || strings.IndexByte("AEIOULY", word[at+2]) >= 0 || at > 0 && strings.IndexByte("XY", word[at-1]) >= 0) {
				continue
			}
			word = word[:at] + [...]string{"Ä", "Ö", "Ü"}[vowel] + word[at+2:]
		}
		if word != name[i] {
			name = slices.Clone(name) // readings share their words
			name[i] = word
		}
	}
	return name
}
