package framing

import (
	"bytes"
	"strings"
)

// cutter finds the end of the payload that b starts with. It restarts from the beginning after each
// read, so the result cannot depend on how the bytes were split.
type cutter struct {
	b []byte
	// idle is set when the idle gap has passed, so no more bytes will come.
	idle bool
	// framed is set after STX. doubled is set under the ECI protocol, which doubles backslashes.
	framed, doubled bool
}

// piece is the result of a cut: b[:end], which is never empty.
type piece struct {
	kind    kind
	end     int
	refused bool
}

// cut returns false if the payload may go on.
func (c cutter) cut() (piece, bool) {
	p := piece{kind: classify(c.b)}
	if p.end = idbEnd(c.b); p.end > 0 {
		return p, true
	}
	if p.kind == kindOther || p.kind == kindMRZ {
		if zone, found := c.zone(); found != no {
			return zone, found == yes
		}
	}
	switch p.kind {
	case kindOther:
		p = c.cutOther()
	case kindJSON:
		p.end = c.jsonEnd()
	case kindURL:
		p.end = c.splitCodeEnd()
	case kindMRZ:
		p.end = c.mrzEnd()
	default:
		p.end = c.lineEnd(p.kind)
	}
	if p.end == 0 && c.idle {
		p.end = len(c.b)
	}
	return p, p.end > 0
}

// newScanAt reports whether another scan's payload starts at i. If it does, end is where that scan
// starts; if that is not yet known, end is 0.
func (c cutter) newScanAt(i int) (end int, stop bool) {
	switch found := startsPayload(c.b[i:]); {
	case i == 0 || found == no:
	case isMRZ(c.b) && isMRZ(c.b[i:]) && scanStart(c.b, i) == i && !c.followsWholeMRZ(i):
		// A name such as ANNA<MARIA looks like the start of a zone.
	case found == yes:
		return c.before(i), true
	case found == maybe && !c.idle:
		return 0, true
	}
	return 0, false
}

// followsWholeMRZ reports whether as many characters as a whole MRZ has precede i.
func (c cutter) followsWholeMRZ(i int) bool {
	if i > lookahead {
		return false
	}
	n := i - bytes.Count(c.b[:i], []byte("\r")) - bytes.Count(c.b[:i], []byte("\n"))
	return n == 2*44 || n == 3*30 || n == 2*36
}

// before returns the end of the payload that precedes the one at i.
func (c cutter) before(i int) int {
	if start := scanStart(c.b, i); start > 0 {
		return start
	}
	return i
}

// lineEnd finds the end of a single-line payload. Some issuers wrap one anyway, which is assumed if
// it follows STX or if its first line is too short to be complete.
func (c cutter) lineEnd(k kind) int {
	dots, wrapped := 0, c.framed && k.isToken()
	format := lineFormat(k, c.b)
	// A format with no alphabet may contain an AIM identifier or a link as text.
	restricted := k.isToken() && (k != kindPrefixed || format.Alphabet != "")
	var breaks lineBreaks
	for i, ch := range c.b {
		if isBreak(ch) && breaks.count == 0 && !wrapped {
			wrapped = isIncomplete(format, c.b[:i])
		}
		switch {
		case breaks.endAt(c, i):
			return i
		case wrapped && isBreak(ch):
			continue
		case wrapped && !c.framed && c.atLineStart(i) && (c.b[i-1] == '\r' || endsWrappedToken(format, c.b[i:])):
			return i // a bare CR is the scanner's terminator
		case endsLine(ch):
			return i
		case ch == '.':
			dots++
		case ch == 'e' && (k == kindPart || k == kindJWT && dots == 1 && c.followsDot(i)):
			continue // a JOSE header, or claims like one, belongs to this payload
		case ch == ']' && restricted && isAIM(c.b[i:]),
			ch == 'h' && restricted && isURL(c.b[i:]):
			return c.before(i)
		}
		if end, stop := c.newScanAt(i); stop {
			return end
		}
	}
	return 0
}

// followsDot reports whether a dot precedes i, ignoring line breaks.
func (c cutter) followsDot(i int) bool {
	return bytes.HasSuffix(bytes.TrimRight(c.b[:i], "\r\n"), []byte("."))
}

// splitCodeEnd finds the end of a URL and the lines that may follow it. SafeIsland's split code has
// a signature on the second line, and then any number of any lines.
func (c cutter) splitCodeEnd() int {
	var breaks lineBreaks
	for i, ch := range c.b {
		if isFrameMark(ch) || breaks.endAt(c, i) || !c.framed && c.atLineStart(i) && c.endsSplitCode(i, breaks.count) {
			return i
		}
		if breaks.count > 0 && ch == 'h' && c.sameSite(i) {
			return c.before(i)
		}
		// A link may carry a payload in its fragment or query.
		if breaks.count == 0 && i > 0 && strings.IndexByte(embedMarks, c.b[i-1]) >= 0 {
			continue
		}
		if end, stop := c.newScanAt(i); stop {
			return end
		}
	}
	return 0
}

