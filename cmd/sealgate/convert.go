package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/issuer/convert"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/trust"
)

type convertCommand struct {
	To string `required:"" enum:"dcc,vds-nc" placeholder:"FORMAT" help:"Make dcc or vds-nc."`
	signerFlags
	basisFlags
	drawingFlags
	Issuer string `placeholder:"NAME" help:"The issuer's name, where the source has none."`
	Maker  string `placeholder:"CODE" help:"The vaccine's maker, where the source names none that the guide knows."`

	Seal struct {
		VDSVersion     int               `name:"vds-version" enum:"1,2" default:"2" placeholder:"N" help:"The version of a proof of vaccination, 1 or 2 (default: 2)."`
		ID             string            `placeholder:"ID" help:"The new uvci or urci (default: random)."`
		DocumentType   string            `placeholder:"TYPE" help:"The holder's document: P, A, C, I, AC, V or D. A recovery needs it."`
		DocumentNumber string            `placeholder:"NUMBER" help:"That document's number. A recovery needs it."`
		OtherID        string            `placeholder:"NUMBER" help:"The number of a further document."`
		Sex            string            `placeholder:"SEX" help:"F, M or X, as in the travel document."`
		Manufacturer   map[string]string `mapsep:"none" placeholder:"PRODUCT=NAME" help:"Who manufactured a product. May be repeated."`
		FamilyFirst    bool              `help:"Write the family name first, as Doc 9303 does. The guide writes it last."`
	} `embed:"" group:"To a VDS-NC"`
	DCC struct {
		Expires    string `placeholder:"TIME" help:"When the DCCs expire (default: the source's cvu; needed where it has none)."`
		FamilyName string `placeholder:"NAME" help:"Which words of the name are the family name (default: the first)."`
		Product    string `placeholder:"MP" help:"The vaccine, where des and nam do not tell it."`
		TotalDoses int    `placeholder:"N" help:"The doses in a series, where neither the source nor the product tells it."`
		ValidFrom  string `placeholder:"DATE" help:"A recovery's first day, where the source has none."`
		ValidUntil string `placeholder:"DATE" help:"A recovery's last day, where the source has none."`
	} `embed:"" group:"To DCCs"`

	Files []string `arg:"" name:"file" help:"Text files or pictures; - is standard input. A text file may hold several DCCs, one a line."`
}

func (v *convertCommand) Run(ctx context.Context, c *console) error {
	if err := v.check(); err != nil {
		return err
	}
	if v.Config == "" && v.Trust == nil {
		return errors.New("the sources are verified first, and nothing is trusted; give --trust or --config")
	}
	basis, now, err := v.basis(ctx, c)
	if err != nil {
		return err
	}
	signing, err := v.signing(credential.Format(v.To), now)
	if err != nil {
		return err
	}
	options, err := v.options(now)
	if err != nil {
		return err
	}
	sources, err := v.sources(ctx, c, basis.Trust, now)
	if err != nil {
		return err
	}
	convertAll := toDCCs
	if v.To == string(credential.VDSNC) {
		convertAll = toSeal
	}
	codes, warnings, err := convertAll(sources, signing, options)
	if err != nil {
		return err
	}
	c.warn(slices.Compact(slices.Sorted(slices.Values(warnings)))...)
	return v.write(c, codes, specimen.QR)
}

func (v *convertCommand) options(now time.Time) (convert.Options, error) {
	expires, err := timeFlag("--expires", v.DCC.Expires, now, true)
	return convert.Options{
		Version: v.Seal.VDSVersion, ID: v.Seal.ID, Sex: v.Seal.Sex, DocumentType: v.Seal.DocumentType, DocumentNumber: v.Seal.DocumentNumber,
		OtherID: v.Seal.OtherID, FamilyFirst: v.Seal.FamilyFirst, Manufacturers: v.Seal.Manufacturer,
		Issuer: v.Issuer, FamilyName: v.DCC.FamilyName, Product: v.DCC.Product, Maker: v.Maker,
		ValidFrom: v.DCC.ValidFrom, ValidUntil: v.DCC.ValidUntil, TotalDoses: v.DCC.TotalDoses, Expires: expires,
	}, err
}

func (v *convertCommand) sources(ctx context.Context, c *console, snapshot *trust.Snapshot, now time.Time) (sources []*convert.Source, err error) {
	from := credential.DCC
	if v.To == string(credential.DCC) {
		from = credential.VDSNC
	}
	for _, file := range v.Files {
		codes, err := c.codes(ctx, file, snapshot)
		if err != nil {
			return nil, err
		}
		if file == "-" {
			file = "standard input"
		}
		for i, code := range codes {
			label := file
			if len(codes) > 1 {
				label = fmt.Sprintf("code %d of %s", i+1, file)
			}
			source, err := convert.Open(label, bytes.TrimSpace(code), from, snapshot, now)
			if err != nil {
				return nil, err
			}
			sources = append(sources, source)
		}
	}
	return sources, nil
}

func toSeal(sources []*convert.Source, signing issuer.Signing, options convert.Options) (codes, warnings []string, err error) {
	seal, warnings, err := convert.ToVDSNC(sources, issuer.CountryOf(signing.Signer), options)
	if err != nil {
		return nil, nil, err
	}
	text, more, err := seal.Sign(signing)
	return []string{text}, append(warnings, more...), err
}

func toDCCs(sources []*convert.Source, signing issuer.Signing, options convert.Options) (codes, warnings []string, err error) {
	for _, source := range sources {
		made, err := convert.ToDCC(source, signing.Now, options)
		if err != nil {
			return nil, nil, err
		}
		signing.Expires, warnings = made.Expires, append(warnings, made.Warnings...)
		for _, content := range made.Contents {
			text, more, err := content.Sign(signing)
			if err != nil {
				return nil, nil, err
			}
			codes, warnings = append(codes, text), append(warnings, more...)
		}
	}
	return codes, warnings, nil
}
