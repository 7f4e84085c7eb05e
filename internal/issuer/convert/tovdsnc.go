package convert

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// ToVDSNC makes one seal, to be signed in the name of a country, from one
// person's DCCs: any number of doses, or one recovery.
func ToVDSNC(sources []*Source, signerCountry string, o Options) (v *issuer.VDSNC, warnings []string, err error) {
	if err := checkMergeable(sources); err != nil {
		return nil, nil, err
	}
	v = new(issuer.VDSNC)
	if v.Header.State = issuer.StateCode(signerCountry); v.Header.State == "" {
		return nil, nil, errors.New("the signer's certificate names no country, which a VDS-NC's header needs")
	}
	var missing missingFlags
	codes := healthcodes.New()
	if sources[0].content.Kind == credential.KindRecovery {
		err = fillRecovery(v, sources[0], codes, o, &missing)
		if c := sources[0].content; !c.Expires.IsZero() && dayOf(c.Expires) < v.Message.Until {
			warnings = append(warnings, fmt.Sprintf("%s expires on %s, but the guide has the VDS-NC last until its du, %s",
				sources[0].Label, dayOf(c.Expires), v.Message.Until))
		}
	} else if sources, warnings, err = sortDoses(sources); err == nil {
		err = fillVaccination(v, sources, codes, o, &missing)
	}
	if err != nil {
		return nil, nil, err
	}
	if v.Message.Person.Name, err = sealName(sources[0], o.FamilyFirst); err != nil {
		return nil, nil, err
	}
	if err := missing.err(); err != nil {
		return nil, nil, err
	}
	if err := v.Validate(); err != nil {
		return nil, nil, fmt.Errorf("the VDS-NC would break its format's rules:\n%w", err)
	}
	return v, warnings, nil
}

func checkMergeable(sources []*Source) error {
	for i, s := range sources {
		for _, other := range sources[:i] {
			a, b := &other.content.Holder, &s.content.Holder
			switch {
			case s.content.Digest == other.content.Digest:
			case a.BirthDate != b.BirthDate || !sameName(a, b):
				return fmt.Errorf("%s and %s are of different people: the name or the date of birth differs", other.Label, s.Label)
			case len(a.BirthDate) < len("YYYY"):
				return fmt.Errorf("%s and %s have no date of birth, so they may be of different people", other.Label, s.Label)
			case s.content.Kind != credential.KindVaccination || other.content.Kind != credential.KindVaccination:
				return fmt.Errorf("%s and %s cannot go into one VDS-NC, which holds either doses or one recovery", other.Label, s.Label)
			}
		}
	}
	return nil
}

// sameName is stricter than a gate's match, which lets a further given name be
// missing: twins may differ by no more than that, and the result is signed.
func sameName(a, b *credential.Holder) bool {
	return samePart(a.Family, a.FamilyMRZ, b.Family, b.FamilyMRZ) && samePart(a.Given, a.GivenMRZ, b.Given, b.GivenMRZ)
}

// samePart compares both the written and the transliterated forms: many Chinese
// names share one transliteration, and one Japanese name has several.
func samePart(aWritten, aMRZ, bWritten, bMRZ string) bool {
	_, aAlphabetic := namematch.MRZ(aWritten)
	_, bAlphabetic := namematch.MRZ(bWritten)
	if aWritten == "" || bWritten == "" || aAlphabetic != bAlphabetic {
		return sameSpelling(cmp.Or(aMRZ, aWritten), cmp.Or(bMRZ, bWritten))
	}
	mrzAgrees := aMRZ == "" || bMRZ == "" || sameSpelling(aMRZ, bMRZ)
	return sameSpelling(aWritten, bWritten) && (mrzAgrees || sameSpelling(aWritten, aMRZ) && sameSpelling(bWritten, bMRZ))
}

// sameSpelling allows each of Doc 9303's spellings, such as MUELLER and MULLER for Müller.
func sameSpelling(a, b string) bool {
	return a == b || namematch.Compare(namematch.Name{Family: a}, namematch.Name{Family: b}) == namematch.Same
}

// sealName is the guide's gnt, a space and fnt, or else Doc 9303's order.
func sealName(s *Source, familyFirst bool) (string, error) {
	h := &s.content.Holder
	family, familyOK := namematch.MRZ(cmp.Or(h.FamilyMRZ, h.Family))
	given, givenOK := namematch.MRZ(cmp.Or(h.GivenMRZ, h.Given))
	if !familyOK || !givenOK {
		return "", fmt.Errorf("%s has no transliterated name, and Doc 9303 gives none for its script", s.Label)
	}
	name := given + "<" + family
	if familyFirst {
		name = family + "<<" + given
	}
	return strings.TrimSpace(strings.ReplaceAll(name, "<", " ")), nil
}

// sealBirthDate writes what is unknown as XX.
func sealBirthDate(known string) string { return known + "XXXX-XX-XX"[len(known):] }

// sortDoses sorts the doses, and leaves one source for each.
func sortDoses(sources []*Source) (doses []*Source, warnings []string, err error) {
	sources = slices.SortedStableFunc(slices.Values(sources), func(a, b *Source) int {
		return cmp.Or(cmp.Compare(a.dose().Number, b.dose().Number), a.content.IssuedAt.Start(time.UTC).Compare(b.content.IssuedAt.Start(time.UTC)))
	})
	doses = []*Source{sources[0]}
	for _, s := range sources[1:] {
		last := doses[len(doses)-1]
		switch a, b := last.dose(), s.dose(); {
		case a.Number == b.Number && a.Date == b.Date && equalAlnum(a.Product, b.Product):
			doses[len(doses)-1] = s // issued again
		case a.Number == b.Number:
			return nil, nil, fmt.Errorf("%s and %s are both dose %d, with different dates or vaccines", last.Label, s.Label, a.Number)
		case a.Date.String() >= b.Date.String():
			return nil, nil, fmt.Errorf("dose %d in %s is not later than dose %d in %s", b.Number, s.Label, a.Number, last.Label)
		default:
			doses = append(doses, s)
		}
	}
	if latest := doses[len(doses)-1].dose().Number; latest > len(doses) {
		warnings = append(warnings, fmt.Sprintf("a VDS-NC is a whole history, but the DCCs cover only %d of the %d doses", len(doses), latest))
	}
	return doses, warnings, nil
}

