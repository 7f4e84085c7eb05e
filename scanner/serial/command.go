package serial

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const controlNames = "NUL SOH STX ETX EOT ENQ ACK BEL BS TAB LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US"

// parseCommand reads a set-up command as scanner manuals print it: text, with
// other bytes in angle brackets by their ASCII name or as two hex digits.
func parseCommand(text string) (command []byte, err error) {
	if text == "" {
		return nil, errors.New("the command is empty; fill it in or remove it")
	}
	for {
		literal, rest, found := strings.Cut(text, "<")
		command = append(command, literal...)
		if !found {
			return command, nil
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
		command, text = append(command, byte(code)), rest
	}
}
