package namematch

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// doubts is what a way of printing a name has lost or added.
type doubts uint8

const (
	vague       doubts = 1 << iota // a relative's name could as well give the field
	unexplained                    // the field has something that an airline would not make of this name alone
	omitted                        // a given name is left out
	added                          // the field has a given name that the name lacks
	abbreviated                    // the latest word is an initial, so the next letters are not the rest of a name
	shortStem                      // the field is full, and its only given name may be the start of several
)

// printer generates the fields that an airline could print for a name. It goes word by word, and gives
// up on a field at the first letter that differs from the real one.
type printer struct {
	field Field
	// goal is the doubt that a field must be free of to end the search.
	goal doubts
	// possible is set once the real field was generated, with any doubts.
	possible bool
	layout   layout
	// suffix is the name's own, such as JR.
	suffix string
	steps  int
}

// maxPrintSteps bounds the time of a search. Real names take a few dozen steps.
const maxPrintSteps = 5000

func (p *printer) exhausted() bool {
	p.steps++
	return p.steps > maxPrintSteps
}

// print reports whether a name gives the field without the goal's doubt.
func (p *printer) print(n Name) bool {
	// A name that is all in one box is a name in one piece.
	n.Unsure = n.Unsure || n.Family == "" != (n.Given == "")
	splits := n.splits()
	p.suffix = suffixOf(splits)
	var d doubts
	if p.suffix != "" && !p.fieldHasSuffix() {
		d = vague
	}
	printAll := func(d, ifOmitted doubts) bool {
		return slices.ContainsFunc(splits, func(s split) bool {
			return s.layouts(func(l layout) bool {
				p.layout = l
				p.layout.ifOmitted |= ifOmitted
				return p.familyName(d | l.doubts)
			})
		})
	}
	if printAll(d, 0) {
		return true
	}
	// A field with no slash has the family name first or last.
	whole := p.field
	defer func() { p.field = whole }()
	for at := range positions(whole.family.starts &^ (1 | 1<<len(whole.family.text))) {
		if whole.given.text != "" {
			break
		}
		if p.field.family, p.field.given = whole.family.cutAt(at); printAll(d, vague) {
			return true
		}
		if p.field.given, p.field.family = whole.family.cutAt(at); !whole.full && printAll(d, vague) {
			return true
		}
	}
	return false
}

func (p *printer) fieldHasSuffix() bool {
	return slices.ContainsFunc(suffixWords, func(word string) bool {
		return suffixes[word] == p.suffix && strings.Contains(p.field.family.text+"/"+p.field.given.text, word)
	})
}

var (
	suffixWords = slices.Sorted(maps.Keys(suffixes))
	// endings may follow the given names, and familyEndings the family name, with or without a space.
	endings       = slices.Concat(titles, suffixWords)
	familyEndings = slices.Concat([]string{"DR", "PROF", "INF"}, suffixWords)
)

// otherSuffix reports whether a word is a suffix that contradicts the name's own.
func (p *printer) otherSuffix(word string) bool {
	return p.suffix != "" && isSuffix(word) && suffixes[word] != p.suffix
}

func (p *printer) familyName(d doubts) bool {
	t, family := p.field.family, p.layout.family
	if t.text == "" || p.exhausted() {
		return false
	}
	for at := range positions(1 | t.after(0, titles)&t.starts | t.after(0, []string{"DR", "PROF"})) {
		if p.familyWords(family, at, false, d) {
			return true
		}
	}
	if p.layout.wholeFamily {
		return false
	}
	// The traveller may have a further family name before this one, or put the words in another order.
	other := len(family) > 1 && t.hasEnd(t.afterAny(family)) && !isParticle(t.text)
	if first, _ := t.spell(family[0], 0); first != 0 && len(family) > 1 && !isParticle(family[0]) {
		other = other || t.hasEnd(t.afterAny(slices.Concat(family, particles))) // as in Ortega y Gasset
	}
	for at, all := 1, joined(family); at < len(t.text) && !other; at++ {
		ends, _ := t.spell(all, at)
		other = t.hasEnd(ends) && (at > 2 || t.startsWord(at) || isParticle(t.text[:at]))
	}
	return other && p.givenNames(d|vague|unexplained)
}

