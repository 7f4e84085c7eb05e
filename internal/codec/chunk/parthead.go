// Package chunk reads the head by which a barcode says that it is a part of a
// longer code: a frame of SafeIsland's animated series, or a chunk of a SMART
// Health Card.
package chunk

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

var (
	frame = regexp.MustCompile(`^multi\|w3cvc\|([0-9]{1,9})\|([0-9]{1,9})\|`)
	chunk = regexp.MustCompile(`^(?i:shc):/([0-9]{1,9})/([0-9]{1,9})/`)

	errNoHead = errors.New("it does not say which part of how many it is")
)

// Cut returns a part's place, counted from 0, and the piece after its head.
func Cut(text []byte) (index, total int, piece []byte, err error) {
	number := func(digits []byte) int {
		n, _ := strconv.Atoi(string(digits)) // the patterns allow no overflow
		return n
	}
	if head := frame.FindSubmatch(text); head != nil {
		total, index, piece = number(head[1]), number(head[2]), text[len(head[0]):]
	} else if head := chunk.FindSubmatch(text); head != nil {
		total, index, piece = number(head[2]), number(head[1])-1, text[len(head[0]):]
	} else {
		return 0, 0, nil, errNoHead
	}
	switch {
	case total > limits.Parts:
		return 0, 0, nil, fmt.Errorf("the code has more parts than the limit of %d", limits.Parts)
	case index < 0 || index >= total:
		return 0, 0, nil, fmt.Errorf("it calls itself part %d of %d", index+1, total)
	}
	return index, total, piece, nil
}

// Opens reports whether text starts with a sound head.
func Opens(text []byte) bool {
	_, _, _, err := Cut(text)
	return err == nil
}
