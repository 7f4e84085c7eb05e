package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"

	"github.com/sealgate/sealgate/internal/limit"
	"github.com/sealgate/sealgate/internal/picture"
	"github.com/sealgate/sealgate/internal/report"
	"github.com/sealgate/sealgate/internal/textfile"
)

// scannerPrefix is the AIM identifier of a QR, Aztec or DataMatrix code, and an
// ECI after it, as in a file captured from a scanner's port.
var scannerPrefix = regexp.MustCompile(`^[\s\x02]*\](?:[Qd]\d|z[\dA-C])(?:\\\d{6})?`)

// codes returns the codes in a file, or on standard input for "-": those that
// a picture shows, or else its text as one code.
func (c *console) codes(ctx context.Context, name string) ([][]byte, error) {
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
	if !picture.Is(data) {
		return [][]byte{scannerPrefix.ReplaceAll(textfile.Clean(data), nil)}, nil
	}
	codes, err := picture.Codes(data)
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
	} else if report.IsTerminal(in) {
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

// readBounded reads a whole picture, but of text only enough to show that it is
// over the limit for a scan, even in UTF-32.
func readBounded(in io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(in, 8*limit.Scan))
	if err != nil || len(data) < 8*limit.Scan || !picture.Is(data) {
		return data, err
	}
	rest, err := io.ReadAll(io.LimitReader(in, limit.Download))
	if len(data)+len(rest) > limit.Download {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", limit.Download>>20)
	}
	return append(data, rest...), err
}
