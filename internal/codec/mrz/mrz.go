// Package mrz reads the machine readable zone of a passport or identity card:
// the sizes TD1, TD2 and TD3 of ICAO Doc 9303 parts 4 to 6, and the older French card.
// No error holds any of the zone's text.
package mrz

import (
	"errors"
	"strings"
	"time"
)

// Document is a zone whose check digits are correct. They guard against a misread,
// not against forgery, and none covers the name.
type Document struct {
	// State is the issuer's Doc 9303 code.
	State, Number string
	// Nationality is the holder's, as a Doc 9303 code. No check digit covers it.
	Nationality string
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

// Parse reads a zone. Its lines may be joined, end in any way, come in any order,
// and have a reader's envelope.
func Parse(data []byte) (*Document, error) {
	zone, _ := Row(data)
	if len(zone) < td1 || !strings.Contains(zone, "<") && !hasDates(zone) {
		return nil, ErrNotMRZ
	}
	whole := readings(zone, size{3, td1}, size{2, td2}, size{2, td3})
	switch {
	case whole == nil && readings(zone, size{1, td1}, size{2, td1}, size{1, td2}, size{1, td3}) != nil:
		return nil, ErrPartial
	case strings.ContainsAny(zone, unread):
		return nil, errors.New("the reader could not make out a character")
	case whole == nil:
		return nil, errors.New("its lines are not 30, 36 or 44 characters long")
	}
	cause := errNoCode
	for _, reading := range whole {
		for _, rows := range orders(reading) {
			document, err := parseRows(rows)
			if err == nil {
				return document, nil
			}
			if errors.Is(cause, errNoCode) {
				cause = err
			}
		}
	}
	return nil, cause
}

var errNoCode = errors.New("it does not begin with the code of a passport or an identity card")

func parseRows(rows []string) (*Document, error) {
	switch upper := rows[0]; {
	case upper[0] == 'V':
		return nil, errors.New("it is a visa, not a passport or an identity card")
	case !strings.Contains("PIAC", upper[:1]):
		return nil, errNoCode
	case len(rows) == 3:
		return parseCard(upper, rows[1], rows[2])
	case len(upper) == td2 && strings.HasPrefix(upper, "IDFRA") && rows[1][13] > '9':
		return parseFrenchCard(upper, rows[1]) // it has a name where a TD2 has the birth date
	}
	return parseTwoLines(rows[0], rows[1])
}

// hasDates reports whether a line with no filler is the lower one of a TD2 or TD3, after any code id.
func hasDates(line string) bool {
	for i := 0; i <= MaxCodeID && len(line)-i >= td2; i++ {
		if row := line[i:]; strings.Contains("MFX", row[20:21]) && hasCheckDigit(row[13:20]) && hasCheckDigit(row[21:28]) {
			return true
		}
	}
	return false
}

// parseFrenchCard reads the identity card that France issued until 2021. It has no expiry date,
// but its number starts with the year and month of issue, and it lasts 15 years at most.
func parseFrenchCard(upper, lower string) (*Document, error) {
	const validYears = 15
	family, given := upper[5:30], lower[13:27]
	d, err := fields{
		state: upper[2:5], nationality: upper[2:5], name: strings.TrimRight(family, "<") + "<<" + given, number: lower[:13],
		birth: lower[27:34], expiry: "<<<<<<<", composite: upper + lower,
	}.document()
	if err != nil {
		return nil, err
	}
	d.Family, d.Given, d.Unsure = spaced(family), spaced(given), !strings.HasSuffix(family, "<")
	if issued, err := time.Parse("0601", lower[:4]); err == nil {
		d.Expiry = issued.AddDate(validYears, 1, -1).Format("060102")
	}
	return d, nil
}

func parseCard(upper, middle, lower string) (*Document, error) {
	composite := upper[5:] + middle[:7] + middle[8:15] + middle[18:]
	f := fields{
		state: upper[2:5], nationality: middle[15:18], name: lower, number: longNumber(upper[5:15], upper[15:]),
		birth: middle[:7], expiry: middle[8:15], composite: composite,
	}
	// Belgium counts the filler within a long number in its check digit.
	if f.state == "BEL" && upper[14] == '<' && !hasCheckDigit(f.number) {
		f.number = f.number[:9] + "<" + f.number[9:]
	}
	return f.document()
}

func parseTwoLines(upper, lower string) (*Document, error) {
	f := fields{
		state: upper[2:5], nationality: lower[10:13], name: upper[5:], number: lower[:10],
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

// fields holds a zone's parts. All but the state, nationality and name end in a check digit.
type fields struct{ state, nationality, name, number, birth, expiry, composite string }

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
		State: spaced(f.state), Nationality: spaced(f.nationality), Number: strings.ReplaceAll(f.number[:len(f.number)-1], "<", ""),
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