// familyWords prints the rest of the family name. named is set once more than a particle is printed.
func (p *printer) familyWords(words []string, at int, named bool, d doubts) bool {
	t := p.field.family
	if p.exhausted() {
		return false
	}
	if len(words) == 0 {
		return (named || d&omitted == 0) && p.familyEnd(at, d)
	}
	// Only a field that has no room for a given name is known to be cut in the family name.
	cut := p.field.full && len(p.field.given.text) <= 1 || p.field.nearlyFull && p.field.given.text == ""
	ends, missing := t.spell(words[0], at)
	for end := range positions(ends) {
		if p.familyWords(words[1:], end, named || !isParticle(words[0]), d) {
			return true
		}
	}
	switch left := missing != "" || at == len(t.text); {
	case left && cut:
		return p.givenNames(d&^omitted | vague)
	case left && p.field.full && len(t.text) > fieldSize/2 && !p.layout.wholeFamily:
		p.givenNames(d&^omitted | vague | unexplained)
	}
	if p.layout.wholeFamily {
		return false
	}
	d |= vague | omitted
	return p.familyWords(words[1:], at, named, d) || named && t.hasInitial(words[0], at) && p.familyWords(words[1:], at+1, named, d)
}

func (p *printer) familyEnd(at int, d doubts) bool {
	t := p.field.family
	if at == len(t.text) {
		return p.givenNames(d &^ omitted)
	}
	ends := t.after(at, familyEndings)
	if t.startsWord(at) {
		ends |= t.after(at, titles) & t.starts
	}
	for end := range positions(ends) {
		if !p.otherSuffix(t.text[at:end]) && !p.exhausted() && p.familyEnd(end, d) {
			return true
		}
	}
	// The traveller may have a further family name.
	further := d&omitted == 0 && (t.startsWord(at) || len(t.text)-at > 2) && (!p.layout.wholeFamily || p.field.given.text == "")
	return further && p.givenNames(d|vague|unexplained)
}

func (p *printer) givenNames(d doubts) bool {
	t, given := p.field.given, p.layout.given
	switch {
	case len(given) == 0:
		if p.field.full && t.text == "" {
			d |= vague
		}
		for at := range positions(1 | t.after(0, placeholders)) {
			if at == len(t.text) && p.finish(d, false) || p.titles(at, d, false) {
				return true
			}
		}
		// The proof may lack the given name. A name that was moved into the family name does not.
		return p.layout.ifOmitted == 0 && p.finish(d|vague|unexplained, false)
	case t.text == "" && p.field.nearlyFull:
		return p.finish(d|vague, true)
	case t.text == "" || isTitle(t.text) || slices.Contains(placeholders, t.text) || t.text == "BABY":
		p.finish(d|vague|unexplained, true)
	}
	// Up to two titles may come first.
	starts := uint64(1)
	for range 2 {
		for at := range positions(starts) {
			starts |= t.after(at, leadingTitles) | t.after(at, titles)&t.starts
		}
	}
	for at := range positions(starts | t.after(0, titlesLikeNames)&t.starts) {
		before := d
		if starts>>at&1 == 0 {
			before |= vague
		}
		if (t.startsWord(at) || len(t.text)-at > 2) && at < len(t.text) && p.firstName(at, before) {
			return true
		}
	}
	// A relative may have the same names in another order, or only the second. So may the traveller's booking.
	for at := range positions(t.afterAny(given)) {
		if !p.layout.wholeFamily && (at == len(t.text) || slices.Contains(endings, t.text[at:])) {
			p.finish(d|vague|unexplained, false)
		}
	}
	return false
}

func (p *printer) firstName(at int, d doubts) bool {
	t, first, rest := p.field.given, p.layout.given[0], p.layout.given[1:]
	if onlyInitials(p.layout.given[:1]) {
		d |= vague
	}
	if p.field.full && t.wordEnd(at) == len(t.text) && isShortStem(t.text[at:]) {
		d |= shortStem
	}
	ends, missing := t.spell(first, at)
	if missing == "A" || missing == "O" { // siblings' names often differ only in this letter
		d |= shortStem
	}
	if missing != "" && p.field.full && p.finish(d|p.layout.ifCut, len(rest) > 0) {
		return true
	}
	for end := range positions(ends) {
		// DANIEL A is not Daniela.
		if endsInInitial := end-at > 1 && t.startsWord(end-1) && t.startsWord(end); !endsInInitial && p.furtherNames(rest, end, d) {
			return true
		}
	}
	short := t.after(at, shortForms(first))
	if t.hasInitial(first, at) {
		short |= 1 << (at + 1)
	}
	for end := range positions(short) {
		if p.furtherNames(rest, end, d|vague|abbreviated) {
			return true
		}
	}
	// A system may cut the name to keep the title, but that gives a relative's name more often.
	for end := at + 2; p.field.full && end < len(t.text); end++ {
		if strings.HasPrefix(first, t.text[at:end]) && isTitle(t.text[end:]) {
			p.finish(d|vague|unexplained, false)
		}
	}
	return false
}

