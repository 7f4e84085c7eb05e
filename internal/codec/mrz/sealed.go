package mrz

import (
	"errors"
	"strings"
)

// ParseSealed reads the lines of a zone that a seal holds: a TD1, a TD2, a TD3, or a visa's
// with the first 28 characters of its second line. The composite check digit counts only if
// composite is set, since Germany's seals break it.
func ParseSealed(lines []string, composite bool) (*Document, error) {
	upper, lower := lines[0], lines[1]
	f := fields{state: upper[2:5], composite: "<"}
	if len(lines) == 3 {
		f.nationality, f.name, f.number = lower[15:18], lines[2], longNumber(upper[5:15], upper[15:])
		f.birth, f.expiry = lower[:7], lower[8:15]
		return f.document()
	}
	f.nationality, f.name, f.number, f.birth, f.expiry = lower[10:13], upper[5:], lower[:10], lower[13:20], lower[21:28]
	if len(lower) == td2 {
		f.number = longNumber(f.number, lower[28:35])
	}
	if composite {
		f.composite = lower[:10] + lower[13:20] + lower[21:]
	}
	if strings.Trim(upper[:2], "<") == "" {
		return nil, errors.New("it has no document code")
	}
	return f.document()
}
