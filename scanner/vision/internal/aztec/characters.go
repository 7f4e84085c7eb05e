package aztec

import (
	"bytes"

	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

// A mode is one of the character tables of ISO/IEC 24778, table 2.
type mode int

const (
	upper mode = iota
	lower
	mixed
	punctuation
	digit
	binary
)

// control returns the mode that a value changes to, and whether it stays there.
func control(m mode, value int) (to mode, latch, ok bool) {
	switch {
	case m == punctuation:
		return upper, true, value == 31
	case value == 0:
		return punctuation, false, true
	case m == digit:
		return upper, value == 14, value >= 14
	case value == 31:
		return binary, false, true
	case value < 28:
		return m, false, false
	}
	targets := [...][3]mode{upper: {lower, mixed, digit}, lower: {upper, mixed, digit}, mixed: {lower, upper, punctuation}}
	return targets[m][value-28], m != lower || value != 28, true
}

func character(m mode, value int) string {
	if m == punctuation && value >= 2 && value <= 5 {
		return [...]string{"\r\n", ". ", ", ", ": "}[value-2]
	}
	return [...]string{
		upper:       " ABCDEFGHIJKLMNOPQRSTUVWXYZ",
		lower:       " abcdefghijklmnopqrstuvwxyz",
		mixed:       " \x01\x02\x03\x04\x05\x06\a\b\t\n\v\f\r\x1b\x1c\x1d\x1e\x1f@\\^_`|~\x7f",
		punctuation: "\r    !\"#$%&'()*+,-./:;<=>?[]{}",
		digit:       " 0123456789,.",
	}[m][value-1 : value]
}

// parse returns the exact bytes in a symbol's bits, which gozxing gives only as text.
func parse(in *message.Bits) (message.Message, bool) {
	// A structured append header is a latch to mixed and back, an optional name between spaces, and two
	// letters for the symbol's position and the total.
	const appendHeader = 29<<5 | 29
	peek := *in
	isAppend := peek.Read(10) == appendHeader
	m, ok := characters(in)
	if isAppend {
		rest := m.Data
		if name, found := bytes.CutPrefix(rest, []byte(" ")); found {
			_, rest, _ = bytes.Cut(name, []byte(" "))
		}
		if len(rest) >= 2 && rest[0] >= 'A' && rest[0] <= rest[1] && rest[1] <= 'Z' {
			m.Drop(len(m.Data) - len(rest) + 2)
		}
	}
	return m, ok
}

// characters decodes all the bits. The stream ends with up to eleven 1 bits of padding, so an
// unfinished last character is dropped.
func characters(in *message.Bits) (message.Message, bool) {
	m := message.Message{Symbology: message.Aztec, Data: make([]byte, 0, in.Left()/5)}
	latched, current := upper, upper
	for {
		width := 5
		if current == digit {
			width = 4
		}
		value := in.Read(width)
		if in.Left() < 0 {
			return m, true
		}
		if current == binary {
			if value == 0 {
				value = in.Read(11) + 31
			}
			for ; value > 0 && in.Left() >= 8; value-- {
				m.Add(byte(in.Read(8)))
			}
			if value > 0 {
				return m, true
			}
		} else if to, latch, ok := control(current, value); ok {
			// A shift ends in the mode that it was made from, even if that was itself a shift.
			if latched, current = current, to; latch {
				latched = to
			}
			continue
		} else if value > 0 {
			m.Data = append(m.Data, character(current, value)...)
		} else if !flag(&m, in) {
			return m, false
		}
		current = latched
	}
}

// flag reads FLG(n): FNC1, or an ECI of n digits.
func flag(m *message.Message, in *message.Bits) bool {
	n, eci := in.Read(3), 0
	if n == 7 || in.Left() < 0 {
		return false
	}
	if n == 0 {
		m.FNC1()
		return true
	}
	for range n {
		d := in.Read(4) - 2
		if d < 0 || d > 9 {
			return false
		}
		eci = 10*eci + d
	}
	m.SetECI(eci)
	return true
}
