package convert

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// DCCs is what one VDS-NC becomes.
type DCCs struct {
	Contents []*issuer.DCC
	Expires  time.Time
	Warnings []string
}

func (out *DCCs) warn(format string, args ...any) {
	out.Warnings = append(out.Warnings, fmt.Sprintf(format, args...))
}

// ToDCC makes a DCC for each dose of a VDS-NC, in their order, or one for its
// recovery.
func ToDCC(s *Source, now time.Time, o Options) (*DCCs, error) {
	name, err := s.dccName(o.FamilyName)
	if err != nil {
		return nil, err
	}
	var missing missingFlags
	out := new(DCCs)
	if o.FamilyName == "" && s.nameUnmarked() {
		out.warn("%s does not show where the family name ends, so the start of the name was taken for it; if that is wrong, give --family-name", s.Label)
	}
	if s.content.Kind == credential.KindRecovery {
		out.addRecovery(s, o, &missing)
	} else if err := out.addVaccinations(s, o, &missing); err != nil {
		return nil, err
	}
	out.setExpiry(s, now, o.Expires, &missing)
	if err := missing.err(); err != nil {
		return nil, err
	}
	for _, d := range out.Contents {
		d.Name, d.BirthDate = name, s.content.Holder.BirthDate
		if err := d.Validate(); err != nil {
			return nil, fmt.Errorf("a DCC from %s would break its format's rules:\n%w", s.Label, err)
		}
	}
	return out, nil
}

// familyNameEnd ends the family name on a data page, in a machine readable zone, and
// in a seal that writes the zone's fillers as spaces.
var familyNameEnd = regexp.MustCompile(`[ <]*,[ <]*|[ <]{2,}`)

// nameUnmarked reports whether a VDS-NC leaves open which of several words are
// the family name.
func (s *Source) nameUnmarked() bool {
	name := strings.Trim(s.name, " <")
	return strings.ContainsAny(name, " <") && len(familyNameEnd.FindAllString(name, 2)) != 1
}

// dccName ends the family name where Doc 9303 marks that, and otherwise at the
// first space, as the guide says. family overrides both.
func (s *Source) dccName(family string) (issuer.DCCName, error) {
	wordsOf := func(text string) []string {
		return strings.Fields(strings.NewReplacer("<", " ", ",", " ").Replace(text))
	}
	name := func(family, given []string) (issuer.DCCName, error) {
		return issuer.DCCName{Family: strings.Join(family, " "), Given: strings.Join(given, " ")}, nil
	}
	words := wordsOf(s.name)
	if n := len(wordsOf(family)); n > 0 {
		switch rest := len(words) - n; {
		case rest >= 0 && equalAlnum(strings.Join(words[:n], ""), family):
			return name(words[:n], words[n:])
		case rest >= 0 && equalAlnum(strings.Join(words[rest:], ""), family):
			return name(words[rest:], words[:rest])
		}
		return issuer.DCCName{}, fmt.Errorf("--family-name is neither the start nor the end of the name in %s", s.Label)
	}
	if parts := familyNameEnd.Split(strings.Trim(s.name, " <"), 2); len(parts) == 2 {
		return name(wordsOf(parts[0]), wordsOf(parts[1]))
	}
	first := min(1, len(words))
	return name(words[:first], words[first:])
}

// setExpiry never lets a DCC outlast the vaccination certificate that it is made
// from. A recovery needs no such limit, since the DCC holds its window too.
func (out *DCCs) setExpiry(s *Source, now, given time.Time, missing *missingFlags) {
	until := s.content.Expires
	if s.content.Recovery != nil {
		until = s.content.Recovery.Until
	}
	switch end := until.End(time.UTC); {
	case !s.content.Expires.IsZero() && given.After(end):
		missing.add("%s is valid only until %s; give an earlier --expires, or none", s.Label, until)
	case !given.IsZero():
		if out.Expires = given; !until.IsZero() && end.Before(now) {
			out.warn("the recovery in %s ended on %s, so a gate will refuse the DCC too", s.Label, until)
		}
	case !s.content.Expires.IsZero(), end.After(now):
		out.Expires = end
	case until.IsZero():
		missing.add("%s has no cvu, and a DCC needs an expiry; give --expires, such as 2030-01-31 or today+365d", s.Label)
	default:
		missing.add("the recovery in %s ended on %s, so a gate will refuse the DCC too; to make it all the same, give --expires", s.Label, until)
	}
}

// uvci follows the guide's formula. An identifier that a UVCI cannot hold is
// replaced by its hash, and a missing one by that of the whole content.
func (s *Source) uvci(suffix string) string {
	id := strings.ToUpper(s.content.ID)
	switch {
	case id == "":
		id = fmt.Sprintf("%X", s.content.Digest[:16])
	case len(id) > 48 || strings.Trim(id, issuer.UVCIAlphabet) != "":
		digest := sha256.Sum256([]byte(s.content.ID))
		id = fmt.Sprintf("%X", digest[:16])
	}
	return issuer.UVCI(s.content.Issuer.Country, id+suffix)
}

