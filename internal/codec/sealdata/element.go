package sealdata

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

// ErrShort means that the data ends before its own lengths say.
var ErrShort = errors.New("it is cut short")

// Element is a value with its tag, such as a feature of a seal.
type Element struct {
	Tag   byte
	Value []byte
}

// Cut reads an element with a DER length, and returns what follows it. A tag is always
// one byte, so this is not ASN.1.
func Cut(data []byte) (e Element, rest []byte, err error) { return cut(data, true) }

// cut reads a length of one plain byte unless der is set.
func cut(data []byte, der bool) (e Element, rest []byte, err error) {
	if len(data) < 2 {
		return e, nil, ErrShort
	}
	size, rest := int(data[1]), data[2:]
	if der && size >= 0x80 {
		digits := size - 0x80
		if digits < 1 || digits > 4 {
			return e, nil, fmt.Errorf("the length of tag %02X is not in DER", data[0])
		}
		if len(rest) < digits {
			return e, nil, ErrShort
		}
		size = 0
		for _, digit := range rest[:digits] {
			if size = size<<8 | int(digit); size > limits.Scan {
				return e, nil, fmt.Errorf("tag %02X is longer than any barcode", data[0])
			}
		}
		rest = rest[digits:]
	}
	if len(rest) < size {
		return e, nil, ErrShort
	}
	return Element{data[0], rest[:size:size]}, rest[size:], nil
}

// Elements reads a list of elements that fills data.
func Elements(data []byte) (list []Element, err error) {
	for len(data) > 0 {
		var e Element
		if e, data, err = Cut(data); err != nil {
			return list, err
		}
		list = append(list, e)
	}
	return list, nil
}

// Append adds elements to data, with DER lengths.
func Append(data []byte, elements ...Element) []byte {
	for _, e := range elements {
		size := bytes.TrimLeft(binary.BigEndian.AppendUint32(nil, uint32(len(e.Value))), "\x00")
		if len(e.Value) < 0x80 {
			data = append(data, e.Tag, byte(len(e.Value)))
		} else {
			data = append(append(data, e.Tag, 0x80+byte(len(size))), size...)
		}
		data = append(data, e.Value...)
	}
	return data
}
