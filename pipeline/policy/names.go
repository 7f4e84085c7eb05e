package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func hasName(h *credential.Holder) bool {
	return h.Name != "" || h.Family != "" || h.Given != "" || h.FamilyMRZ != "" || h.GivenMRZ != ""
}

// spellingsOf returns a holder's name as written, and as the issuer transliterated it.
func spellingsOf(h *credential.Holder) []namematch.Name {
	var all []namematch.Name
	wholeMRZ := h.FamilyMRZ != "" && (h.GivenMRZ != "" || h.Given == "") || h.GivenMRZ != "" && h.Family == ""
	if wholeMRZ {
		all = append(all, namematch.Name{Family: h.FamilyMRZ, Given: h.GivenMRZ})
	}
	if h.Family != "" || h.Given != "" {
		return append(all, namematch.Name{Family: h.Family, Given: h.Given, Unsure: h.Unsure, Cut: h.Cut})
	}
	return append(all, namematch.Name{Whole: h.Name})
}

func likeness(h *credential.Holder, name namematch.Name) namematch.Likeness {
	best := namematch.Different
	for _, spelling := range spellingsOf(h) {
		if best = max(best, namematch.Compare(spelling, name)); best == namematch.Same {
			break
		}
	}
	return best
}

// samePerson compares names, and birth dates as far as both are known. With equal, complete birth
// dates, a partial match of a double family name is enough.
func samePerson(a, b *credential.Holder) bool {
	needed := namematch.Same
	if a.BirthDate == b.BirthDate && len(a.BirthDate) == len(time.DateOnly) {
		needed = namematch.Partial
	}
	return (strings.HasPrefix(a.BirthDate, b.BirthDate) || strings.HasPrefix(b.BirthDate, a.BirthDate)) &&
		slices.ContainsFunc(spellingsOf(b), func(name namematch.Name) bool { return likeness(a, name) >= needed })
}

// areNamesakes reports whether two holders may have one name, and have different birth dates.
func areNamesakes(a, b *credential.Holder) bool {
	return !strings.HasPrefix(a.BirthDate, b.BirthDate) && !strings.HasPrefix(b.BirthDate, a.BirthDate) &&
		slices.ContainsFunc(spellingsOf(b), func(name namematch.Name) bool { return likeness(a, name) != namematch.Different })
}

// likeness compares the document with a proof's holder. A different document number is ignored, since
// passports are renewed. An equal number confirms a truncated name, and an equal birth date confirms a
// partial match of a double family name.
func (d *document) likeness(h *credential.Holder) namematch.Likeness {
	if d.field != nil {
		match := d.field.Compare(spellingsOf(h)...)
		if d.truncated {
			return min(match, namematch.Unclear)
		}
		return match
	}
	born := strings.ReplaceAll(h.BirthDate, "-", "")
	born = born[min(len(born), 2):]
	for i := range min(len(born), len(d.birth)) {
		// Some states write 00 for an unknown month or day.
		if unknown := d.birth[i] == '<' || i >= 2 && d.birth[i&^1:][:2] == "00"; !unknown && d.birth[i] != born[i] {
			return namematch.Different
		}
	}
	sameNumber := d.number != "" && strings.EqualFold(d.number, h.DocumentNumber)
	switch match := likeness(h, d.name); {
	case match == namematch.Different, match == namematch.Same:
		return match
	case sameNumber, match == namematch.Partial && len(born) == len("YYMMDD") && born == d.birth:
		return namematch.Same
	}
	return namematch.Unclear
}

// printedFrom reports whether an airline could print a boarding pass from a passport's name. A proof with
// the same name may show letters that the passport has transliterated.
func (t *Traveller) printedFrom(pass, passport *document) bool {
	byProof := func(c *code) bool {
		return c.signed != nil && pass.field.CouldBeFrom(passport.name, spellingsOf(&c.signed.Holder)...)
	}
	return pass.field.CouldBeFrom(passport.name) || slices.ContainsFunc(t.codes, byProof) || slices.ContainsFunc(t.held, byProof)
}
