package framing

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/chunk"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/codec/sealdata"
)

// match is the result of a test on bytes that are still arriving.
type match int

const (
	no match = iota
	maybe
	yes
)

// kind is a class of payloads that end in the same way.
type kind int

const (
	kindOther    kind = iota
	kindPrefixed      // a format that has a prefix in the table of formats
	kindJWT
	kindPart // a part of a longer code, with a prefix of its own
	kindBoardingPass
	kindJSON
	kindURL
	kindMRZ
	kindReply // a scanner's reply to a command
	kindStray // a few bytes that stand before a payload, such as a vendor's code id
)

// isToken reports whether the kind is one line with no padding.
func (k kind) isToken() bool { return k == kindPrefixed || k == kindJWT || k == kindPart }

// embedMarks are the characters after which a link may embed a payload.
const embedMarks = "#=?/"

var (
	// The mandatory items of IATA Resolution 792, up to the date of the flight.
	boardingPassStart = regexp.MustCompile(`^M[1-4][A-Za-z][ -~]{19}[A-Z ][A-Z0-9 ]{7}[A-Z]{6}[A-Z0-9 ]{3}[0-9 ]{4}[A-Z0-9 ][0-9 ]{3}`)
	relayStart        = regexp.MustCompile(`^https?://[^/\s]{1,64}(?:/[\w.-]{1,20}){0,2}/api/read/`)
)

// classify names the kind of payload that b starts with.
func classify(b []byte) kind {
	switch {
	case formats.ByPrefix(b) != nil:
		return kindPrefixed
	case hasPrefix(b, "eyJ"):
		return kindJWT
	case formats.ByPart(b) != nil:
		return kindPart
	case isURL(b):
		return kindURL
	case isJSON(b):
		return kindJSON
	case hasPrefix(b, "M") && boardingPassStart.Match(b):
		return kindBoardingPass
	case isMRZ(b):
		return kindMRZ
	}
	return kindOther
}

// Interrupts reports whether next, the data of a report, starts a new payload, and so cannot
// continue the unfinished scan soFar.
func Interrupts(soFar, next []byte) bool {
	next = bytes.TrimPrefix(next, []byte{stx})
	next = next[parseScanPrefix(next).length:]
	if _, _, body := unwrap(soFar, nil); len(soFar) > 0 && len(body) == 0 {
		return false // only the prefix has come
	}
	if _, extent := SealEnd(soFar, nil); extent == sealdata.Partial {
		return startsSeal(next) == yes // a seal may hold any text
	}
	if len(next) == 0 || isMRZ(next) && bytes.Contains(soFar, []byte("<")) {
		return false // a name can look like the start of a zone
	}
	return startsPayload(next) == yes && !mayEmbed(soFar, next)
}

// mayEmbed reports whether the scan so far ends where it may embed another payload, or text that
// looks like one, as a link does in its fragment.
func mayEmbed(soFar, next []byte) bool {
	soFar = bytes.TrimPrefix(soFar, []byte{stx})
	soFar = soFar[parseScanPrefix(soFar).length:]
	if len(soFar) == 0 || next[0] == '{' {
		return false
	}
	switch last := soFar[len(soFar)-1]; classify(soFar) {
	case kindURL:
		return strings.IndexByte(embedMarks, last) >= 0 && !bytes.ContainsAny(soFar, "\r\n") && !isURL(next)
	case kindJWT:
		return next[0] == 'e' && last == '.' && bytes.Count(soFar, []byte(".")) == 1
	case kindPart:
		return next[0] == 'e' && (last == '|' || last == '.')
	case kindJSON:
		return (last == '"' || last == '.' && next[0] == 'e') && startsVDSNC(soFar) != yes
	default:
		return false
	}
}

// LacksItems reports whether data starts like a boarding pass, and is shorter than its own
// size fields say. No signature would show that such a scan was cut off.
func LacksItems(data []byte) bool {
	const header, leg, security = 23, 37, 4 // each of the last two ends in the size of what follows it
	if classify(data) != kindBoardingPass {
		return false
	}
	end := header
	skip := func(fixed int) {
		if end += fixed; end <= len(data) {
			size, _ := strconv.ParseUint(string(data[end-2:end]), 16, 8)
			end += int(size)
		}
	}
	for range data[1] - '0' {
		skip(leg)
	}
	if end < len(data) && data[end] == '^' {
		skip(security)
	}
	return end > len(data)
}

// wellFormed matches the pattern of any format, a link, a boarding pass, an MRZ or a product number.
var wellFormed = func() *regexp.Regexp {
	patterns := []string{`https?://[\w.:-]+/`, `M[1-4][A-Z][A-Z .'-]*/`, `[PIACV][A-Z0-9<]{29,}(?:\s+[A-Z0-9<]{30,})*$`, `[0-9]{8,14}$`}
	for _, f := range formats.All() {
		if f.Pattern != "" {
			patterns = append(patterns, f.Pattern)
		}
	}
	return regexp.MustCompile(`^(?:` + strings.Join(patterns, "|") + `)`)
}()

