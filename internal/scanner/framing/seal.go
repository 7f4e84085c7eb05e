package framing

import (
	"bytes"
	"compress/zlib"
	"encoding/base32"
	"io"
	"regexp"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/platform/limits"
)

// A visible digital seal may hold any byte and end in any, so only its own lengths tell its end.

// startsSeal is startsPayload for a seal. It reads the header, since a check byte before STX looks
// like a seal's first two bytes.
func startsSeal(b []byte) match {
	const header = 24 // up to the signer's reference, even in UTF-8
	switch _, extent := sealdata.Measure(b[:min(len(b), header)]); {
	case extent == sealdata.NoSeal, extent == sealdata.Damaged:
		return no
	case extent == sealdata.Partial && len(b) < header:
		return maybe
	}
	return yes
}

// opensSeal is startsSeal for a scan, which may have STX and a prefix.
func opensSeal(b []byte) match {
	b = bytes.TrimPrefix(b, []byte{stx})
	return startsSeal(b[parseScanPrefix(b).length:])
}

// cutSeal returns a copy of the seal that b starts with, and how many bytes of b it takes, if it is whole.
func (p scanPrefix) cutSeal(b []byte, idle bool) (seal []byte, used int, extent sealdata.Extent) {
	if p.eci && sealdata.Starts(b) {
		plain, ends, lone := undouble(b)
		size, extent := sealdata.Measure(plain)
		if extent == sealdata.Whole {
			return plain[:size], ends[size-1], extent
		}
		if !lone && !idle {
			return nil, 0, extent
		}
		// This scanner may announce ECI and double nothing.
	}
	size, extent := sealdata.Measure(b)
	return bytes.Clone(b[:size]), size, extent
}

// undouble undoes the ECI protocol's doubling of backslashes, and gives where each byte ends in b. It
// stops at a backslash that has no second one: lone is set if some other byte follows it.
func undouble(b []byte) (plain []byte, ends []int, lone bool) {
	for i := 0; i < len(b); i++ {
		if b[i] == '\\' {
			if i++; i == len(b) || b[i] != '\\' {
				return plain, ends, i < len(b)
			}
		}
		plain, ends = append(plain, b[i]), append(ends, i+1)
	}
	return plain, ends, false
}

// nextSeal is next for a body that starts as a seal. One that is cut short or damaged is still one scan.
func (p scanPrefix) nextSeal(c cutter) (*Frame, int) {
	seal, used, extent := p.cutSeal(c.b, c.idle)
	if extent == sealdata.Whole {
		return p.sealFrame(seal), used
	}
	for i := range c.b {
		if extent == sealdata.Partial && !c.idle {
			break
		}
		if end, stop := c.newScanAt(i); stop {
			return p.sealFrame(bytes.Clone(c.b[:end])), end
		}
	}
	if !c.idle {
		return nil, 0
	}
	return p.sealFrame(bytes.Clone(c.b)), len(c.b)
}

// wholeSeal is Whole for data that starts as a seal. Whatever follows the seal and is no terminator
// stays, so that the scan is refused.
func (p scanPrefix) wholeSeal(data []byte) Frame {
	seal, used, _ := p.cutSeal(data, true)
	rest := data[used:]
	if used > 0 {
		rest = trimEnd(withoutTrailer(rest), kindPrefixed)
	}
	return *p.sealFrame(append(seal, rest...))
}

func (p scanPrefix) sealFrame(seal []byte) *Frame {
	if len(seal) > limits.Scan {
		return &Frame{Damage: ErrTooLong}
	}
	return &Frame{Data: seal, Symbology: p.symbology, Known: true}
}

// unwrap splits a scan that a transport has delimited. aim is as for Whole.
func unwrap(scan, aim []byte) (opening header, head scanPrefix, body []byte) {
	opening, _ = headerOf(scan, true)
	if body = scan[len(opening.pattern):]; opening.framed {
		body = bytes.TrimLeft(body, "\r\n")
	}
	head = parseScanPrefix(body)
	if given := parseScanPrefix(aim); given.length > 0 {
		head.symbology, head.eci = given.symbology, given.eci || head.eci
	}
	return opening, head, body[head.length:]
}

// SealEnd tells whether the start of a scan holds a seal, and where that ends if it is whole. aim is as for Whole.
func SealEnd(scan, aim []byte) (end int, extent sealdata.Extent) {
	_, head, body := unwrap(scan, aim)
	if !sealdata.Starts(body) {
		return 0, sealdata.NoSeal
	}
	_, used, extent := head.cutSeal(body, false)
	return len(scan) - len(body) + used, extent
}

// An IDB is a seal as text: a prefix, a flag and Base32. idbStart is too long to occur by chance.
var (
	idbText  = regexp.MustCompile(`^[RN]DB1[A-D][A-Z2-7]*`)
	idbStart = regexp.MustCompile(`^[RN]DB1[A-D][A-Z2-7]{40}`)
)

func isIDB(b []byte) bool { return hasPrefix(b, "RDB1") || hasPrefix(b, "NDB1") }

// idbEnd returns the length of the signed IDB that b starts with, or 0 if it is not all there.
func idbEnd(b []byte) int {
	const flagAt, header, tagSignature = 4, 12, 0x7f
	text := idbText.Find(b)
	if text == nil {
		return 0
	}
	// Zeros fill the last group. The length that is returned shows whether any of them was needed.
	digits := append(bytes.Clone(text[flagAt+1:]), "AAAAAAA"...)
	data, _ := base32.StdEncoding.AppendDecode(nil, digits[:len(digits)&^7])
	var left int
	switch text[flagAt] {
	case 'B':
		rest := data[min(header, len(data)):]
		for element := (sealdata.Element{}); element.Tag != tagSignature; {
			var err error
			if element, rest, err = sealdata.Cut(rest); err != nil {
				return 0
			}
		}
		left = len(rest)
	case 'D':
		packed := bytes.NewReader(data)
		inflated, err := zlib.NewReader(packed)
		if err != nil {
			return 0
		}
		if n, err := io.CopyN(io.Discard, inflated, limits.Scan); n == limits.Scan || err != io.EOF { //nolint:errorlint // CopyN returns io.EOF itself
			return 0
		}
		left = packed.Len()
	default:
		return 0
	}
	end := flagAt + 1 + ((len(data)-left)*8+4)/5
	if end > len(text) || hasPrefix(b[end:], "=") {
		return 0
	}
	return end
}
