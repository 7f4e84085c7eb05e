// Package textfile reads text as editors and shells really save it.
package textfile

import (
	"bytes"
	"encoding/binary"
	"io"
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
	text, _ := convert(data)
	return text
}

// convert also reports whether the text is a copy.
func convert(data []byte) (text []byte, copied bool) {
	if wide := wideEncoding(data); wide != nil {
		decoded := func() io.Reader { return wide.NewDecoder().Reader(bytes.NewReader(data)) }
		// Measure first, since a growing buffer would take twice the memory.
		if size, err := io.Copy(io.Discard, decoded()); err == nil {
			text = make([]byte, size)
			_, _ = io.ReadFull(decoded(), text) // the same read has just succeeded
			data, copied = text, true
		}
	}
	for bytes.HasPrefix(data, []byte(bom)) {
		data = data[len(bom):]
	}
	return data, copied
}

// Clean is UTF8 for data known to be text: it also ends each line in LF alone
// and drops a DOS end-of-file mark. It makes one copy at most.
func Clean(data []byte) []byte {
	data, copied := convert(data)
	if data = bytes.TrimSuffix(data, []byte(dosEOF)); bytes.IndexByte(data, '\r') < 0 {
		return data
	}
	text := data[:0] // in place: the write position never passes the read position
	if !copied {
		text = make([]byte, 0, len(data))
	}
	for {
		end := bytes.IndexByte(data, '\r')
		if end < 0 {
			return append(text, data...)
		}
		rest := bytes.TrimLeft(data[end:], "\r")
		if text = append(text, data[:end]...); !bytes.HasPrefix(rest, []byte("\n")) {
			for range len(data) - end - len(rest) {
				text = append(text, '\n')
			}
		}
		data = rest
	}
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
