// Package bcbp reads the mandatory items of an IATA bar coded boarding pass
// (Resolution 792, format M). No error holds any of the pass's text.
package bcbp

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Pass is a boarding pass. Nothing in it is verified: a pass may carry an
// airline's signature, but the keys are not public.
type Pass struct {
	Family, Given string
	// Cut is set if the name fills its field, so that its end may be missing.
	Cut  bool
	Legs []Leg
}

// Leg is one flight of a journey.
type Leg struct {
	From, To string
	// Flight is the operating carrier and the number with no leading zeros: "AC834".
	Flight string
	// Day is the flight's day of the year from 1, or 0 if it is left blank.
	Day int
	// Booking is the operating carrier's booking reference, and Sequence the number given at check-in.
	Booking, Sequence string
	// NotCheckedIn is set if the passenger status (item 113) says so.
	NotCheckedIn bool
}

// The sizes of the items before the first leg, and of a leg's mandatory items.
const (
	nameSize   = 20
	headerSize = 2 + nameSize + 1
	legSize    = 37
)

// ErrNotPass is the error for text that is something else.
var ErrNotPass = errors.New("not a boarding pass")

// Parse reads a pass.
func Parse(data []byte) (*Pass, error) {
	text := strings.TrimLeft(string(data), " \t\r\n")
	if len(text) < headerSize || text[0] != 'M' || !strings.Contains("123456789", text[1:2]) {
		return nil, ErrNotPass
	}
	name := text[2 : 2+nameSize]
	family, given, separated := strings.Cut(name, "/")
	pass := &Pass{Family: strings.TrimSpace(family), Given: strings.TrimSpace(given), Cut: name[nameSize-1] != ' '}
	rest := text[headerSize:]
	for i := range int(text[1] - '0') {
		leg, after, err := parseLeg(rest)
		// The end of an HC1 code may have a slash too, along with characters that no name has.
		if notAName := !separated || strings.ContainsAny(name, "$%*+:"); err != nil && i == 0 && notAName {
			return nil, ErrNotPass
		}
		if err != nil {
			return nil, fmt.Errorf("leg %d %w", i+1, err)
		}
		pass.Legs, rest = append(pass.Legs, leg), after
	}
	if pass.Family == "" {
		return nil, errors.New("it has no name")
	}
	return pass, nil
}

func parseLeg(text string) (leg Leg, rest string, err error) {
	if len(text) < legSize {
		return leg, "", errors.New("is cut short")
	}
	leg = Leg{From: strings.ToUpper(text[7:10]), To: strings.ToUpper(text[10:13]), Flight: flight(text[13:16], text[16:21])}
	leg.Booking, leg.Sequence = strings.ToUpper(strings.TrimSpace(text[:7])), strings.TrimLeft(strings.TrimSpace(text[29:34]), "0")
	// 0 is a ticket that was only issued, and 2 has only its baggage checked.
	leg.NotCheckedIn = text[34] == '0' || text[34] == '2'
	if !IsAirport(leg.From) || !IsAirport(leg.To) {
		return leg, "", errors.New("has no airport codes")
	}
	if day := strings.TrimSpace(text[21:24]); day != "" {
		number, err := strconv.ParseUint(day, 10, 16)
		if leg.Day = int(number); err != nil || number > 366 {
			return leg, "", errors.New("has no valid date")
		}
	}
	size, err := strconv.ParseUint(text[35:37], 16, 8)
	if err != nil {
		return leg, "", errors.New("does not give the size of its further items")
	}
	// Scanners trim the spaces that pad the last of those items.
	return leg, text[min(legSize+int(size), len(text)):], nil
}

const (
	letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	digits  = "0123456789"
)

// IsAirport reports whether a code is three capital letters.
func IsAirport(code string) bool { return len(code) == 3 && strings.Trim(code, letters) == "" }

func flight(carrier, number string) string {
	return strings.ToUpper(strings.TrimSpace(carrier) + strings.TrimLeft(strings.TrimSpace(number), "0"))
}

// Flight returns a flight as people write it, such as "ac 0834", in the form
// of Leg.Flight, or "" if it is none.
func Flight(text string) string {
	text = strings.ToUpper(strings.ReplaceAll(strings.ReplaceAll(text, " ", ""), "-", ""))
	if len(text) < 3 || strings.Trim(text, letters+digits) != "" {
		return ""
	}
	// A carrier has two characters, of which one may be a digit, or three letters.
	carrier := text[:2]
	if IsAirport(text[:3]) {
		carrier = text[:3]
	}
	rest := text[len(carrier):]
	number := strings.TrimRight(rest, letters)
	isNumber := number != "" && len(number) <= 4 && strings.Trim(number, digits) == ""
	if strings.Trim(carrier, digits) == "" || !isNumber || len(rest) > len(number)+1 {
		return ""
	}
	return flight(carrier, rest)
}
