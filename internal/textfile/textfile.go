// Package textfile reads text as editors and shells really save it.
package textfile

import (
	"bytes"
	"encoding/binary"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	bom    = "\ufeff"
	dosEOF = "\x1a"
)

// UTF8 returns data in UTF-8 with no byte-order mark. UTF-16 and UTF-32 are
// converted, with or without a mark. Anything else, binary data included,
// comes back unchanged.
func UTF8(data []byte) []byte {
	if wide := wideEncoding(data); wide != nil {
		if decoded, err := wide.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	for bytes.HasPrefix(data, []byte(bom)) {
		data = data[len(bom):]
	}
	return data
}

// Clean is UTF8 for data known to be text: it also ends each line in LF alone
// and drops a DOS end-of-file mark.
func Clean(data []byte) []byte {
	data = bytes.TrimSuffix(UTF8(data), []byte(dosEOF))
	if bytes.IndexByte(data, '\r') < 0 {
		return data
	}
	for _, ending := range []string{"\r\r\n", "\r\n", "\r"} {
		data = bytes.ReplaceAll(data, []byte(ending), []byte("\n"))
	}
	return data
}

// InvalidLine returns the number of the first line that is not UTF-8, or 0.
func InvalidLine(data []byte) int {
	number := 0
	for line := range bytes.Lines(data) {
		if number++; !utf8.Valid(line) {
			return number
		}
	}
	return 0
}

func wideEncoding(data []byte) encoding.Encoding {
	switch {
	case startsWide(data, 4, func(b []byte) uint32 { return binary.LittleEndian.Uint32(b) }):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case startsWide(data, 4, func(b []byte) uint32 { return binary.BigEndian.Uint32(b) }):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case startsWide(data, 2, func(b []byte) uint32 { return uint32(binary.LittleEndian.Uint16(b)) }):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case startsWide(data, 2, func(b []byte) uint32 { return uint32(binary.BigEndian.Uint16(b)) }):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// startsWide reports whether data opens with a byte-order mark, or with three
// ASCII characters, in units of the given width.
func startsWide(data []byte, width int, unit func([]byte) uint32) bool {
	if len(data) >= width && unit(data) == 0xfeff {
		return true
	}
	if len(data) < 3*width {
		return false
	}
	for i := range 3 {
		if u := unit(data[i*width:]); u < '\t' || u >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
