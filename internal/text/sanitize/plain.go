// Package sanitize keeps text from a barcode, a certificate or a server harmless
// where people read it.
package sanitize

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text returns s as one line that a terminal shows and does not obey. Control
// characters, direction overrides and bytes that are not UTF-8 are spelled out.
func Text(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, active) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && size == 1, r < utf8.RuneSelf && active(r):
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case active(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// Short is Text for a value inside a message: it also cuts s to 48 characters.
func Short(s string) string {
	const most = 48
	count := 0
	for i := range s {
		if count++; count > most {
			return Text(s[:i]) + "…"
		}
	}
	return Text(s)
}

// Tidy returns text with no space at its ends and each run of spaces as one.
func Tidy(text string) string {
	return strings.Join(strings.Fields(text), " ")
}

func active(r rune) bool {
	if r < utf8.RuneSelf {
		return r < ' ' || r == 0x7f
	}
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// JSON returns encoded JSON with the same meaning, in which the characters that
// a terminal obeys and JSON allows, such as U+009B, are escaped too.
func JSON(encoded []byte) []byte {
	unescaped := func(r rune) bool { return r >= 0x7f && active(r) }
	if !bytes.ContainsFunc(encoded, unescaped) {
		return encoded
	}
	var out []byte
	for _, r := range string(encoded) {
		if unescaped(r) {
			out = fmt.Appendf(out, `\u%04x`, r)
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	return out
}
