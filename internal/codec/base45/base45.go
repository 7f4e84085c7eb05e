// Package base45 is the encoding of RFC 9285.
package base45

import "fmt"

const (
	alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ $%*+-./:"
	invalid  = 0xff
	skipped  = 0xfe
)

// digits also has the lower-case letters, which Base45 lacks and Caps Lock
// produces, and the line breaks of a code that was wrapped in a document.
var digits = func() (table [256]byte) {
	for i := range table {
		table[i] = invalid
	}
	for i, c := range []byte(alphabet) {
		table[c] = byte(i)
		if 'A' <= c && c <= 'Z' {
			table[c|0x20] = byte(i)
		}
	}
	table['\r'], table['\n'] = skipped, skipped
	return table
}()

// Decode returns the bytes that text encodes.
func Decode(text []byte) ([]byte, error) {
	out := make([]byte, 0, len(text)*2/3+1)
	value, weight := 0, 1
	for i, c := range text {
		digit := digits[c]
		if digit >= skipped {
			if digit == skipped {
				continue
			}
			return nil, fmt.Errorf("character %d (0x%02x) is not in its alphabet", i+1, c)
		}
		value += int(digit) * weight
		if weight *= 45; weight == 45*45*45 {
			if value > 0xffff {
				return nil, fmt.Errorf("the group that ends at character %d is out of range", i+1)
			}
			out = append(out, byte(value>>8), byte(value))
			value, weight = 0, 1
		}
	}
	switch {
	case weight == 1:
		return out, nil
	case weight == 45*45 && value <= 0xff:
		return append(out, byte(value)), nil
	}
	return nil, fmt.Errorf("it is cut short after %d characters", len(text))
}

// Encode returns data as text.
func Encode(data []byte) string {
	out := make([]byte, 0, len(data)*3/2+1)
	for ; len(data) >= 2; data = data[2:] {
		value := int(data[0])<<8 | int(data[1])
		out = append(out, alphabet[value%45], alphabet[value/45%45], alphabet[value/(45*45)])
	}
	if len(data) == 1 {
		out = append(out, alphabet[data[0]%45], alphabet[data[0]/45])
	}
	return string(out)
}
