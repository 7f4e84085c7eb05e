package pdf417

import (
	"math/big"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

// The codewords that are not data (section 5.4.1).
const (
	latchText      = 900
	latchBytes     = 901
	latchNumeric   = 902
	shiftByte      = 913
	linkage        = 920
	readerInit     = 921
	latchSixBytes  = 924
	eciUser        = 925
	eciGeneral     = 926
	eciCharset     = 927
	macroControl   = 928
	dataValueCount = 900
)

// parse returns the content of the data codewords that follow the length. Of a Macro PDF417 symbol
// it returns that symbol's part of the file.
func parse(words []int) (message.Message, bool) {
	m := message.Message{Symbology: message.PDF417}
	mode, text := latchText, textState{}
	for len(words) > 0 && words[0] != macroControl {
		run := slices.IndexFunc(words, func(w int) bool { return w >= dataValueCount })
		if run < 0 {
			run = len(words)
		}
		if run > 0 {
			valid := true
			switch mode {
			case latchText:
				text.add(&m, words[:run])
			case latchNumeric:
				valid = addDigits(&m, words[:run])
			default:
				valid = addBytes(&m, words[:run], mode == latchSixBytes)
			}
			if !valid {
				return m, false
			}
			words = words[run:]
			continue
		}
		function := words[0]
		argument, rest, ok := cutArgument(words)
		if !ok {
			return m, false
		}
		words = rest
		switch function {
		case latchText, latchBytes, latchSixBytes, latchNumeric:
			mode, text = function, textState{}
		case shiftByte:
			if argument > 0xff {
				return m, false
			}
			m.Add(byte(argument))
		case eciCharset:
			m.SetECI(argument)
		case eciGeneral, eciUser, linkage, readerInit: // none changes the bytes or their character set
		default:
			return m, false
		}
		text.next = text.latched // a shift just before a function is padding
	}
	return m, len(m.Data) > 0
}

// cutArgument removes a function codeword and the data codewords that belong to it.
func cutArgument(words []int) (argument int, rest []int, ok bool) {
	count := 0
	switch words[0] {
	case shiftByte, eciCharset, eciUser:
		count = 1
	case eciGeneral:
		count = 2
	}
	if len(words) <= count {
		return 0, nil, false
	}
	for _, w := range words[1 : 1+count] {
		if w >= dataValueCount {
			return 0, nil, false
		}
		argument = argument*dataValueCount + w
	}
	return argument, words[1+count:], true
}

// The sub-modes of text compaction. In their tables, a sub-mode's own number latches to it, and that
// number plus shift selects it for one character.
const (
	upper, lower, mixed, punctuation = 0, 1, 2, 3
	shift                            = 4
)

var subModes = [...]string{
	upper:       "ABCDEFGHIJKLMNOPQRSTUVWXYZ \x01\x02\x07",
	lower:       "abcdefghijklmnopqrstuvwxyz \x04\x02\x07",
	mixed:       "0123456789&\r\t,:#-.$/+%*=^\x03 \x01\x00\x07",
	punctuation: ";<>@[\\]_`~!\r\t,:\n-.$/\"|*()?{}'\x00",
}

type textState struct{ latched, next byte }

func (t *textState) add(m *message.Message, words []int) {
	for _, w := range words {
		for _, value := range [...]int{w / 30, w % 30} {
			switch c := subModes[t.next][value]; {
			case c < shift:
				t.latched, t.next = c, c
			case c < 2*shift:
				t.next = c - shift
			default:
				m.Add(c)
				t.next = t.latched
			}
		}
	}
}

// addBytes unpacks six bytes from every five codewords. Unless the groups are whole, the last one
// to five codewords are a byte each.
func addBytes(m *message.Message, words []int, whole bool) bool {
	for ; len(words) > 5 || whole && len(words) == 5; words = words[5:] {
		var n uint64
		for _, w := range words[:5] {
			n = n*dataValueCount + uint64(w)
		}
		if n>>48 != 0 {
			return false
		}
		m.Add(byte(n>>40), byte(n>>32), byte(n>>24), byte(n>>16), byte(n>>8), byte(n))
	}
	for _, w := range words {
		if w > 0xff {
			return false
		}
		m.Add(byte(w))
	}
	return true
}

// addDigits reads each 15 codewords as a number in base 900, whose decimal form is a 1 and the digits.
func addDigits(m *message.Message, words []int) bool {
	for group := range slices.Chunk(words, 15) {
		n := new(big.Int)
		for _, w := range group {
			n.Add(n.Mul(n, big.NewInt(dataValueCount)), big.NewInt(int64(w)))
		}
		digits := n.Append(nil, 10)
		if digits[0] != '1' {
			return false
		}
		m.Add(digits[1:]...)
	}
	return true
}
