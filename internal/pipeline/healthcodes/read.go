package healthcodes

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// longestPhrase is the most words in a term that is found inside a text.
const longestPhrase = 6

// reading is what one field says.
type reading struct {
	brands, makers []*Product
	disease        Disease
	// strange is set if the field has a word that the table does not know.
	strange bool
	// nicknamed is set if it has a product's nickname.
	nicknamed bool
}

func (r *reading) add(other reading) {
	r.brands, r.makers = union(r.brands, other.brands), union(r.makers, other.makers)
	r.disease = agree(r.disease, other.disease)
	r.strange, r.nicknamed = r.strange || other.strange, r.nicknamed || other.nicknamed
}

// term is a code or a phrase that the table knows.
type term struct {
	reading
	// whole keeps a code such as CVX 212 from being found inside a text.
	whole bool
}

func (m term) describe() string {
	var names []string
	for _, p := range union(m.brands, m.makers) {
		names = append(names, p.Name)
	}
	switch {
	case len(names) > 0:
		return strings.Join(names, " or ")
	case m.disease != "":
		return "any vaccine against " + m.disease.Name()
	}
	return "no product in particular"
}

// read takes a field in parts, since FHIR writes "system|code" and SafeIsland
// "code | display".
func (t *Table) read(text string) (r reading) {
	if text == "" {
		return r
	}
	if known, ok := t.spelt[text]; ok {
		return known
	}
	for part := range strings.SplitSeq(text, "|") {
		if part = strings.TrimSpace(part); !strings.Contains(part, "://") {
			r.add(t.readPart(part))
		}
	}
	return r
}

func (t *Table) readPart(text string) (r reading) {
	var (
		letterRoom [96]byte
		boundRoom  [24]int
	)
	letters, bounds := split(text, letterRoom[:0], boundRoom[:0])
	if found, ok := t.terms[string(letters)]; ok {
		return found.reading
	}
	if code, ok := strings.CutPrefix(string(letters), "CVX"); ok {
		if found, ok := t.terms[code]; ok {
			return found.reading
		}
	}
	if sort := icvpSort(text); sort != "" {
		return t.terms[sort].reading
	}
	for first, words := 0, len(bounds)-1; first < words; {
		// The longest phrase wins: "Sputnik Light" is not "Sputnik".
		last := min(first+longestPhrase, words)
		for ; last > first; last-- {
			if found, ok := t.terms[string(letters[bounds[first]:bounds[last]])]; ok && !found.whole {
				r.add(found.reading)
				break
			}
		}
		r.strange = r.strange || last == first
		first = max(last, first+1)
	}
	return r
}

// icvpSort returns the term for one of WHO's product ids, which are the sort
// of vaccine, "Product" and 32 hex digits.
func icvpSort(text string) string {
	const tail = len("Product") + 32
	if len(text) <= tail {
		return ""
	}
	id := strings.ToUpper(text[len(text)-tail:])
	if digits, ok := strings.CutPrefix(id, "PRODUCT"); !ok || strings.Trim(digits, "0123456789ABCDEF") != "" {
		return ""
	}
	for _, sort := range [...]string{"YELLOWFEVER", "POLIO"} {
		if strings.HasPrefix(strings.ToUpper(text), sort) {
			return sort
		}
	}
	return ""
}

// split appends a text's letters and digits in upper case to letters, and to
// bounds the offset of each word and of the end.
func split(text string, letters []byte, bounds []int) ([]byte, []int) {
	inWord := false
	for _, r := range text {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			inWord = false
			continue
		}
		if !inWord {
			bounds, inWord = append(bounds, len(letters)), true
		}
		letters = utf8.AppendRune(letters, unicode.ToUpper(r))
	}
	return letters, append(bounds, len(letters))
}

// squash makes "Sputnik-V", "sputnik v" and "SPUTNIKV" one text.
func squash(text string) string {
	var (
		letterRoom [64]byte
		boundRoom  [16]int
	)
	letters, _ := split(text, letterRoom[:0], boundRoom[:0])
	return string(letters)
}