func (s *Source) dose() *credential.Dose { return &s.content.Doses[0] }

func fillVaccination(v *issuer.VDSNC, doses []*Source, codes *healthcodes.Table, o Options, missing *missingFlags) error {
	first, last, m := doses[0], doses[len(doses)-1], &v.Message
	v.Header.Type, v.Header.Version = issuer.TypeVaccination, cmp.Or(o.Version, 2)
	m.VaccinationID, m.Person = o.ID, issuer.Person{Sex: o.Sex, TravelDocument: o.DocumentNumber, OtherDocument: o.OtherID}
	if born := first.content.Holder.BirthDate; born != "" {
		m.Person.BirthDate = sealBirthDate(born)
	} else if o.DocumentNumber == "" {
		missing.add("%s has no date of birth, so the VDS-NC needs the travel document's number; give --document-number", first.Label)
	}
	for _, s := range doses {
		event, err := eventOf(s, v.Header.Version, codes, o, missing)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(m.Events, func(e issuer.Event) bool {
			return e.Vaccine == event.Vaccine && e.LicenceHolder == event.LicenceHolder && e.Manufacturer == event.Manufacturer
		})
		if i < 0 {
			m.Events = append(m.Events, event)
		} else {
			m.Events[i].Doses = append(m.Events[i].Doses, event.Doses...)
		}
	}
	if v.Header.Version == 1 {
		if d := last.dose(); d.Number < d.Total && d.Total > codes.Vaccine(d).Doses() {
			return fmt.Errorf("%s is dose %d of %d; version 1 has no total, so it could pass for complete; leave out --vds-version", last.Label, d.Number, d.Total)
		}
		return nil
	}
	m.From, m.Until = dayOf(first.content.IssuedAt), dayOf(last.content.Expires)
	return nil
}

func dayOf(moment credential.Moment) string {
	if moment.IsZero() {
		return ""
	}
	return credential.Day(moment.Date(time.UTC)).String()
}

func eventOf(s *Source, version int, codes *healthcodes.Table, o Options, missing *missingFlags) (issuer.Event, error) {
	d := s.dose()
	p := productFor(d.Product)
	switch {
	case codes.Disease(d.Disease) != healthcodes.COVID19:
		return issuer.Event{}, fmt.Errorf("%s is not for COVID-19", s.Label)
	case p == nil:
		return issuer.Event{}, fmt.Errorf("%s: the guide has no ICD-11 code for the vaccine %q, so it cannot be converted", s.Label, sanitize.Short(d.Product))
	case issuer.StateCode(d.Country) == "":
		return issuer.Event{}, fmt.Errorf("%s names no known country of vaccination", s.Label)
	}
	dose := issuer.Dose{Date: d.Date.String(), Number: d.Number, Country: issuer.StateCode(d.Country), Centre: cmp.Or(s.content.Issuer.Name, o.Issuer)}
	if dose.Centre == "" {
		missing.add("%s names no issuer, which a VDS-NC has as the administering centre; give --issuer", s.Label)
	}
	event := issuer.Event{Vaccine: p.des, Brand: p.nam, Disease: "RA01.0"}
	if version == 2 {
		dose.Total, event.LicenceHolder = d.Total, cmp.Or(d.Maker, o.Maker)
		if m, known := makerFor(event.LicenceHolder); known {
			event.LicenceHolder = m.mah
		}
		for name, manufacturer := range o.Manufacturers {
			if equalAlnum(name, p.mp) || equalAlnum(name, p.nam) {
				event.Manufacturer = manufacturer
			}
		}
		if event.LicenceHolder == "" && event.Manufacturer == "" {
			missing.add("%s names no maker; give --maker", s.Label)
		}
	}
	event.Doses = []issuer.Dose{dose}
	return event, nil
}

func fillRecovery(v *issuer.VDSNC, s *Source, codes *healthcodes.Table, o Options, missing *missingFlags) error {
	r := s.content.Recovery
	switch {
	case codes.Disease(r.Disease) != healthcodes.COVID19:
		return fmt.Errorf("%s is not for COVID-19", s.Label)
	case issuer.StateCode(r.Country) == "":
		return fmt.Errorf("%s names no known country of the test", s.Label)
	}
	if o.DocumentType == "" {
		missing.add("a VDS-NC recovery needs the type of the holder's document; give --document-type, such as P for a passport")
	}
	if o.DocumentNumber == "" {
		missing.add("a VDS-NC recovery needs the number of the holder's document; give --document-number")
	}
	v.Header.Type, v.Header.Version = issuer.TypeRecovery, 1
	v.Message = issuer.Message{
		RecoveryID: o.ID, From: r.From.String(), Until: r.Until.String(),
		Person: issuer.Person{BirthDate: sealBirthDate(s.content.Holder.BirthDate), DocumentType: o.DocumentType, DocumentNumber: o.DocumentNumber},
		Result: issuer.Result{Country: issuer.StateCode(r.Country), FirstPositive: r.FirstPositive.String()},
	}
	return nil
}
