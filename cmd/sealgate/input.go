package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/trust"
)

// codes returns the codes in a file, or on standard input for "-": those that
// a picture shows, or else those in its text. The snapshot may be nil.
func (c *console) codes(ctx context.Context, name string, snapshot *trust.Snapshot) ([][]byte, error) {
	data, err := c.readInput(ctx, name)
	if name == "-" {
		name = "standard input"
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w; name a text file or a picture, or - for standard input", name, pathErr.Err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if !imagefile.Is(data) {
		return textinput.Codes(data, snapshot), nil
	}
	codes, err := imagefile.Codes(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return codes, nil
}

func (c *console) readInput(ctx context.Context, name string) ([]byte, error) {
	in := c.in
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		in = file
	} else if verdicttext.IsTerminal(in) {
		fmt.Fprintln(c.err, "Paste or scan a code, then press Enter and Ctrl-D.")
	}
	var data []byte
	done := make(chan error, 1)
	go func() { // a read cannot be cancelled, but Ctrl-C must end the command
		var err error
		data, err = readBounded(in)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, errors.New("interrupted")
	case err := <-done:
		return data, err
	}
}

// readBounded reads a whole picture, but of anything else only enough to show that
// it is over the limit for text.
func readBounded(in io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(in, textinput.MostBytes+1))
	if err != nil || len(data) <= textinput.MostBytes || !imagefile.IsReadable(data) {
		return data, err
	}
	// In pieces, so that an endless stream is not copied over and over.
	pieces := [][]byte{data}
	for size := len(data); size <= limits.Download; {
		piece := make([]byte, 1<<20)
		n, err := io.ReadFull(in, piece)
		pieces, size = append(pieces, piece[:n]), size+n
		switch ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); {
		case ended && size <= limits.Download:
			return slices.Concat(pieces...), nil
		case !ended && err != nil:
			return nil, err
		}
	}
	return nil, fmt.Errorf("the file is larger than the limit of %d MiB", limits.Download>>20)
}
