package limits

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// ErrTooLarge means that the input is longer than Download. It continues a
// sentence such as "the file is".
var ErrTooLarge = fmt.Errorf("larger than the limit of %d MiB", Download>>20)

// ReadAll reads r to its end, up to Download bytes. length is the expected size,
// or -1 if unknown. reserve, if not nil, is called before each allocation with
// the total that will then be held, and may block or fail.
func ReadAll(r io.Reader, length int64, reserve func(total int) error) ([]byte, error) {
	const firstChunk, maxChunk = 4 << 10, 4 << 20
	if length > Download {
		return nil, ErrTooLarge
	}
	size := firstChunk
	if length >= 0 {
		size = int(length) + 1 // the extra byte lets the same chunk reach EOF
	}
	var chunks [][]byte // a doubling buffer would peak at three times the size
	var err error
	for total := 0; err == nil; size = min(2*size, maxChunk) {
		if reserve != nil {
			if err := reserve(total + size); err != nil {
				return nil, err
			}
		}
		// io.ReadFull would make a normal end look like a truncated download.
		chunk, filled := make([]byte, min(size, Download+1-total)), 0
		for filled < len(chunk) && err == nil {
			var n int
			n, err = r.Read(chunk[filled:])
			filled += n
		}
		chunks, total = append(chunks, chunk[:filled]), total+filled
		if total > Download {
			return nil, ErrTooLarge
		}
	}
	switch {
	case !errors.Is(err, io.EOF):
		return nil, err
	case len(chunks) == 1:
		return chunks[0], nil
	}
	return slices.Concat(chunks...), nil
}
