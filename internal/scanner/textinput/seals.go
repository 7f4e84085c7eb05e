package textinput

import (
	"bytes"
	"slices"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/scanner/framing"
)

// sealStart returns where the first line that is a seal starts, and where the seal does, after any
// BOM and scanner's prefix. They are -1 if there is none.
func sealStart(data []byte) (line, seal int) {
	for text := range bytes.Lines(data) {
		rest := bytes.TrimPrefix(text, []byte("\ufeff"))
		if prefix := scannerPrefix.FindIndex(rest); prefix != nil && prefix[0] == 0 {
			rest = rest[prefix[1]:]
		}
		if rest = bytes.TrimLeft(rest, " \t\r\x02"); sealdata.Starts(rest) {
			return line, line + len(text) - len(rest)
		}
		line += len(text)
	}
	return -1, -1
}

// HasSeal reports whether a line of data starts a seal.
func HasSeal(data []byte) bool {
	_, start := sealStart(data)
	return start >= 0
}

// capturedSeal returns the seal in data that is one seal with a scanner's prefix and terminator, or else nil.
func capturedSeal(data []byte) []byte {
	end, extent := framing.SealEnd(data, nil)
	if extent != sealdata.Whole || len(bytes.Trim(data[end:], "\r\n\t\x03\x04")) > 0 {
		return nil
	}
	return framing.Whole(data[:end], nil).Data
}

// withSeals is Codes for data in which a seal may be, whose bytes must stay as they are. Other codes
// may be on the lines around it. Anything else after it stays with it, and makes it malformed.
func (c *chooser) withSeals(data []byte) (codes [][]byte) {
	line, start := sealStart(data)
	if start < 0 {
		return c.inText(data)
	}
	if len(bytes.TrimSpace(data[:line])) > 0 {
		codes = slices.DeleteFunc(c.inText(data[:line]), func(code []byte) bool { return c.isProse(string(code)) })
	}
	data = data[start:]
	size, extent := sealdata.Measure(data)
	rest := bytes.TrimLeft(data[size:], "\r\n")
	next, _ := sealStart(rest)
	if extent == sealdata.Whole && len(rest) > 0 && (next == 0 || size+len(rest) < len(data)) {
		if more := c.withSeals(rest); !c.isProse(string(more[0])) {
			return slices.Concat(codes, [][]byte{data[:size]}, more)
		}
	}
	return append(codes, data)
}
