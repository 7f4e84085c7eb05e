// Package bytetext reads bytes that a configuration writes as text.
package bytetext

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const controlNames = "NUL SOH STX ETX EOT ENQ ACK BEL BS TAB LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US"

// Parse reads bytes as scanner manuals print them: text, with
// other bytes in angle brackets by their ASCII name or as two hex digits.
func Parse(text string) (data []byte, err error) {
	for {
		literal, rest, found := strings.Cut(text, "<")
		data = append(data, literal...)
		if !found {
			return data, nil
		}
		name, rest, closed := strings.Cut(rest, ">")
		digits := strings.TrimPrefix(strings.ToLower(name), "0x")
		// Hex comes first, so <FF> is 255 and not a form feed.
		value, err := strconv.ParseUint(digits, 16, 8)
		code := int(value)
		if err != nil || len(digits) != 2 {
			code = slices.Index(strings.Fields(controlNames), strings.ToUpper(name))
		}
		if !closed || code < 0 {
			return nil, fmt.Errorf(`"<%s" is not a byte; write a name such as <CR> or two hex digits such as <7E>, and <3C> for "<" itself`, name)
		}
		data, text = append(data, byte(code)), rest
	}
}
