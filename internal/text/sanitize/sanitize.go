// Package sanitize escapes untrusted text, from a barcode, a certificate or a server, for display.
package sanitize

import (
	"bytes"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text returns s as one line that is safe to print to a terminal. Control characters, direction
// overrides and bytes that are not UTF-8 are escaped.
func Text(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, isControl) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && size == 1, r < utf8.RuneSelf && isControl(r):
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case isControl(r):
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
	const maxRunes = 48
	count := 0
	for i := range s {
		if count++; count > maxRunes {
			return Text(s[:i]) + "…"
		}
	}
	return Text(s)
}

// CollapseSpaces returns text with no space at its ends and each run of spaces as one.
func CollapseSpaces(text string) string {
	return strings.Join(strings.Fields(text), " ")
}

func isControl(r rune) bool {
	if r < utf8.RuneSelf {
		return r < ' ' || r == 0x7f
	}
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// JSON escapes the control characters that JSON allows but a terminal interprets, such as U+009B.
func JSON(encoded []byte) []byte {
	unescaped := func(r rune) bool { return r >= 0x7f && isControl(r) }
	if !slices.ContainsFunc(encoded, func(b byte) bool { return b >= 0x7f }) || !bytes.ContainsFunc(encoded, unescaped) {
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

// Panic returns the log attributes of a recovered panic: its type and the stack. It leaves out the
// panic's text, which could quote a scan.
func Panic(cause any) []any {
	return []any{"kind", fmt.Sprintf("%T", cause), "stack", string(debug.Stack())}
}
