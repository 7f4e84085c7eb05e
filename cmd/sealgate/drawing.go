package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

type drawingFlags struct {
	Output    string `short:"o" placeholder:"FILE" help:"Write a .png, .svg, .gif, .txt or .bin file (default: text on standard output)."`
	Symbology string `enum:",qr,aztec,datamatrix,pdf417" default:"" placeholder:"NAME" help:"Draw a qr, aztec, datamatrix or pdf417 code (default: qr; datamatrix for a vds, pdf417 for a pass)."`
}

func (f *drawingFlags) kind() string { return strings.ToLower(filepath.Ext(f.Output)) }

// check validates the flags before anything is signed or posted. Limiting the file extension
// also keeps a mistyped name from overwriting a key.
func (f *drawingFlags) check() error {
	switch picture := slices.Contains([]string{".png", ".svg", ".gif"}, f.kind()); {
	case !picture && f.Output != "" && f.kind() != ".txt" && f.kind() != ".bin":
		return errors.New("--output: the name must end in .png, .svg, .gif, .txt or .bin")
	case !picture && f.Symbology != "":
		return errors.New("--symbology is for a picture; give --output, such as code.png")
	}
	return nil
}

// write outputs the codes as lines of text, as the frames of a GIF, or as one picture each,
// numbered if there are several. The symbology is the default for text.
func (f *drawingFlags) write(c *console, codes []string, symbology string) error {
	text := strings.Join(codes, "\n") + "\n"
	binary := sealdata.Starts([]byte(text))
	if binary {
		text, symbology = codes[0], specimen.DataMatrix
	}
	switch f.kind() {
	case "":
		if binary && verdicttext.IsTerminal(c.out) {
			return errors.New("a seal is bytes, which a terminal cannot show; give --output, such as visa.png or visa.bin")
		}
		_, err := io.WriteString(c.out, text)
		return err
	case ".txt", ".bin":
		return os.WriteFile(f.Output, []byte(text), 0o644)
	}
	symbols := make([]specimen.Symbol, len(codes))
	for i, code := range codes {
		var err error
		if symbols[i], err = specimen.Encode(code, cmp.Or(f.Symbology, symbology)); err != nil {
			return fmt.Errorf("%w; try another --symbology, --cref for a VDS-NC, or --parts for SafeIsland", err)
		}
	}
	if f.kind() == ".gif" {
		loop, err := specimen.GIF(symbols)
		if err != nil {
			return err
		}
		return os.WriteFile(f.Output, loop, 0o644)
	}
	for i, symbol := range symbols {
		name := f.Output
		if suffix := filepath.Ext(name); len(symbols) > 1 {
			name = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(name, suffix), i+1, suffix)
		}
		if err := f.draw(name, symbol); err != nil {
			return err
		}
	}
	return nil
}

func (f *drawingFlags) draw(name string, symbol specimen.Symbol) error {
	if f.kind() == ".svg" {
		return os.WriteFile(name, []byte(symbol.SVG(issuer.Module)+"\n"), 0o644)
	}
	picture, err := symbol.PNG()
	if err != nil {
		return err
	}
	return os.WriteFile(name, picture, 0o644)
}
