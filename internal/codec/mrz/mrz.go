// Package mrz reads the machine readable zone of a passport or identity card:
// the sizes TD1, TD2 and TD3 of ICAO Doc 9303 parts 4 to 6. No error holds any
// of the zone's text.
package mrz

import (
	"errors"
	"strings"
)

// Document is a zone whose check digits are correct. They guard against a misread,
// not against forgery, and none covers the name.
type Document struct {
	// State is the issuer's Doc 9303 code.
	State, Number string
	// Family and Given have spaces between their words.
	Family, Given string
	// Cut is set if the name fills its field, so that parts may be missing.
	Cut bool
	// Unsure is set unless exactly one run of fillers marks the end of the family name.
	Unsure bool
	// Birth and Expiry are YYMMDD. An unknown digit is "<".
	Birth, Expiry string
}

// The errors for text that is something else, or only the first lines of a zone.
var (
	ErrNotMRZ  = errors.New("not a machine readable zone")
	ErrPartial = errors.New("a line is missing")
)

// The characters in a line of each size.
const (
	td1 = 30
	td2 = 36
	td3 = 44
)

// Parse reads a zone. Its lines may be joined, or end in any way.
func Parse(data []byte) (*Document, error) {
	zone := normalise(data)
	if len(zone) < td1 || !strings.Contains(zone, "<") && !hasDates(zone) {
		return nil, ErrNotMRZ
	}
	switch len(zone) {
	case td1, 2 * td1, td2, td3:
		return nil, ErrPartial
	case 3 * td1, 2 * td2, 2 * td3:
	default:
		return nil, errors.New("its lines are not 30, 36 or 44 characters long")
	}
	switch {
	case zone[0] == 'V':
		return nil, errors.New("it is a visa, not a passport or an identity card")
	case !strings.Contains("PIAC", zone[:1]):
		return nil, errors.New("it does not begin with the code of a passport or an identity card")
	case len(zone) == 3*td1:
		return parseCard(zone[:td1], zone[td1:2*td1], zone[2*td1:])
	}
	return parseTwoLines(zone[:len(zone)/2], zone[len(zone)/2:])
}

// hasDates reports whether a line with no filler is the lower one of a TD2 or TD3.
func hasDates(line string) bool {
	return len(line) >= td2 && strings.Contains("MFX", line[20:21]) && hasCheckDigit(line[13:20]) && hasCheckDigit(line[21:28])
}

// normalise returns the zone's characters in upper case, or "" if there are others.
func normalise(data []byte) string {
	if len(data) > 4*td3 {
		return ""
	}
	zone := make([]byte, 0, len(data))
	for _, c := range data {
		switch {
		case c <= ' ':
		case 'a' <= c && c <= 'z':
			zone = append(zone, c-'a'+'A')
		case 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '<':
			zone = append(zone, c)
		default:
			return ""
		}
	}
	return string(zone)
}

func parseCard(upper, middle, lower string) (*Document, error) {
	composite := upper[5:] + middle[:7] + middle[8:15] + middle[18:]
	return fields{
		state: upper[2:5], name: lower, number: longNumber(upper[5:15], upper[15:]),
		birth: middle[:7], expiry: middle[8:15], composite: composite,
	}.document()
}

func parseTwoLines(upper, lower string) (*Document, error) {
	f := fields{
		state: upper[2:5], name: upper[5:], number: lower[:10],
		birth: lower[13:20], expiry: lower[21:28], composite: lower[:10] + lower[13:20] + lower[21:],
	}
	if len(lower) == td2 {
		f.number = longNumber(f.number, lower[28:35])
	} else if personal := lower[28:43]; strings.Trim(personal, "<") != "" && !hasCheckDigit(personal) {
		return nil, errors.New("the check digit of the personal number is wrong")
	}
	return f.document()
}

// longNumber handles a number of more than nine characters, which has a filler
// for its check digit and goes on in the optional data.
func longNumber(field, optional string) string {
	if rest, _, _ := strings.Cut(optional, "<"); field[9] == '<' && rest != "" {
		return field[:9] + rest
	}
	return field
}

// fields holds a zone's parts. All but the state and name end in a check digit.
type fields struct{ state, name, number, birth, expiry, composite string }

func (f fields) document() (*Document, error) {
	for _, field := range [...]struct{ name, text string }{
		{"document number", f.number}, {"birth date", f.birth}, {"expiry date", f.expiry}, {"whole zone", f.composite},
	} {
		if !hasCheckDigit(field.text) {
			return nil, errors.New("the check digit of the " + field.name + " is wrong")
		}
	}
	if strings.Trim(f.birth+f.expiry, "0123456789<") != "" {
		return nil, errors.New("a date has a letter in it")
	}
	family, given, _ := strings.Cut(strings.Trim(f.name, "<"), "<<")
	given = strings.TrimLeft(given, "<")
	if family == "" || strings.ContainsAny(f.name, "0123456789") {
		return nil, errors.New("the name is missing, or has a digit in it")
	}
	return &Document{
		State: spaced(f.state), Number: strings.ReplaceAll(f.number[:len(f.number)-1], "<", ""),
		Family: spaced(family), Given: spaced(given), Cut: !strings.HasSuffix(f.name, "<"),
		Unsure: given == "" || strings.Contains(given, "<<"),
		Birth:  f.birth[:6], Expiry: f.expiry[:6],
	}, nil
}

func spaced(field string) string {
	return strings.Join(strings.Fields(strings.ReplaceAll(field, "<", " ")), " ")
}

// hasCheckDigit reports whether a field's last character is its check digit (part 3, section 4.9).
func hasCheckDigit(field string) bool {
	last, sum := len(field)-1, 0
	for i, c := range []byte(field[:last]) {
		value := 0
		switch {
		case c >= 'A':
			value = int(c-'A') + 10
		case c != '<':
			value = int(c - '0')
		}
		sum += value * [...]int{7, 3, 1}[i%3]
	}
	// A field that is all fillers may have one for its check digit too.
	return field[last] == '0'+byte(sum%10) || strings.Trim(field, "<") == ""
}
