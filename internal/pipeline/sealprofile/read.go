package sealprofile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/mrz"
	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Content is what a seal says. It has no face and no address.
type Content struct {
	verify.Unverified
	state   string // the header's
	code    string // the document code
	birth   string // YYMMDD
	unknown []byte // tags that the profile does not have
}

// Read checks a seal's features against the profile.
func (p *Profile) Read(format credential.Format, state string, elements []sealdata.Element) (*Content, error) {
	c := &Content{state: state, code: p.code}
	c.Content = &credential.Credential{Format: format, Kind: p.Kind, Type: p.Name, Issuer: credential.Issuer{Country: country.Alpha2(state)}}
	return c, c.read(p, elements)
}

func (p *Profile) feature(tag byte) *feature {
	if i := slices.IndexFunc(p.features, func(f feature) bool { return f.tag == tag }); i >= 0 {
		return &p.features[i]
	}
	return nil
}

func (c *Content) read(p *Profile, elements []sealdata.Element) error {
	var seen [256]bool
	for _, e := range elements {
		if seen[e.Tag] {
			return fmt.Errorf("tag %02X occurs twice", e.Tag)
		}
		if seen[e.Tag] = true; !p.open && p.feature(e.Tag) == nil {
			c.unknown = append(c.unknown, e.Tag)
		}
	}
	if p.Kind == credential.KindVisa {
		c.Content.Visa = &credential.Visa{Entries: credential.EntriesNotStated}
	}
	for i := range p.features {
		f := &p.features[i]
		switch {
		case !seen[f.tag] && f.needed:
			return fmt.Errorf("it has no %s", f.name)
		case !seen[f.tag], f.kind != "" && c.Content.Document != nil:
			continue
		}
		value := elements[slices.IndexFunc(elements, func(e sealdata.Element) bool { return e.Tag == f.tag })].Value
		if err := c.readFeature(f, value); err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		c.Content.Kind = cmp.Or(f.kind, c.Content.Kind)
	}
	if p.Kind == credential.KindVisa && c.Content.Document == nil {
		return errors.New("it has no machine readable zone")
	}
	return nil
}

var errLength = errors.New("it has the wrong length")

func (c *Content) readFeature(f *feature, value []byte) (err error) {
	switch visa := c.Content.Visa; {
	case f.nested != nil:
		elements, err := sealdata.Elements(value)
		if err != nil {
			return err
		}
		c.Content.Type = f.nested.Name
		return c.read(f.nested, elements)
	case lineWidths[f.coding] != nil:
		return c.readZone(f.coding, value)
	case f.coding == entries && len(value) == 1:
		visa.Entries = int(value[0])
	case f.coding == stay && len(value) == 3:
		visa.Stay = stayOf([3]byte(value))
	case f.coding == entries, f.coding == stay:
		return errLength
	case f.coding == passport:
		text, err := sealdata.Text(value)
		if visa.Passport = fillers.Replace(text); err != nil || visa.Passport == "" {
			return cmp.Or(err, errors.New("it is empty"))
		}
		c.Content.Holder.DocumentNumber = visa.Passport
	case f.coding == expiry:
		return c.readExpiry(value)
	}
	return nil
}

var fillers = strings.NewReplacer(" ", "", "<", "")

func stayOf(value [3]byte) credential.Stay {
	switch value {
	case [3]byte{}:
		return credential.Stay{UntilExpiry: true}
	case [3]byte{0xff, 0xff, 0xff}:
		return credential.Stay{SetAtBorder: true}
	case [3]byte{0xfe, 0xfe, 0xfe}:
		return credential.Stay{Transit: true}
	}
	return credential.Stay{Days: int(value[0]), Months: int(value[1]), Years: int(value[2])}
}

func linesOf(kind coding, value []byte) ([]string, error) {
	text, err := sealdata.Text(value)
	if err != nil {
		return nil, err
	}
	text = strings.ReplaceAll(text, " ", "<")
	lines := make([]string, 0, 3)
	for _, width := range lineWidths[kind] {
		if len(text) < width {
			return nil, errLength
		}
		lines, text = append(lines, text[:width]), text[width:]
	}
	if len(text) > 2 { // the last pair of C40 may be filled up
		return nil, errLength
	}
	return lines, nil
}

func (c *Content) readZone(kind coding, value []byte) error {
	if c.Content.Document != nil {
		return errors.New("the seal has another zone too")
	}
	lines, err := linesOf(kind, value)
	if err != nil {
		return err
	}
	zone, err := mrz.ParseSealed(lines, kind == wholeTD2)
	if err != nil {
		return err
	}
	last, err := time.Parse("20060102", "20"+zone.Expiry)
	if err != nil {
		return errors.New("its expiry date is not a day of the calendar")
	}
	c.code, c.birth = strings.TrimRight(lines[0][:2], "<"), zone.Birth
	c.Content.Expires = credential.Day(last.Date())
	c.Content.Document = &credential.Document{
		MRZ: lines, Code: c.code, State: zone.State, Nationality: zone.Nationality, Number: zone.Number, Cut: zone.Cut,
	}
	c.Content.Holder = credential.Holder{
		Name: strings.TrimSpace(zone.Family + " " + zone.Given), Family: zone.Family, Given: zone.Given, Unsure: zone.Unsure, Cut: zone.Cut,
		DocumentNumber: zone.Number,
	}
	return nil
}

// readExpiry takes the earlier of a masked date and the zone's. Unknown digits are written
// as 0, which gives the earliest day that the date may mean.
func (c *Content) readExpiry(value []byte) error {
	if len(value) != 1+sealdata.DateSize {
		return errLength
	}
	last, err := sealdata.Date([sealdata.DateSize]byte(value[1:]))
	if n := sealdata.DateNumber([sealdata.DateSize]byte(value[1:])); value[0] != 0 && n/1e6 <= 12 && n/1e4%100 <= 31 {
		last, err = time.Date(n%1e4, time.Month(max(n/1e6, 1)), max(n/1e4%100, 1), 0, 0, 0, 0, time.UTC), nil
	}
	if other := c.Content.Expires; err == nil && (other.IsZero() || last.Before(other.Start(time.UTC))) {
		c.Content.Expires = credential.Day(last.Date())
	}
	return err
}

// birthDate gives YYMMDD the latest century that is not in the future. It ends before
// the first part that is unknown.
func birthDate(digits string, now time.Time) string {
	if digits == "" || strings.Contains(digits[:2], "<") {
		return ""
	}
	rest := ""
	for part := digits[2:]; part != "" && part[:2] != "00" && !strings.Contains(part[:2], "<"); part = part[2:] {
		rest += "-" + part[:2]
	}
	date := strconv.Itoa(now.Year()/100) + digits[:2] + rest
	if date > now.Format(time.DateOnly) {
		date = strconv.Itoa(now.Year()/100-1) + digits[:2] + rest
	}
	return date
}
