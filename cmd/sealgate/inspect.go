package main

import (
	"context"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

type inspectCommand struct {
	JSON bool   `help:"Print one line of JSON for each code."`
	File string `arg:"" optional:"" default:"-" help:"Text, a picture, a PDF, a wallet pass, a health card file or a trust file; - is standard input."`
}

type inspection struct {
	// Verified is always false, so that no program takes this for a verdict.
	Verified bool               `json:"verified"`
	Format   credential.Format  `json:"format,omitzero"`
	Layers   []credential.Layer `json:"layers"`
	Error    string             `json:"error,omitzero"`
}

func (i *inspectCommand) Run(ctx context.Context, c *console) error {
	data, err := c.readWith(ctx, i.File, readCodeOrTrust)
	if err != nil {
		return inputError(i.File, err)
	}
	switch file, err := explainTrust(i.File, data); {
	case err != nil:
		return err
	case file != nil && i.JSON:
		return c.json(file)
	case file != nil:
		c.showTrustFile(file)
		return nil
	}
	codes, err := codesIn(ctx, i.File, data, nil)
	if err != nil {
		return err
	}
	show, status := c.showInspection, exitStatus(0)
	if i.JSON {
		show = func(found inspection) error { return c.json(found) }
	}
	for _, code := range pipeline.Gather(codes) {
		var found inspection
		if found.Format, found.Layers, err = pipeline.Inspect(code); err != nil {
			found.Error, status = err.Error(), 1
		}
		if err := show(found); err != nil {
			return err
		}
	}
	return status
}

func (c *console) showInspection(found inspection) error {
	style := verdicttext.StyleFor(c.out)
	fmt.Fprintln(c.out, style.Warn("UNVERIFIED:"), `anyone could have written what follows. "sealgate verify" checks the signature.`)
	if found.Format != "" {
		fmt.Fprintln(c.out, "Format:", verdicttext.Code(&pipeline.Verdict{Format: found.Format}))
	}
	for _, layer := range found.Layers {
		value, err := json.Marshal(layer.Value,
			jsontext.WithIndentPrefix("  "), jsontext.WithIndent("  "), jsontext.AllowInvalidUTF8(true), json.Deterministic(true))
		if err != nil {
			return err
		}
		fmt.Fprintf(c.out, "\n%s\n  %s\n", layer.Name, sanitize.JSON(value))
	}
	if found.Error != "" {
		fmt.Fprintf(c.out, "\n%s\n", style.Bad(sanitize.Text(found.Error)))
	}
	return nil
}