func (out *DCCs) addRecovery(s *Source, o Options, missing *missingFlags) {
	r := s.content.Recovery
	if o.Issuer == "" {
		out.warn("a VDS-NC recovery names no issuer, so the DCC's stays empty, as in the guide; --issuer gives one")
	}
	from, until := cmp.Or(r.From.String(), o.ValidFrom), cmp.Or(r.Until.String(), o.ValidUntil)
	if from == "" {
		missing.add("%s has no cvf, and a DCC recovery needs its first day; give --valid-from", s.Label)
	}
	if until == "" {
		missing.add("%s has no cvu, and a DCC recovery needs its last day; give --valid-until", s.Label)
	}
	out.Contents = []*issuer.DCC{{Recoveries: []issuer.DCCRecovery{{
		DCCEvent:      issuer.DCCEvent{Country: r.Country, Issuer: o.Issuer, ID: s.uvci("")},
		FirstPositive: r.FirstPositive.String(), From: from, Until: until,
	}}}}
}

func (out *DCCs) addVaccinations(s *Source, o Options, missing *missingFlags) error {
	codes := healthcodes.New()
	doses := slices.SortedStableFunc(slices.Values(s.content.Doses), func(a, b credential.Dose) int {
		return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Date.String(), b.Date.String()))
	})
	if err := s.checkCourse(doses); err != nil {
		return err
	}
	for _, d := range doses {
		p, err := s.productOf(&d, codes, o.Product)
		if err != nil {
			return err
		}
		suffix := ""
		if len(doses) > 1 {
			suffix = "/" + strconv.Itoa(d.Number)
		}
		known := codes.Vaccine(&credential.Dose{Disease: credential.COVID19, Product: p.mp}).Product()
		// A gate takes the longer series where the maker's name hints at another vaccine.
		series := cmp.Or(max(known.Doses, codes.Vaccine(&d).Doses()), o.TotalDoses)
		v := issuer.DCCVaccination{
			DCCEvent: issuer.DCCEvent{Country: d.Country, Issuer: cmp.Or(d.Centre, o.Issuer), ID: s.uvci(suffix)},
			Vaccine:  p.vaccineType(), Product: p.mp, Maker: makerOf(&d, known, codes, o.Maker),
			Number: d.Number, Total: cmp.Or(d.Total, totalOf(doses, series)), Date: d.Date.String(),
		}
		// After a single dose, the guide's total would make a booster look like a primary
		// series. The EU writes it 2/1.
		if d.Total == 0 && startsComplete(doses, codes) {
			v.Total = 1
		}
		if v.Maker == "" {
			missing.add("%s: the guide has no code for the maker %q of %s; give --maker, with its code in the EU's value set", s.Label, sanitize.Short(d.Maker), p.nam)
		}
		if v.Total == 0 {
			missing.add("%s does not say how many doses of %s make a series; give --total-doses", s.Label, p.nam)
		} else if d.Total == 0 && series == 0 {
			out.warn("%s does not say how many doses of %s make a series, so the guide takes it as complete; if it is not, give --total-doses", s.Label, p.nam)
		}
		if v.Issuer == "" {
			missing.add("%s names no administering centre, which a DCC has as its issuer; give --issuer", s.Label)
		}
		out.Contents = append(out.Contents, &issuer.DCC{Vaccinations: []issuer.DCCVaccination{v}})
	}
	return nil
}

// minDoseInterval is the least gap that a gate accepts between doses that state no total.
const minDoseInterval = 7 * 24 * time.Hour

// checkCourse refuses doses that a gate would not count one after the other. A
// DCC shows its dose alone, so it would hide the fault and pass for complete.
func (s *Source) checkCourse(doses []credential.Dose) error {
	for i := 1; i < len(doses); i++ {
		a, b := &doses[i-1], &doses[i]
		switch gap := b.Date.Start(time.UTC).Sub(a.Date.Start(time.UTC)); {
		case a.Number == b.Number:
			return fmt.Errorf("%s lists dose %d twice", s.Label, b.Number)
		case gap < 0:
			return fmt.Errorf("%s dates dose %d before dose %d", s.Label, b.Number, a.Number)
		case gap < minDoseInterval && b.Total == 0:
			return fmt.Errorf("%s has doses %d and %d less than a week apart, so they may be one; a DCC would pass them for two", s.Label, a.Number, b.Number)
		}
	}
	return nil
}

// startsComplete reports whether the first dose is a whole series.
func startsComplete(doses []credential.Dose, codes *healthcodes.Table) bool {
	first := &doses[0]
	return first.Number == 1 && cmp.Or(first.Total, codes.Vaccine(first).Doses()) == 1
}

// totalOf is the guide's sd for a dose that states none: the highest seq, but
// never less than the primary series, or than the total of another dose.
func totalOf(doses []credential.Dose, series int) int {
	if series == 0 && len(doses) == 1 {
		return 0
	}
	for _, d := range doses {
		series = max(series, d.Number, d.Total)
	}
	return series
}
