package framing

import (
	"bytes"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/formats"
)

const (
	// minWrapWidth is the shortest line to which a code is ever wrapped.
	minWrapWidth = 20
	// minSignedLength is less than the length of any whole signed code: the signature
	// alone takes 86 characters or more, and the header and claims as many again.
	minSignedLength = 200
)

// jwtAlphabet is that of a compact JWT: Base64url and the dot.
const jwtAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_."

// lineFormat returns what is known about the characters of the single-line payload b.
func lineFormat(k kind, b []byte) formats.Format {
	if k == kindJWT {
		return formats.Format{Alphabet: jwtAlphabet}
	}
	if f := formats.ByPrefix(b); f != nil {
		return *f
	}
	return formats.Format{}
}

// isIncomplete reports whether line, the first of a payload, is a valid start
// that cannot be all of it.
func isIncomplete(f formats.Format, line []byte) bool {
	const unchecked = 5 // the first characters, or a longer prefix, are not checked
	if f.Alphabet == "" {
		return bytes.Count(line, []byte(":")) < f.MinColons
	}
	if len(line) < minWrapWidth || len(line) >= minSignedLength {
		return false
	}
	// The header of a part fails this test, as it should:
	// the last part may be of any length.
	return len(bytes.TrimLeft(line[max(unchecked, len(f.Prefix)):], f.Alphabet)) == 0
}

// endsWrappedToken reports whether the line that rest starts with is another scan,
// and not more of a wrapped payload of the format f.
func endsWrappedToken(f formats.Format, rest []byte) bool {
	const minNumber, maxNumber = 8, 14 // EAN-8 to GTIN-14
	if f.Alphabet == "" {
		return false
	}
	end := bytes.IndexAny(rest[:min(len(rest), maxNumber+1)], "\r\n")
	isProductNumber := end >= minNumber && allDigits(rest[:end]) && !allDigits([]byte(f.Alphabet))
	// A prefix that is spelt in its own format's alphabet, as "HC1:" is, looks like more data.
	other := formats.ByPrefix(rest)
	startsCode := other != nil && hasPrefix(rest, other.Prefix) && strings.Trim(other.Prefix, other.Alphabet) == ""
	return isProductNumber || startsCode || strings.IndexByte(f.Alphabet, rest[0]) < 0
}
