package qr

import (
	"bytes"
	"fmt"

	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

// Mode indicators: ISO/IEC 18004, table 2, and GB/T 18284 for Hanzi.
const (
	modeEnd          = 0
	modeNumeric      = 1
	modeAlphanumeric = 2
	modeAppend       = 3
	modeByte         = 4
	modeFNC1First    = 5
	modeECI          = 7
	modeKanji        = 8
	modeFNC1Second   = 9
	modeHanzi        = 13
)

const alphanumerics = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ $%*+-./:"

// parse returns the exact bytes in a symbol's data codewords. gozxing's parser
// converts them to text, and refuses an ECI that it has no character set for.
func parse(codewords []byte, version int) (message.Message, bool) {
	m := message.Message{Symbology: message.QR, Data: make([]byte, 0, len(codewords)*3/2)}
	in := message.NewBits(codewords, 8*len(codewords))
	count := func(small, medium, large int) int {
		switch {
		case version <= 9:
			return in.Read(small)
		case version <= 26:
			return in.Read(medium)
		}
		return in.Read(large)
	}
	eci, fnc1, ok := message.NoECI, false, true
	for ok && in.Left() >= 4 {
		switch in.Read(4) {
		case modeEnd:
			return m, true
		case modeNumeric:
			ok = numeric(&m, in, count(10, 12, 14))
		case modeAlphanumeric:
			ok = alphanumeric(&m, in, count(9, 11, 13), fnc1)
		case modeByte:
			for n := count(8, 16, 16); n > 0 && in.Left() >= 0; n-- {
				m.Add(byte(in.Read(8)))
			}
		case modeKanji:
			m.SetECI(message.ShiftJIS)
			pairs(&m, in, count(8, 10, 12), 0xc0, 0x1f00, 0x8140, 0xc140)
			m.SetECI(eci)
		case modeHanzi:
			ok = in.Read(4) == 1 // the only subset defined is GB 2312
			m.SetECI(message.GB2312)
			pairs(&m, in, count(8, 10, 12), 0x60, 0x0a00, 0xa1a1, 0xa6a1)
			m.SetECI(eci)
		case modeECI:
			eci, ok = designator(in)
			m.SetECI(eci)
		case modeAppend:
			in.Read(16)
		case modeFNC1First:
			fnc1 = true
		case modeFNC1Second:
			fnc1 = true
			if indicator := in.Read(8); indicator < 100 {
				m.Data = fmt.Appendf(m.Data, "%02d", indicator)
			} else {
				m.Add(byte(indicator - 100))
			}
		default:
			ok = false
		}
	}
	return m, ok && in.Left() >= 0
}

func designator(in *message.Bits) (int, bool) {
	for _, length := range [...]int{7, 14, 21} {
		if in.Read(1) == 0 {
			return in.Read(length), true
		}
	}
	return 0, false
}

func numeric(m *message.Message, in *message.Bits, count int) bool {
	for ; count > 0 && in.Left() >= 0; count -= 3 {
		n := min(count, 3)
		value := in.Read(3*n + 1)
		if value >= [...]int{1: 10, 100, 1000}[n] {
			return false
		}
		digits := [3]byte{byte('0' + value/100), byte('0' + value/10%10), byte('0' + value%10)}
		m.Add(digits[3-n:]...)
	}
	return true
}

func alphanumeric(m *message.Message, in *message.Bits, count int, fnc1 bool) bool {
	const base = len(alphanumerics)
	start := len(m.Data)
	for ; count > 1 && in.Left() >= 0; count -= 2 {
		value := in.Read(11)
		if value >= base*base {
			return false
		}
		m.Add(alphanumerics[value/base], alphanumerics[value%base])
	}
	if count == 1 {
		value := in.Read(6)
		if value >= base {
			return false
		}
		m.Add(alphanumerics[value])
	}
	if fnc1 { // "%" separates fields, and "%%" is a percent sign
		parts := bytes.Split(m.Data[start:], []byte("%%"))
		for i, part := range parts {
			parts[i] = bytes.ReplaceAll(part, []byte("%"), []byte{message.GroupSeparator})
		}
		m.Data = append(m.Data[:start], bytes.Join(parts, []byte("%"))...)
	}
	return true
}

// pairs reads two-byte characters packed in 13 bits, from two ranges that meet at split.
func pairs(m *message.Message, in *message.Bits, count, base, split, lower, upper int) {
	for ; count > 0 && in.Left() >= 0; count-- {
		value := in.Read(13)
		if value = value/base<<8 | value%base; value < split {
			value += lower
		} else {
			value += upper
		}
		m.Add(byte(value>>8), byte(value))
	}
}
