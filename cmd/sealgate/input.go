package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/scanner/codefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/trust"
)

// codes returns the codes in a file, or on standard input for "-". The snapshot may be nil.
func (c *console) codes(ctx context.Context, name string, snapshot *trust.Snapshot) ([][]byte, error) {
	data, err := c.readInput(ctx, name)
	if err != nil {
		return nil, inputError(name, err)
	}
	return codesIn(ctx, name, data, snapshot)
}

// inputError names the input that cannot be read.
func inputError(name string, err error) error {
	if name == "-" {
		name = "standard input"
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w; name a text file or a picture, or - for standard input", name, pathErr.Err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

func codesIn(ctx context.Context, name string, data []byte, snapshot *trust.Snapshot) ([][]byte, error) {
	codes, err := codefile.Codes(ctx, data, snapshot)
	if err != nil {
		return nil, inputError(name, err)
	}
	return codes, nil
}

// openFile opens a file, or standard input for "-". A blocked read cannot be cancelled, so the
// content comes through a pipe that Ctrl-C closes.
func (c *console) openFile(ctx context.Context, name string) (_ io.ReadCloser, err error) {
	source := io.NopCloser(c.in)
	if name != "-" {
		if source, err = os.Open(name); err != nil {
			return nil, err
		}
	}
	read, write := io.Pipe()
	context.AfterFunc(ctx, func() { write.CloseWithError(errors.New("interrupted")) })
	go func() {
		defer source.Close()
		_, err := io.Copy(write, struct{ io.Reader }{source}) // hides WriteTo, which rewords read errors
		write.CloseWithError(err)
	}()
	return read, nil
}

func (c *console) readInput(ctx context.Context, name string) ([]byte, error) {
	return c.readWith(ctx, name, readTextOrPicture)
}

func (c *console) readWith(ctx context.Context, name string, read func(io.Reader) ([]byte, error)) ([]byte, error) {
	in, err := c.openFile(ctx, name)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if name == "-" && verdicttext.IsTerminal(c.in) {
		fmt.Fprintln(c.err, "Paste or scan a code, then press Enter and Ctrl-D.")
	}
	return read(in)
}

// readTextOrPicture reads a whole picture, document or pass, but of anything else only enough
// to show that it is over the limit for text.
func readTextOrPicture(in io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(in, textinput.MaxBytes+1))
	if err != nil || len(data) <= textinput.MaxBytes || !codefile.IsLong(data) {
		return data, err
	}
	data, err = limits.ReadAll(io.MultiReader(bytes.NewReader(data), in), -1, nil)
	if errors.Is(err, limits.ErrTooLarge) {
		return nil, fmt.Errorf("the file is %w", err)
	}
	return data, err
}
