package mrz

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

const (
	// maxText is the most that a reader sends for one zone, with its envelope.
	maxText = 320
	// MaxCodeID is the length of the longest code id, which a scanner may put before a row.
	MaxCodeID = 3
	// unread has the characters that readers send in place of one that they could not read.
	unread = "*?"
)

// envelopes matches what readers put around the rows of a zone. No length or check byte
// is verified: makers differ in how they count them, and the zone has its own check digits.
var envelopes = regexp.MustCompile(strings.Join([]string{
	`(?s:\A\x01.{1,2}[A-Z]{2}\x02.)`, // 3M RTE Native: SOH, a length, a type, STX and a flag
	`(?s:\A[CI](?:\x00.|.\x00))`,     // Elyctis: the command and a length
	`(?s:\A.\x02)`,                   // workstation readers: a device byte before STX
	`(?s:\x03.{0,4}\z)`,              // ETX, and a check or device byte
	`(?:\A|[\r\n])(?:START|END)\b`,   // labelled lines
	`(?:OCR Line|MSR Track) \d:`,
	`\][A-Za-z]\d`, // an AIM identifier
	`_+`,           // RTE's padding of a short line
	`[\^|]`,        // rows joined into one line
}, "|"))

// Row returns the zone's characters in one line of a reader's text, in upper case. It is empty
// for a line that is all envelope, and ok is false for any other text.
func Row(line []byte) (row string, ok bool) {
	if len(line) > maxText {
		return "", false
	}
	var zone []byte
	for _, part := range bytes.FieldsFunc(envelopes.ReplaceAll(line, []byte("\n")), func(r rune) bool { return r < ' ' }) {
		for i, c := range part {
			switch {
			case c == ' ':
			case 'a' <= c && c <= 'z':
				zone = append(zone, c-'a'+'A')
			case 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '<', strings.IndexByte(unread, c) >= 0:
				zone = append(zone, c)
			case i >= MaxCodeID || len(part) <= td1:
				return "", false
			}
		}
	}
	return string(zone), true
}

// size is a number of rows and their width.
type size struct{ rows, width int }

// cut returns the rows that zone has if it is of this size, or nil. With a code id of
// idLength, the first row has one, and each other row has the same or none.
func (s size) cut(zone string, idLength int) (rows []string) {
	id := zone[:idLength]
	switch len(zone) {
	case idLength + s.rows*s.width:
		zone, id = zone[idLength:], ""
	case s.rows * (idLength + s.width):
	default:
		return nil
	}
	for range s.rows {
		rest, found := strings.CutPrefix(zone, id)
		if !found {
			return nil
		}
		rows, zone = append(rows, rest[:s.width]), rest[s.width:]
	}
	return rows
}

// readings returns each way to cut a zone into rows of one of the sizes, the plainest first.
func readings(zone string, sizes ...size) (all [][]string) {
	for idLength := range MaxCodeID + 1 {
		for _, s := range sizes {
			if rows := s.cut(zone, idLength); rows != nil {
				all = append(all, rows)
			}
		}
	}
	return all
}

// orders returns the rows in each order, since some scanners send them as they find them.
func orders(rows []string) (all [][]string) {
	if len(rows) == 1 {
		return [][]string{rows}
	}
	for i, first := range rows {
		for _, rest := range orders(slices.Concat(rows[:i], rows[i+1:])) {
			all = append(all, append([]string{first}, rest...))
		}
	}
	return all
}
