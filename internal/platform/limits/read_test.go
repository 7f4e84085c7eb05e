package limits

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestReadAll(t *testing.T) {
	text := strings.Repeat("0123456789", 5000)
	errRefused := errors.New("refused")
	for name, c := range map[string]struct {
		end     error
		length  int64
		reserve func(int) error
		want    error
	}{
		"unknown length":   {end: io.EOF, length: -1},
		"stated length":    {end: io.EOF, length: int64(len(text))},
		"understated":      {end: io.EOF, length: 10},
		"stated too large": {end: io.EOF, length: Download + 1, want: ErrTooLarge},
		"truncated":        {end: io.ErrUnexpectedEOF, length: -1, want: io.ErrUnexpectedEOF},
		"reserve fails":    {end: io.EOF, length: -1, reserve: func(int) error { return errRefused }, want: errRefused},
	} {
		got, err := ReadAll(io.MultiReader(strings.NewReader(text), iotest.ErrReader(c.end)), c.length, c.reserve)
		if !errors.Is(err, c.want) || (string(got) == text) != (c.want == nil) {
			t.Errorf("%s: got %d bytes and %v, want the error %v", name, len(got), err, c.want)
		}
	}
}
