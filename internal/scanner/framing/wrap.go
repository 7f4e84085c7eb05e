package framing

import (
	"bytes"
	"strings"
)

const (
	// minWrapWidth is the shortest line to which a code is ever wrapped.
	minWrapWidth = 20
	// minSignedLength is less than any whole HC1, card or JWT has: the signature
	// alone takes 86 characters or more, and the header and claims as many again.
	minSignedLength = 200
)

// isIncomplete reports whether line, the first of a payload, is a sound start
// that cannot be all of it.
func isIncomplete(k kind, line []byte) bool {
	const credColons = 5
	switch {
	case k == kindCRED:
		return bytes.Count(line, []byte(":")) < credColons
	case len(line) < minWrapWidth || len(line) >= minSignedLength:
		return false
	}
	// The prefix of a card is skipped here. That of a chunk is not, and the last
	// chunk may be of any length.
	for _, c := range line[len("shc:/"):] {
		if !inAlphabet(k, c) {
			return false
		}
	}
	return true
}

// endsWrappedToken reports whether the line that rest starts with is another scan,
// and not more of a wrapped payload.
func endsWrappedToken(k kind, rest []byte) bool {
	const shortestNumber, longestNumber = 8, 14 // EAN-8 to GTIN-14
	end := bytes.IndexAny(rest[:min(len(rest), longestNumber+1)], "\r\n")
	switch {
	case k == kindCRED:
		return false
	case k != kindSHC && end >= shortestNumber && allDigits(rest[:end]):
		return true
	}
	return !inAlphabet(k, rest[0]) || hasPrefix(rest, "HC1:")
}

func inAlphabet(k kind, c byte) bool {
	switch k {
	case kindHC1:
		return strings.IndexByte(base45, c) >= 0
	case kindSHC:
		return isDigit(c)
	case kindJWT:
		return isLetter(c) || isDigit(c) || c == '-' || c == '_' || c == '.'
	default:
		return false
	}
}
