package mrz

import (
	"slices"
	"strings"
)

// ParseVisa reads the zone that is printed on a visa (part 7), as leniently as Parse. It returns nil for
// anything else, and for a misread one.
func ParseVisa(data []byte) *Document {
	for _, rows := range arrangements(data) {
		if upper, lower := rows[0], rows[1]; upper[0] == 'V' {
			f := fields{
				state: upper[2:5], nationality: lower[10:13], name: upper[5:], number: lower[:10],
				birth: lower[13:20], expiry: lower[21:28], composite: "<", // a visa has none
			}
			if document, err := f.document(); err == nil {
				return document
			}
		}
	}
	return nil
}

// Shows reports whether a scanned zone has these two lines. The second may be only the start of its
// line, as it is in a visa's seal.
func Shows(data []byte, lines []string) bool {
	return len(lines) == 2 && slices.ContainsFunc(arrangements(data), func(rows []string) bool {
		return rows[0] == lines[0] && strings.HasPrefix(rows[1], lines[1])
	})
}

// arrangements returns each way to read a scan as a zone of two lines.
func arrangements(data []byte) (all [][]string) {
	zone, _ := Row(data)
	if len(zone) < 2*td2 || strings.ContainsAny(zone, unread) {
		return nil
	}
	for _, reading := range readings(zone, size{2, td2}, size{2, td3}) {
		all = append(all, orders(reading)...)
	}
	return all
}
