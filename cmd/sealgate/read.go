package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sealgate/sealgate/internal/scanner/codefile"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/scanner/vision"
)

type readCommand struct {
	JSON   bool     `help:"Print one line of JSON for each image."`
	Video  bool     `help:"Read the images as a camera's frames: faster, with fewer retries."`
	Images []string `arg:"" name:"image" help:"PNG, JPEG, GIF, WebP, HEIC, PDF, .pkpass or .smart-health-card files, or - for standard input."`
}

type imageReport struct {
	Input     string      `json:"input"`
	Codes     []imageCode `json:"codes"`
	ElapsedUS int64       `json:"elapsed_us"`
	Error     string      `json:"error,omitempty"`
}

type imageCode struct {
	Text      string `json:"text"`
	Symbology string `json:"symbology"`
	Bytes     []byte `json:"bytes_base64,omitzero"` // only where they are not the text's
}

// Run reads every image, even after a failure. The status is 2 if one could not be opened,
// else 1 if one held no code.
func (r *readCommand) Run(ctx context.Context, c *console) error {
	reader := vision.Reader{Video: r.Video}
	var status exitStatus
	for _, name := range r.Images {
		if ctx.Err() != nil {
			return errors.New("interrupted before all the images were read")
		}
		report := c.readImage(ctx, &reader, name)
		if report.Error != "" {
			fmt.Fprintf(c.err, "%s: %s\n", sanitize.Text(name), sanitize.Text(report.Error))
			status = 2
		} else if len(report.Codes) == 0 {
			status = max(status, 1)
		}
		var err error
		if r.JSON {
			err = c.json(report)
		} else {
			err = report.print(c.out)
		}
		if err != nil {
			return err
		}
	}
	return status
}

func (c *console) readImage(ctx context.Context, reader *vision.Reader, name string) imageReport {
	data, err := c.readInput(ctx, name)
	if err != nil {
		return imageReport{Input: name, Error: textfile.Cause(err).Error()} // the report names the file already
	}
	codes, elapsed, err := codefile.Read(ctx, reader, data)
	if err != nil {
		return imageReport{Input: name, Error: err.Error()}
	}
	report := imageReport{Input: name, ElapsedUS: elapsed.Microseconds()}
	for _, code := range codes {
		shown := imageCode{Text: code.Text, Symbology: code.Symbology}
		if code.Text != string(code.Data) {
			shown.Bytes = code.Data
		}
		report.Codes = append(report.Codes, shown)
	}
	return report
}

func (r imageReport) print(out io.Writer) error {
	var lines []byte
	name := sanitize.Text(r.Input)
	if len(r.Codes) == 0 && r.Error == "" {
		lines = fmt.Appendf(lines, "%s: no QR, Aztec, DataMatrix or PDF417 code found\n", name)
	}
	for _, code := range r.Codes {
		lines = fmt.Appendf(lines, "%s: %s: %s\n", name, code.Symbology, sanitize.Text(code.Text))
		if code.Bytes != nil {
			lines = fmt.Appendf(lines, "  bytes: %x\n", code.Bytes)
		}
	}
	_, err := out.Write(lines)
	return err
}
