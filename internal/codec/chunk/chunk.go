// Package chunk reads the header by which a barcode says that it is one part of
// a longer code. Package formats has each format's header.
package chunk

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/codec/scanerr"
	"github.com/sealgate/sealgate/internal/platform/limits"
)

var errNoHeader = errors.New("it does not say which part of how many it is")

// Cut returns a part's index, counted from 0, and the piece after its header.
func Cut(text []byte) (index, total int, piece []byte, err error) {
	f := formats.ByPart(text)
	if f == nil {
		return 0, 0, nil, errNoHeader
	}
	header := f.Parts.Header.FindSubmatch(text)
	if header == nil {
		return 0, 0, nil, errNoHeader
	}
	number := func(group string) int {
		n, _ := strconv.Atoi(string(header[f.Parts.Header.SubexpIndex(group)])) // the patterns allow no overflow
		return n
	}
	index, total = number("index")-f.Parts.FirstIndex, number("total")
	switch {
	case total > limits.Parts:
		return 0, 0, nil, scanerr.Permanent(fmt.Errorf("the code has more parts than the limit of %d", limits.Parts))
	case index < 0 || index >= total:
		return 0, 0, nil, fmt.Errorf("it calls itself part %d of %d", index+1, total)
	}
	return index, total, text[len(header[0]):], nil
}

// Opens reports whether text starts with a valid header.
func Opens(text []byte) bool {
	_, _, _, err := Cut(text)
	return err == nil
}
