package framing

import (
	"bytes"
	"strings"
	"unicode/utf8"
)

// maxReply bounds the wait for the end of a reply.
const maxReply = 2048

// reply recognises a scanner's reply to a command by its first bytes.
func reply(b []byte) (length int, refused bool, found match) {
	switch {
	case b[0] == ack || b[0] == nak:
		return 1, b[0] == nak, yes
	case len(b) == 1 && (b[0] == stx || b[0] == syn):
		return 0, false, maybe
	case hasPrefix(b, "\x02\x00"):
		// GM65 and Newland: a status, a length, the data and a CRC, with no ETX.
		if len(b) > 2 && b[2] > 3 {
			return 0, false, no
		}
		if len(b) < 4 || len(b) < 6+int(b[3]) {
			return 0, false, maybe
		}
		return 6 + int(b[3]), b[2] != 0, yes
	case hasPrefix(b, "C\x00") && len(b) > 2 && b[2] <= 4:
		// Elyctis: the command, a length and a status.
		if length = 3 + int(b[2]); len(b) < length {
			return 0, false, maybe
		}
		return length, false, yes
	case hasPrefix(b, "\x02\x01"):
		return enclosed(b, "\x02\x010000", ";\x03") // Newland's text commands
	case hasPrefix(b, "\x16\r"):
		return enclosed(b, "\x16\r", "\x16\n") // Access-IS
	}
	return 0, false, no
}

// wholeReply reports whether all of data is one reply.
func wholeReply(data []byte) (refused, ok bool) {
	if len(data) == 0 {
		return false, true
	}
	length, refused, found := reply(data)
	if last := bytes.LastIndexAny(data, "\x05\x06\x15"); length < len(data) && last >= 0 && classify(bytes.TrimPrefix(data, []byte{stx})) == kindOther {
		if n, denied, ends := menuReply(data, last); ends == yes {
			length, refused, found = n, denied, ends
		}
	}
	return refused, found == yes && len(trimEnd(data[length:], kindOther)) == 0
}

func enclosed(b []byte, opening, closing string) (length int, refused bool, found match) {
	if found := matchPrefix(b, opening); found != yes {
		return 0, false, found
	}
	end := bytes.Index(b[:min(len(b), maxReply)], []byte(closing))
	switch {
	case end >= 0:
		return end + len(closing), hasRefusal(b[:end]), yes
	case len(b) < maxReply:
		return 0, false, maybe
	}
	return 0, false, no
}

// menuReply recognises the end of an echoed command at b[i]. Honeywell puts a
// status byte before each punctuation mark, and the last of those ends the
// reply. Failing that, the scanner's own terminator does.
func menuReply(b []byte, i int) (length int, refused bool, found match) {
	if !isStatus(b[i]) {
		return 0, false, no
	}
	rest := b[i+1:]
	listed := hasPrefix(rest, ";") || hasPrefix(rest, ",")
	if listed {
		rest = rest[1:]
	}
	switch {
	case len(rest) > 0 && strings.IndexByte(".!\x03\r\n", rest[0]) >= 0:
		return len(b) - len(rest) + 1, hasRefusal(b[:i+1]), yes
	case len(rest) == 0 || listed:
		return 0, false, maybe
	}
	return 0, false, no
}

func isStatus(c byte) bool { return c == ack || c == nak || c == enq }

func hasRefusal(b []byte) bool { return bytes.IndexByte(b, nak) >= 0 || bytes.IndexByte(b, enq) >= 0 }

// isStatusMessage reports whether a whole frame is a scanner's own message: "no read", the answer
// to a ping, the punctuation after a status byte, or a control byte or two, such as XON.
func isStatusMessage(data []byte) bool {
	switch string(data) {
	case "NR", "!", ".":
		return true
	}
	return len(data) <= 2 && !bytes.ContainsFunc(data, func(r rune) bool { return r >= ' ' })
}

// isText reports whether b[i] belongs to UTF-8 text, as far as b goes.
func isText(b []byte, i int) bool {
	const groupSeparator, recordSeparator = 0x1d, 0x1e // GS1 and ISO/IEC 15434 use them
	if c := b[i]; c < utf8.RuneSelf {
		return c >= ' ' && c != 0x7f || isBlank(c) || c == groupSeparator || c == recordSeparator
	}
	start := i
	for start > 0 && i-start < utf8.UTFMax-1 && !utf8.RuneStart(b[start]) {
		start--
	}
	r, size := utf8.DecodeRune(b[start:])
	return !utf8.FullRune(b[start:]) || (r != utf8.RuneError || size > 1) && start+size > i
}

// Garbled reports whether data looks like what a wrong baud rate makes of text.
func Garbled(data []byte) bool {
	odd := 0
	for i := range data {
		if !isText(data, i) {
			odd++
		}
	}
	return odd >= 2 && odd*5 >= len(data)
}