// furtherNames prints each further given name in full, as an initial or not at all, and then the titles.
func (p *printer) furtherNames(words []string, at int, d doubts) bool {
	t := p.field.given
	switch {
	case p.exhausted():
		return false
	case at == len(t.text):
		return p.finish(d, len(words) > 0)
	case len(words) == 0 && p.titles(at, d&^shortStem, false), len(words) > 0 && p.nextName(words, at, d):
		return true
	case t.startsWord(at):
		// The proof may lack a given name.
		end := t.wordEnd(at)
		return !p.otherSuffix(t.text[at:end]) && p.furtherNames(words, end, d|added|unexplained)
	}
	// So it may if the name is joined on, but ANNABEL is not Anna.
	for end := at + 1; d&(abbreviated|added|omitted) == 0 && end <= len(t.text); end++ {
		p.furtherNames(words, end, d|added|unexplained|vague)
	}
	return false
}

func (p *printer) nextName(words []string, at int, d doubts) bool {
	t, word, rest := p.field.given, words[0], words[1:]
	asInitial := d
	if t.continuesName(at) {
		asInitial |= vague
	}
	ends, missing := t.spell(word, at)
	for end := range positions(ends) {
		if end > at+1 && p.furtherNames(rest, end, d&^abbreviated) || end == at+1 && p.furtherNames(rest, end, asInitial) {
			return true
		}
	}
	if missing != "" && p.field.full && at+1 < len(t.text) && p.finish(d|p.layout.ifCut, len(rest) > 0) {
		return true
	}
	if t.hasInitial(word, at) {
		// The proof may have only the initial.
		if utf8.RuneCountInString(word) == 1 && t.startsWord(at) && p.furtherNames(rest, t.wordEnd(at), d|unexplained) ||
			p.furtherNames(rest, at+1, asInitial|abbreviated|p.layout.ifCut) {
			return true
		}
	}
	// MARG may be short for Margaret.
	if end := t.wordEnd(at); t.startsWord(at) && strings.HasPrefix(word, t.text[at:end]) {
		p.furtherNames(rest, end, d|vague|unexplained)
	}
	return p.furtherNames(rest, at, d|omitted)
}

// titles prints titles and suffixes up to the end of the field. titled is set after the first.
func (p *printer) titles(at int, d doubts, titled bool) bool {
	t := p.field.given
	rest := t.text[at:]
	if titled {
		// A child's age may follow.
		rest = strings.TrimLeft(rest, "0123456789")
		if at = len(t.text) - len(rest); rest == "" {
			return p.finish(d, false)
		}
	}
	joinedOn := !titled && !t.startsWord(at)
	within := func(name string) bool {
		i := strings.Index(t.text, name)
		return 0 <= i && i < at && at < i+len(name)
	}
	if p.exhausted() || rest == "" || joinedOn && slices.ContainsFunc(namesLikeTitled, within) {
		return false
	}
	for end := range positions(t.after(at, endings)) {
		if !p.otherSuffix(t.text[at:end]) && p.titles(end, d, true) {
			return true
		}
	}
	for end := range positions(t.after(at, titlesLikeNames)) {
		if (!joinedOn || end-at > 2 && d&abbreviated == 0) && p.titles(end, d|vague, true) {
			return true
		}
	}
	if !p.field.full || !slices.ContainsFunc(endings, func(title string) bool { return strings.HasPrefix(title, rest) }) {
		return false
	}
	// The field ends within a title. After a short name, MARIAM may as well be a name, and JEAN M be Jean-Marc.
	switch {
	case titled, len(rest) > 2, rest[0] == 'M' && at > minStem && t.starts>>(at-minStem)&(1<<minStem-1) == 0:
	case rest[0] != 'M' && len(rest) == 1 && t.continuesName(at):
		d |= vague | unexplained
	default:
		d |= vague
	}
	return p.finish(d, false)
}

// finish records that the whole field was generated. wordsLeft is set if it ends before the last given name.
func (p *printer) finish(d doubts, wordsLeft bool) bool {
	switch {
	case d&added != 0 && (d&omitted != 0 || wordsLeft):
		return false // each has a given name that the other lacks
	case d&omitted != 0, wordsLeft && !p.field.full:
		d |= p.layout.ifOmitted
	case wordsLeft:
		d |= p.layout.ifCut
	}
	if d&shortStem != 0 {
		d |= vague
	}
	p.possible = true
	return d&p.goal == 0
}
