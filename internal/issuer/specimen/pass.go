package specimen

import (
	"fmt"
	"strings"
	"time"
)

// Pass is a boarding pass for one flight.
type Pass struct {
	// Name is FAMILY/GIVEN. It is cut at 20 letters, as airlines do.
	Name     string
	From, To string
	// Carrier has two or three characters, and Number up to four digits and perhaps a letter.
	Carrier, Number string
	Flies           time.Time
}

// Text returns the pass's mandatory items, in format M of IATA Resolution 792.
func (p Pass) Text() string {
	digits := strings.TrimRight(p.Number, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	return fmt.Sprintf("M1%-20.20sEABC123 %s%s%-3s%04s%1s%03dY012A0025 100",
		p.Name, p.From, p.To, p.Carrier, digits, p.Number[len(digits):], p.Flies.YearDay())
}

// BoardingPass is the holder's pass for flight LH400 from FRA to JFK on a day.
func BoardingPass(flies time.Time) string {
	return Pass{Name: FamilyName + "/" + GivenName, From: "FRA", To: "JFK", Carrier: "LH", Number: "400", Flies: flies}.Text()
}
