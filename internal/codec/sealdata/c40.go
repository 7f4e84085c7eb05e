// Package sealdata reads and writes the bytes of ICAO's visible digital seals
// (Doc 9303 part 13): C40 text, dates, tagged values, and the structure that gives
// a seal's length. No error holds any of a seal's content.
package sealdata

import (
	"errors"
	"strings"
	"time"
)

// c40Digits has the characters by their value. The first three are not characters.
const c40Digits = "\x00\x00\x00 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"

// c40Single starts a last pair that holds one character.
const c40Single = 0xfe

var errC40 = errors.New("it is not C40 text")

// Text decodes C40 (section 2.6).
func Text(data []byte) (string, error) {
	if len(data)%2 != 0 {
		return "", errC40
	}
	text := make([]byte, 0, len(data)/2*3)
	for ; len(data) > 0; data = data[2:] {
		last, value := len(data) == 2, int(data[0])<<8+int(data[1])-1
		switch {
		case last && data[0] == c40Single && strings.IndexByte(c40Digits[3:]+"<", data[1]-1) >= 0:
			text = append(text, data[1]-1)
		case value < 3*1600 || value >= 40*1600 || value/40%40 < 3:
			return "", errC40
		case value%40 >= 3:
			text = append(text, c40Digits[value/1600], c40Digits[value/40%40], c40Digits[value%40])
		case last && value%40 == 0:
			text = append(text, c40Digits[value/1600], c40Digits[value/40%40])
		default:
			return "", errC40
		}
	}
	return string(text), nil
}

// EncodeText is the inverse of Text. It writes the filler "<" as a space.
func EncodeText(text string) ([]byte, error) {
	text = strings.ReplaceAll(text, "<", " ")
	if strings.Trim(text, c40Digits[3:]) != "" {
		return nil, errors.New("a seal's text may have only the letters A to Z, digits and spaces")
	}
	var data []byte
	for ; len(text) > 1; text = text[min(3, len(text)):] {
		value := 0
		for _, c := range []byte(text + "\x00")[:3] {
			value = 40*value + strings.IndexByte(c40Digits, c)
		}
		data = append(data, byte((value+1)>>8), byte(value+1))
	}
	if text != "" {
		data = append(data, c40Single, text[0]+1)
	}
	return data, nil
}

// DateSize is the length of a date.
const DateSize = 3

// DateNumber returns a date as the number MMDDYYYY, whether or not there is such a day.
func DateNumber(data [DateSize]byte) int { return int(data[0])<<16 | int(data[1])<<8 | int(data[2]) }

// Date decodes a date (section 2.3.1), as its midnight in UTC.
func Date(data [DateSize]byte) (time.Time, error) {
	n := DateNumber(data)
	month, day := time.Month(n/1e6), n/1e4%100
	date := time.Date(n%1e4, month, day, 0, 0, 0, 0, time.UTC)
	if date.Month() != month || date.Day() != day {
		return time.Time{}, errors.New("it is not a day of the calendar")
	}
	return date, nil
}

// EncodeDate is the inverse of Date.
func EncodeDate(date time.Time) []byte {
	n := int(date.Month())*1e6 + date.Day()*1e4 + date.Year()
	return []byte{byte(n >> 16), byte(n >> 8), byte(n)}
}