// WellFormed reports whether data has the prefix and characters of a known kind of code. It does
// not if it was typed with the wrong keyboard layout.
func WellFormed(data []byte) bool { return wellFormed.Match(data) }

// startsPayload reports whether b starts with what can only be a new payload, even in the middle of
// another. It is stricter than classify, since a short prefix can occur by chance.
func startsPayload(b []byte) match {
	if formatInitials[b[0]] && startsFormat(b) {
		return yes
	}
	found := false
	switch b[0] {
	case '{':
		return startsVDSNC(b)
	case sealdata.Magic, 0xc3: // the second is the first in UTF-8
		return startsSeal(b)
	case 'R', 'N':
		found = isIDB(b) && idbStart.Match(b)
	case 'h':
		found = isURL(b) && relayStart.Match(b)
	case 'e': // a JOSE header that opens with alg, typ or kid
		found = hasPrefix(b, "eyJhbGciOi") || hasPrefix(b, "eyJ0eXAiOi") || hasPrefix(b, "eyJraWQiOi")
	case 'M':
		found = len(b) > 1 && '1' <= b[1] && b[1] <= '4' && boardingPassStart.Match(b)
	case 'P', 'I', 'A', 'V':
		found = len(b) > 1 && b[1] == '<' && isMRZ(b) && b[2] != '<' && b[5] != '<'
	}
	if found {
		return yes
	}
	return no
}

// formatInitials marks the first byte of every prefix in the table of formats, in both cases.
// startsPayload runs for each byte of a scan, and this keeps most bytes out of the table.
var formatInitials = func() (initials [256]bool) {
	for _, f := range formats.All() {
		for _, prefix := range f.Prefixes() {
			initials[prefix[0]], initials[prefix[0]^0x20] = true, true
		}
		if f.Parts != nil {
			initials[f.Parts.Prefix[0]] = true
		}
	}
	return initials
}()

// startsFormat is startsPayload for the codes and parts that have a prefix in the table of formats.
func startsFormat(b []byte) bool {
	const minAfterPrefix = 6
	if f := formats.ByPrefix(b); f != nil {
		return f.Starts(b) || len(b) >= len(f.Prefix)+minAfterPrefix && chunk.Opens(b)
	}
	f := formats.ByPart(b)
	return f != nil && (f.Parts.Marker != "" && hasPrefix(b, f.Parts.Marker) || chunk.Opens(b))
}

// startsVDSNC reports whether b, which starts with a brace, opens a VDS-NC.
func startsVDSNC(b []byte) match {
	key := skipBlanks(b[1:])
	if len(b)-len(key) > lookahead/2 {
		return no
	}
	return max(matchPrefix(key, `"data"`), matchPrefix(key, `"sig"`))
}

func isJSON(b []byte) bool {
	if len(b) == 0 || b[0] != '{' && b[0] != '[' {
		return false
	}
	rest := skipBlanks(b[1:])
	return len(rest) == 0 || strings.IndexByte(`"{}[]`, rest[0]) >= 0
}

func isURL(b []byte) bool { return hasPrefixFold(b, "https://") || hasPrefixFold(b, "http://") }

// isMRZ reports whether b starts like the first line of a machine-readable
// zone (ICAO Doc 9303), which has a document code and at least 30 characters.
func isMRZ(b []byte) bool {
	n := mrzRun(b[:min(len(b), 44)])
	return n >= 30 && strings.IndexByte("PIACV", b[0]) >= 0 && bytes.IndexByte(b[:n], '<') >= 0
}

func mrzRun(b []byte) int {
	for i, c := range b {
		if !isUpper(c) && !isDigit(c) && c != '<' {
			return i
		}
	}
	return len(b)
}

// matchPrefix is hasPrefix for bytes that are still arriving.
func matchPrefix(b []byte, want string) match {
	switch {
	case hasPrefix(b, want):
		return yes
	case len(b) < len(want) && want[:len(b)] == string(b):
		return maybe
	}
	return no
}

func hasPrefix(b []byte, want string) bool {
	return len(b) >= len(want) && string(b[:len(want)]) == want
}

func hasPrefixFold(b []byte, want string) bool {
	return len(b) >= len(want) && b[0]|0x20 == want[0] && bytes.EqualFold(b[:len(want)], []byte(want))
}

func allDigits(b []byte) bool {
	return !slices.ContainsFunc(b, func(c byte) bool { return !isDigit(c) })
}

func skipBlanks(b []byte) []byte { return bytes.TrimLeft(b, " \t\r\n") }
