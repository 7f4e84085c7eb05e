package healthcodes

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxPhraseWords is the most words in a term that is found inside a text.
const maxPhraseWords = 6

// match is what the table recognises in one field of a dose.
type match struct {
	brands, makers []*Product
	// variants are the products that have one of their qualifiers in the field.
	variants    []*Product
	disease     Disease
	unknownWord bool
	// hasNickname is set if the field has a maker's name that commonly means the product.
	hasNickname bool
	// listed is set if the field is in WHO's catalogue, or has a term that the operator added.
	listed bool
}

func (r *match) add(other match) {
	r.brands, r.makers = union(r.brands, other.brands), union(r.makers, other.makers)
	r.variants = union(r.variants, other.variants)
	r.disease = commonDisease(r.disease, other.disease)
	r.unknownWord, r.hasNickname = r.unknownWord || other.unknownWord, r.hasNickname || other.hasNickname
	r.listed = r.listed || other.listed
}

type term struct {
	match
	// wholeField keeps a code such as CVX 212 from being found inside a text.
	wholeField bool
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

// lookup splits a field at "|", since FHIR writes "system|code" and SafeIsland "code | display".
func (t *Table) lookup(text string) (r match) {
	if text == "" {
		return r
	}
	if known, ok := t.exact[text]; ok {
		return known
	}
	for part := range strings.SplitSeq(text, "|") {
		if part = strings.TrimSpace(part); !strings.Contains(part, "://") {
			r.add(t.lookupPart(part))
		}
	}
	return r
}

func (t *Table) lookupPart(text string) (r match) {
	letters, bounds := split(text, make([]byte, 0, 96), make([]int, 0, 24))
	if found, ok := t.terms[string(letters)]; ok {
		return found.match
	}
	if code, ok := strings.CutPrefix(string(letters), "CVX"); ok {
		if found, ok := t.terms[code]; ok {
			return found.match
		}
	}
	if found, ok := t.catalogue[catalogueKey(text)]; ok {
		return found
	}
	for first, words := 0, len(bounds)-1; first < words; {
		// The longest phrase wins: "Sputnik Light" is not "Sputnik".
		last := min(first+maxPhraseWords, words)
		for ; last > first; last-- {
			if found, ok := t.terms[string(letters[bounds[first]:bounds[last]])]; ok && !found.wholeField {
				r.add(found.match)
				break
			}
		}
		r.unknownWord = r.unknownWord || last == first
		first = max(last, first+1)
	}
	return r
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

// normalize makes "Sputnik-V", "sputnik v" and "SPUTNIKV" one text.
func normalize(text string) string {
	letters, _ := split(text, make([]byte, 0, 64), make([]int, 0, 16))
	return string(letters)
}

// DoseNumber reads a dose's place in its series from free text: "2", "second" or
// "Booster". The number is 0 where the text gives none.
func DoseNumber(text string) (number int, booster bool) {
	if text == "" {
		return 0, false
	}
	if n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 8); err == nil {
		return int(n), false
	}
	word := strings.TrimSuffix(normalize(text), "DOSE")
	// The 1 in "Booster 1" counts boosters, not doses.
	if strings.TrimRight(word, "0123456789") == "BOOSTER" {
		return 0, true
	}
	return slices.Index([]string{"FIRST", "SECOND", "THIRD", "FOURTH"}, word) + 1, false
}
