package sealdata

import (
	"bytes"
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

// The bytes that give a seal its structure (sections 2.2 and 2.4).
const (
	Magic        = 0xdc
	Version3     = 0x02
	Version4     = 0x03
	TagSignature = 0xff
)

// magicUTF8 starts a seal that a tool has saved as text, with a character for each byte.
const magicUTF8 = "\u00dc"

// Seal is a seal split into its parts, which refer to its bytes.
type Seal struct {
	// Version is the header's: 3 or 4.
	Version int
	// State has up to three letters. Signer is a country and a common name, of two characters each.
	// Serial is the serial number of the signer's certificate, in hex.
	State, Signer, Serial string
	IssuedOn, SignedOn    [DateSize]byte
	// Profile is the feature definition, then the document category.
	Profile  uint16
	Features []Element
	// Signed are the bytes that Signature covers.
	Signed, Signature []byte
}

// Starts reports whether data starts as a seal does, in bytes or as UTF-8. No text starts so.
func Starts(data []byte) bool {
	rest, found := bytes.CutPrefix(data, []byte{Magic})
	if !found {
		rest, found = bytes.CutPrefix(data, []byte(magicUTF8))
	}
	return found && len(rest) > 0 && (rest[0] == Version3 || rest[0] == Version4)
}

// Extent is what the start of a stream of bytes says about a seal.
type Extent uint8

// The results of Measure.
const (
	NoSeal  Extent = iota // it does not start as a seal
	Partial               // more bytes are needed, perhaps even to tell whether it is one
	Whole                 // the seal is all there
	Damaged               // it starts as a seal, but its structure gives no length
)

// Measure tells whether a stream starts with a seal, in bytes or as UTF-8. If the seal is
// Whole, size is how many of the stream's bytes it has.
func Measure(stream []byte) (size int, extent Extent) {
	switch start := string(stream[:min(len(stream), 3)]); {
	case start == "\xdc" || start != "" && strings.HasPrefix(magicUTF8, start):
		return 0, Partial
	case !Starts(stream):
		return 0, NoSeal
	}
	data, open := raw(stream)
	for _, form := range forms(data) {
		rest, err := new(Seal).read(data, form)
		if errors.Is(err, ErrShort) && open && len(stream) < limits.Scan {
			return 0, Partial
		}
		if size = len(data) - len(rest); err != nil {
			continue
		}
		if stream[0] != Magic {
			for _, b := range data[:size] {
				size += int(b >> 7)
			}
		}
		return size, Whole
	}
	return 0, Damaged
}

// raw returns the bytes of a seal. Of one in UTF-8 it takes the characters that stand for
// bytes, and open is false if anything else follows them.
func raw(text []byte) (data []byte, open bool) {
	if text[0] == Magic {
		return text, true
	}
	for len(text) > 0 {
		switch lead := text[0]; {
		case lead < 0x80:
			data, text = append(data, lead), text[1:]
		case lead&^1 == 0xc2 && len(text) > 1 && text[1]&0xc0 == 0x80:
			data, text = append(data, lead<<6|text[1]&0x3f), text[2:]
		default:
			return data, lead&^1 == 0xc2 && len(text) == 1
		}
	}
	return data, true
}

// Parse splits a seal. Nothing but the end of a line may follow it, since that would be
// unsigned. With an error, the seal has the parts that could be read.
func Parse(text []byte) (*Seal, error) {
	if !Starts(text) {
		return &Seal{}, errors.New("it does not start as a seal")
	}
	data, open := raw(text)
	if !open {
		return &Seal{}, errors.New("its bytes have been changed by saving it as text")
	}
	var best *Seal
	var cause error
	for _, form := range forms(data) {
		s := &Seal{}
		rest, err := s.read(data, form)
		if err == nil && len(bytes.Trim(rest, "\r\n")) > 0 {
			err = errors.New("there are bytes after its signature")
		}
		if err == nil {
			return s, nil
		}
		if best == nil || best.Serial == "" && s.Serial != "" {
			best, cause = s, err
		}
	}
	return best, cause
}

// form is a way to write the serial number: after a count of its digits in this base, or
// fixed at five digits.
type form int

const (
	fixed        form = 0
	countDecimal form = 10
	countHex     form = 16
)

// forms returns those to try, in order. Under version 4, Germany has also counted in
// decimal, and kept the form of version 3.
func forms(data []byte) []form {
	if data[1] == Version3 {
		return []form{fixed}
	}
	return []form{countHex, countDecimal, fixed}
}

func (s *Seal) read(data []byte, f form) (rest []byte, err error) {
	if rest, err = s.readHeader(data, f); err != nil {
		return nil, err
	}
	s.Features = make([]Element, 0, 6)
	for len(rest) == 0 || rest[0] != TagSignature {
		var feature Element
		if feature, rest, err = cut(rest, s.Version == 4); err != nil {
			return nil, err
		}
		s.Features = append(s.Features, feature)
	}
	s.Signed = data[:len(data)-len(rest)]
	signature, rest, err := Cut(rest)
	s.Signature = signature.Value
	return rest, err
}

var errReference = errors.New("its header names no signer")

func (s *Seal) readHeader(data []byte, f form) (rest []byte, err error) {
	const stateAt, signerAt, serialAt, tail = 2, 4, 8, 2*DateSize + 2
	if len(data) < serialAt {
		return nil, ErrShort
	}
	state, stateErr := Text(data[stateAt:signerAt])
	start, err := Text(data[signerAt:serialAt])
	if cmp.Or(stateErr, err) != nil || len(start) != 6 {
		return nil, errReference
	}
	serial, digits := start[4:], 3
	if f != fixed {
		count, err := strconv.ParseUint(serial, int(f), 8)
		if serial, digits = "", int(count); err != nil || count == 0 {
			return nil, errReference
		}
	}
	// What has arrived is checked first, so that a wrong form does not wait for more.
	end := serialAt + (digits+2)/3*2
	more, err := Text(data[serialAt:min(end, len(data)&^1)])
	more = strings.TrimRight(more, " ")
	switch serial += more; {
	case err != nil || strings.Trim(serial, "0123456789ABCDEF") != "":
		return nil, errReference
	case len(data) >= end && len(more) != digits:
		return nil, errReference
	case len(data) < end+tail:
		return nil, ErrShort
	}
	rest = data[end:]
	s.Version, s.State, s.Signer, s.Serial = int(data[1])+1, strings.Trim(state, " <"), start[:4], serial
	s.IssuedOn, s.SignedOn, s.Profile = [DateSize]byte(rest), [DateSize]byte(rest[DateSize:]), uint16(rest[6])<<8|uint16(rest[7])
	return rest[tail:], nil
}