// endsSplitCode reports whether the line at i is another scan.
func (c cutter) endsSplitCode(i, line int) bool {
	rest := c.b[i:]
	end := bytes.IndexAny(rest, "\r\n")
	return isAIM(rest) || line == 1 && end >= 0 && (isURL(rest) || allDigits(rest[:end]) && end < 40)
}

// sameSite reports whether the text at i is a link to the same folder as the
// one that the payload starts with, as the next split code would be.
func (c cutter) sameSite(i int) bool {
	first := c.firstLine()
	folder := first[:bytes.LastIndexByte(first, '/')+1]
	return len(folder) > len("https://") && bytes.HasPrefix(c.b[i:], folder)
}

// mrzEnd finds the end of the three lines of a TD1 zone, or the two of a TD2 or TD3.
func (c cutter) mrzEnd() int {
	width := mrzRun(c.b)
	lines := 2
	switch {
	case width == len(c.b) && !c.idle:
		return 0
	case width == 30:
		lines = 3
	case width != 36 && width != 44 && width >= 72: // sent without line breaks
		return c.lineEnd(kindMRZ)
	case width != 36 && width != 44:
		return c.cutOther().end
	}
	end := width
	for range lines - 1 {
		rest := bytes.TrimLeft(c.b[end:], "\r\n")
		run := mrzRun(rest)
		if run < width && run == len(rest) {
			return 0
		}
		if run < width {
			return c.cutOther().end
		}
		end = len(c.b) - len(rest) + width
	}
	if rest := c.b[end:]; len(rest) > 0 && (endsLine(rest[0]) || isMRZ(rest)) {
		return end
	}
	return c.cutOther().end
}

// cutOther finds the end of data of no known kind: a shop's barcode, any text, or noise.
func (c cutter) cutOther() piece {
	var breaks lineBreaks
	digits, text := true, true
	for i, ch := range c.b {
		if end, stop := c.newScanAt(i); stop {
			if end > 0 && end <= 3 && breaks.count == 0 {
				return piece{kind: kindStray, end: end}
			}
			return piece{end: end}
		}
		// In binary noise, control bytes are not terminators.
		if !text {
			continue
		}
		switch n, refused, found := menuReply(c.b, i); found {
		case yes:
			return piece{kind: kindReply, end: n, refused: refused}
		case maybe:
			continue
		}
		switch {
		case i == 0:
		case isFrameMark(ch), digits && i >= 6 && endsLine(ch) && !c.framed,
			breaks.endAt(c, i), !c.framed && c.atLineStart(i) && c.endsText(i):
			return piece{end: i}
		}
		digits = digits && isDigit(ch)
		text = isText(c.b, i)
	}
	return piece{}
}

// endsText reports whether the line at i is another scan.
func (c cutter) endsText(i int) bool {
	rest := c.b[i:]
	if isAIM(rest) || classify(rest).isToken() {
		return true
	}
	// A misread passport is still one scan, though its lines end in CR.
	if isMRZ(c.b) {
		return false
	}
	// Text has LF or CRLF inside it, so a bare CR is the scanner's terminator. A code that is held
	// under the reader starts again with the same line.
	return c.b[i-1] == '\r' || isMRZ(rest) || bytes.HasPrefix(rest, c.firstLine())
}

func (c cutter) atLineStart(i int) bool { return i > 0 && isBreak(c.b[i-1]) && !isBreak(c.b[i]) }

// firstLine returns the first line with its break, or the start of a long one.
func (c cutter) firstLine() []byte {
	line := c.b[:min(len(c.b), lookahead)]
	if end := bytes.IndexAny(line, "\r\n"); end >= 0 {
		return line[:end+1]
	}
	return line
}

// lineBreaks tracks the line breaks of a payload.
type lineBreaks struct {
	count  int
	bareLF bool
}

// endAt must be called for every byte in order. It reports whether the byte at i is the scanner's
// terminator: a CR in a payload whose own lines end in LF.
func (l *lineBreaks) endAt(c cutter, i int) bool {
	switch {
	case c.b[i] == '\r':
		l.count++
		return l.bareLF && !c.framed
	case c.b[i] == '\n' && (i == 0 || c.b[i-1] != '\r'):
		l.count++
		l.bareLF = true
	}
	return false
}
