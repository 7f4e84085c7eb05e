package framing

import (
	"bytes"
	"errors"
	"slices"

	"github.com/sealgate/sealgate/internal/codec/mrz"
)

// header is what opens a frame.
type header struct {
	// pattern has "?" for any byte, "a" for any ASCII byte, and "U" for a capital letter.
	pattern string
	// framed is set if ETX ends the frame.
	framed bool
}

// headers lists the known ones. No length or check byte is verified, since makers differ in how
// they count them. Those that are only about a passport's rows are in package mrz.
var headers = [...]header{
	{"\x01??UU\x02?", true}, // 3M RTE Native: SOH, a length, a type, STX and a flag
	{"\x02", true},
	{"I\x00?", false}, // Elyctis: the command and a length, in either byte order
	{"I?\x00", false},
	{"C\x00?", false},
	{"a\x02", true}, // workstation readers: a device byte before STX
}

func (h header) match(b []byte) match {
	for i, want := range []byte(h.pattern) {
		switch {
		case i == len(b):
			return maybe
		case want == '?', want == 'a' && b[i] < 0x80, want == 'U' && isUpper(b[i]), want == b[i]:
		default:
			return no
		}
	}
	return yes
}

// headerOf returns the header that b starts with. If more bytes may come, it waits for the longer ones.
func headerOf(b []byte, idle bool) (header, match) {
	for _, h := range headers {
		if found := h.match(b); found == yes || found == maybe && !idle {
			return h, found
		}
	}
	return header{}, no
}

// The most bytes that belong to a scan after its end: a check byte, a device byte or a CRC.
// After ETX, a CRC may be written in hex.
const (
	maxAfterLine = 2
	maxAfterETX  = 4
)

// trailer returns how many bytes at the start of b, which directly follows a scan, are still that
// scan's envelope. limit is maxAfterLine or maxAfterETX. It returns false if it must wait for more.
func trailer(b []byte, limit int, idle bool) (length int, sure bool) {
	if _, _, found := reply(b); found == yes {
		return 0, true
	}
	if len(b) <= limit && (!idle || !isFiller(b[len(b)-1])) {
		return len(b), idle
	}
	for i := range min(len(b), limit+1) {
		if found := opensSeal(b[i:]); found == yes || found == maybe && !idle {
			return i, found == yes
		}
		_, opens := headerOf(b[i:], idle)
		if b[i] == stx { // it is a check byte itself if a header follows closely
			_, next := headerOf(b[i+1:], idle)
			_, afterNext := headerOf(b[min(i+2, len(b)):], idle)
			switch max(next, afterNext) {
			case yes:
				continue
			case maybe:
				return 0, false
			case no:
			}
		}
		if opens != no {
			return i, opens == yes
		}
		if limit == maxAfterETX && isBreak(b[i]) {
			if isJSON(b) && len(skipBlanks(b[i:])) == 0 {
				return i, idle
			}
			if !isJSON(b) {
				return i, true
			}
		}
	}
	return 0, true
}

// withoutTrailer cuts a whole scan at an ETX that only a check byte follows.
func withoutTrailer(data []byte) []byte {
	from := max(len(bytes.TrimRight(data, "\r\n"))-1-maxAfterETX, 0)
	if i := bytes.IndexByte(data[from:], etx); i >= 0 {
		return data[:from+i]
	}
	return data
}

// isLabel reports whether a line is all envelope, as "START" is from a passport reader that labels its rows.
func isLabel(line []byte) bool {
	const shortest, longest = len("END"), 44
	if len(line) < shortest || len(line) > longest || slices.ContainsFunc(line, func(c byte) bool { return c < ' ' }) {
		return false
	}
	row, ok := mrz.Row(line)
	return ok && row == ""
}

// zone finds the end of a passport's rows, in any order and with any envelope of package mrz.
// It leaves rows that run into another scan to mrzEnd.
func (c cutter) zone() (piece, match) {
	const (
		undecided = 20 // a shorter start of a line could be anything
		cardRow   = 30 + mrz.MaxCodeID
		longRow   = 44 + 6
		joined    = 2 * 36
		longest   = 3 * cardRow
	)
	p, rows, widest := piece{kind: kindMRZ}, 0, 0
	for from := 0; from < len(c.b); {
		length := bytes.IndexAny(c.b[from:min(len(c.b), from+lookahead)], "\r\n\t\x00"+frameMarks)
		open := length < 0 && !c.idle
		if length < 0 {
			length = len(c.b) - from
		}
		line := c.b[from : from+length]
		if rows == 0 && !open && isLabel(line) {
			return piece{kind: kindStray, end: length}, yes
		}
		if rows == 0 && length < undecided || length > lookahead {
			return p, no
		}
		row, ok := mrz.Row(line)
		switch {
		case open && length < 2*undecided && rows > 0:
			return p, maybe
		case !ok || len(row) > longest || rows > 0 && len(row) > longRow:
			return p, no
		case open:
			return p, maybe
		case rows == 0 && !startsZone(line):
			return p, no
		}
		if row != "" {
			p.end, rows, widest = from+length, rows+1, max(widest, len(row))
		}
		from += length
		whole := rows == 3 || rows == 2 && widest > cardRow || widest >= joined
		if whole || from < len(c.b) && isFrameMark(c.b[from]) {
			return p, yes
		}
		from++
	}
	if c.idle {
		return p, yes
	}
	return p, maybe
}

// startsZone reports whether a line is a row, or a whole zone. It may be misread, but then
// it must not be another scan that runs into a zone.
func startsZone(line []byte) bool {
	_, err := mrz.Parse(line)
	if errors.Is(err, mrz.ErrNotMRZ) {
		return false
	}
	if err == nil || errors.Is(err, mrz.ErrPartial) {
		return true
	}
	row, _ := mrz.Row(line)
	for i := mrz.MaxCodeID + 1; i < len(row); i++ {
		if startsPayload([]byte(row[i:])) == yes {
			return false
		}
	}
	return true
}
