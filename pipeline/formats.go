package pipeline

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline/cred"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/dcc"
	"github.com/sealgate/sealgate/pipeline/idb"
	"github.com/sealgate/sealgate/pipeline/safeisland"
	"github.com/sealgate/sealgate/pipeline/shc"
	"github.com/sealgate/sealgate/pipeline/vds"
	"github.com/sealgate/sealgate/pipeline/vdsnc"
)

// decoder is the entry points of a format's package. Its other facts are in
// internal/codec/formats.
type decoder struct {
	name    credential.Format
	claims  func(text []byte) bool
	decode  func(text []byte) (credential.Seal, error)
	inspect func(text []byte) ([]credential.Layer, error)
}

var decoders = [...]decoder{
	{credential.DCC, dcc.Claims, dcc.Decode, dcc.Inspect},
	{credential.VDSNC, vdsnc.Claims, vdsnc.Decode, vdsnc.Inspect},
	{credential.CRED, cred.Claims, cred.Decode, cred.Inspect},
	{credential.SafeIsland, safeisland.Claims, safeisland.Decode, safeisland.Inspect},
	{credential.SHC, shc.Claims, shc.Decode, shc.Inspect},
	{credential.VDS, vds.Claims, vds.Decode, vds.Inspect},
	{credential.IDB, idb.Claims, idb.Decode, idb.Inspect},
}

// decoderFor returns the decoder of the format that text is meant as, or nil.
func decoderFor(text []byte) *decoder {
	for i := range decoders {
		if decoders[i].claims(text) {
			return &decoders[i]
		}
	}
	return nil
}

func decoderNamed(name credential.Format) *decoder {
	return &decoders[slices.IndexFunc(decoders[:], func(d decoder) bool { return d.name == name })]
}

// trim removes what an editor or a scanner leaves around a code. Text far past the
// size limit is left as it is, so that checkSize refuses it.
func trim(text []byte) []byte {
	if len(text) > 2*limits.Scan {
		return text
	}
	padding := func(r rune) bool { return r <= ' ' || r == '\ufeff' || r == '\u200b' || unicode.IsSpace(r) }
	if text = bytes.TrimLeftFunc(text, padding); vds.Claims(text) { // a seal may end in any byte
		return text
	}
	return bytes.TrimRightFunc(text, padding)
}

func checkSize(text []byte) error {
	const headers = limits.Parts * len("multi|w3cvc|99|98|\r\n") // a series counts its pieces without them
	if len(text) > limits.Scan && (formats.ByPart(text) == nil || len(text) > limits.Scan+headers) {
		return credential.Faultf(credential.ReasonMalformed, "The scan is longer than the limit of %d KiB", limits.Scan>>10)
	}
	return nil
}

// unrecognised returns the fault for text in no known format. It quotes none of
// the text, since a traveller may show anything.
func unrecognised(text []byte) error {
	if err := unverifiable(text); err != nil {
		return err
	}
	if isTail(text) {
		return credential.Faultf(credential.ReasonMalformed, "The scan is only the end of a code; scan again")
	}
	what := fmt.Sprintf("text of %d characters in no known format; if it is one, scan it again", utf8.RuneCount(text))
	switch {
	case len(text) == 0:
		what = "empty"
	case len(text) >= 8 && len(text) <= 14 && len(bytes.Trim(text, "0123456789")) == 0:
		what = "a number, like the barcode on a product or a bag tag"
	case len(text) > 4 && bytes.EqualFold(text[:4], []byte("http")):
		what = "a web address, and the gate visits none"
	case !utf8.Valid(text) || bytes.ContainsFunc(text, func(r rune) bool { return r < '\t' }):
		what = fmt.Sprintf("%d bytes of noise or binary data", len(text))
	}
	return credential.Faultf(credential.ReasonUnsupported, "This is not a code that the gate checks: the scan is %s", what)
}

// tail matches the end of an HC1 or CRED code, a SMART Health Card, a JWT or a VDS-NC.
var tail = regexp.MustCompile(`^(?:[0-9A-Z $%*+./:-]*[$%*+][0-9A-Z $%*+./:-]*|[0-9]+|[\w.-]*\.[\w-]{86}|(?s:.*"sigvl".*\}))$`)

// isTail reports whether text looks like a code whose start the scanner lost.
func isTail(text []byte) bool { return len(text) >= 40 && tail.Match(text) }

// Inspect returns the layers of a code without verifying it. With an error it
// returns those that could be read. Of a split code it shows the half in the barcode,
// since a relay gives the other only once.
func Inspect(text []byte) (credential.Format, []credential.Layer, error) {
	trimmed := trim(text)
	if err := checkSize(trimmed); err != nil {
		return "", nil, err
	}
	if f := formats.ByPart(trimmed); f != nil {
		layers, err := inspectParts(trimmed)
		return credential.Format(f.Name), layers, err
	}
	if splitcode.IsSplit(trimmed) {
		split, err := splitcode.Parse(text)
		if err != nil {
			return credential.SafeIsland, nil, err
		}
		return credential.SafeIsland, split.Layers(), nil
	}
	d := decoderFor(trimmed)
	if d == nil {
		return "", nil, unrecognised(trimmed)
	}
	layers, err := d.inspect(trimmed)
	if seal, err := d.decode(trimmed); err == nil {
		return seal.Label().Format, layers, nil
	}
	return d.name, layers, err
}

func inspectParts(text []byte) ([]credential.Layer, error) {
	s, err := assemble(text)
	if err != nil {
		return nil, err
	}
	layers := []credential.Layer{{Name: "parts", Value: s.progress()}}
	if !s.whole() {
		return layers, credential.Faultf(credential.ReasonMoreNeeded, "Only %d of the code's %d parts are here; give them all, one a line", s.have, len(s.pieces))
	}
	inner, err := decoderNamed(s.format).inspect(s.text())
	return append(layers, inner...), err
}
