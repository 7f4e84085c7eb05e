package engine

import (
	"context"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// framePiece is the length of a piece in a series, as in SafeIsland's own wallet.
	framePiece = 300
	// maxWhole is the length above which a code that may come in parts does so. Its modules would
	// otherwise be too small on a phone.
	maxWhole = 1800
)

// Drawing is a code as barcodes.
type Drawing struct {
	// Pictures are PNGs, to be shown in a loop.
	Pictures [][]byte `json:"pictures"`
	// Seconds is how long a relay keeps the other half.
	Seconds float64 `json:"seconds,omitzero"`
}

// draw needs no trust, so a holder can show a code that this phone can no longer verify.
func draw(ctx context.Context, code []byte, relay string) (*Drawing, error) {
	name, _, _ := pipeline.Inspect(code)
	format, text := formats.Named(name), string(code)
	d, texts, symbology := new(Drawing), []string{text}, specimen.QR
	switch _, passErr := bcbp.Parse(code); {
	case name == credential.SafeIsland && relay != "":
		split, err := storeHalf(ctx, text, relay)
		if err != nil {
			return nil, err
		}
		texts, d.Seconds = []string{split}, splitcode.Lifetime.Seconds()
	case name == credential.SafeIsland:
		texts = specimen.Frames(text, min(max(len(text)/framePiece, 1), limits.Parts))
	case format.Parts != nil && len(text) > maxWhole:
		texts = specimen.Chunks(format.Prefix+text[len(format.Prefix):], len(text)/(maxWhole/2)+1)
	case format.Binary:
		symbology = specimen.DataMatrix
	case passErr == nil:
		symbology = specimen.Aztec
	}
	for _, text := range texts {
		symbol, err := specimen.Encode(text, symbology)
		if err != nil && symbology != specimen.QR {
			symbol, err = specimen.Encode(text, specimen.QR)
		}
		if err != nil {
			return nil, err
		}
		picture, err := symbol.PNG()
		if err != nil {
			return nil, err
		}
		d.Pictures = append(d.Pictures, picture)
	}
	return d, nil
}

// storeHalf sends the half that is not personal to a relay, and returns the barcode's text.
func storeHalf(ctx context.Context, jwt, relay string) (string, error) {
	relays, err := splitcode.NewRelays([]string{relay}, relayTimeout, nil)
	if err != nil {
		return "", err
	}
	halves, err := specimen.Split(jwt)
	if err != nil {
		return "", err
	}
	address, err := relays.Store(ctx, halves.Object)
	return halves.Code(address), err
}
