package display

import (
	"strings"
	"time"
)

// Flight is the flight that a gate is boarding or meeting.
type Flight struct {
	// Flights are the numbers under which it flies, such as LH400.
	Flights []string `json:"flights"`
	// From and To are IATA airport codes.
	From  string    `json:"from,omitzero"`
	To    string    `json:"to,omitzero"`
	Until time.Time `json:"until"`
	// Lapsed is set once Until has come. The lane is then closed.
	Lapsed bool `json:"lapsed,omitzero"`
}

// String returns the flight with no word of any language: "LH400 / UA8841 FRA → JFK".
func (f *Flight) String() string {
	text := strings.Join(f.Flights, " / ")
	if f.From != "" || f.To != "" {
		text += " " + strings.TrimSpace(f.From+" → "+f.To)
	}
	return text
}
