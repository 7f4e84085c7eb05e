// Package formats is the one table of barcode formats. It holds what code
// outside a format's own package needs to know: scanner framing, text input,
// metrics, displays and the "for" limit of a trust source.
//
// To add a format, add a row here, a constant in pipeline/credential, and its
// decoder in pipeline/formats.go.
package formats

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// Format is a row of the table. Callers must not change it.
type Format struct {
	// Name is the format's name in verdicts, metrics and configuration.
	Name string
	// Title is its name for people.
	Title string
	// Bit is its position in a set of formats. Sets are stored and published, so
	// a bit is never changed or reused. Bit 7 is reserved for the empty set.
	Bit uint
	// SignedBy is the kind of trusted key that may sign the format.
	SignedBy KeyKind
	// Binary is set if a code is bytes, which must not be trimmed or unwrapped.
	Binary bool
	// Checksum is set if decoding detects a damaged scan. Without one, a bad
	// signature may only mean that the scan lost some characters.
	Checksum bool

	// Prefix starts every code, in any letter case. It is empty if the format has
	// none, or if it uses the envelope of an earlier row.
	Prefix string
	// EarlierPrefix, if set, may stand in place of Prefix, and is as long.
	EarlierPrefix string
	// Alphabet has the characters that follow the prefix. It is empty if any may.
	Alphabet string
	// MinColons is how many colons a whole code has, for a format with no Alphabet.
	// Framing takes a first line with fewer for the start of a wrapped code.
	MinColons int
	// Pattern is a regular expression for a correctly typed code, to be anchored
	// at the start. It is empty if an earlier row's pattern covers the format.
	Pattern string
	// starts is the test that Starts adds to the prefix.
	starts func(text []byte) bool

	// Parts is nil unless a code may be spread over several barcodes.
	Parts *Parts
	// File is nil unless the format has a file of its own for download.
	File *File
}

// File describes a JSON file with a list of credentials.
type File struct {
	// Member is the name of the list.
	Member string
	// Encode returns what follows the prefix in the code for an entry of the list.
	Encode func(entry string) []byte
}

// KeyKind is a kind of trusted key.
type KeyKind uint8

// The kinds of key. Each has a role in internal/trust/model.
const (
	HC1Certificate KeyKind = iota + 1 // a listed certificate, found by its kid
	BarcodeSigner                     // a certificate that a CSCA issued
	CREDKey                           // a bare key, found by its key id
	DIDKey                            // a key in the issuer's DID document
	JWKSKey                           // a key in the JWK set at the issuer's URL
	SealSigner                        // a certificate for Doc 9303's seals, found by its reference
)

// Parts describes the barcodes that each carry a piece of one code.
type Parts struct {
	// Prefix starts every part. If it is the format's own prefix, a part differs
	// from a whole code by having a Separator after it.
	Prefix    string
	Separator byte
	// Marker is a longer prefix that can only start a part, even in the middle of
	// another scan. It is empty if that takes a whole Header.
	Marker string
	// Header matches all that comes before the piece. It has the groups "index"
	// and "total".
	Header *regexp.Regexp
	// FirstIndex is the index of the first part, 0 or 1.
	FirstIndex int
	// Animated is set if a phone shows the parts in a loop. Otherwise the
	// traveller shows them one by one.
	Animated bool
	// Shared is set if different codes of one issuer can have equal parts.
	Shared bool
}

const (
	digits = "0123456789"
	base32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
	base45 = digits + "ABCDEFGHIJKLMNOPQRSTUVWXYZ $%*+-./:"
)

var table = []*Format{
	{
		Name: "dcc", Title: "EU DCC", Bit: 0, SignedBy: HC1Certificate, Checksum: true,
		Prefix: "HC1:", Alphabet: base45, Pattern: `HC1:[0-9A-Z $%*+./:-]+$`, starts: startsHC1,
	},
	{
		Name: "vds-nc", Title: "ICAO VDS-NC", Bit: 1, SignedBy: BarcodeSigner,
		Pattern: `\{\s*"(?:data|sig)"\s*:`,
	},
	{
		Name: "cred", Title: "PathCheck CRED", Bit: 2, SignedBy: CREDKey,
		Prefix: "CRED:", MinColons: 5, Pattern: `CRED:[A-Z0-9._-]+:[0-9]+:[A-Z2-7]+:`,
		starts: regexp.MustCompile(`^(?i:CRED):[A-Za-z0-9._-]{1,40}:[0-9]{1,3}:`).Match,
	},
	{
		Name: "safeisland", Title: "SafeIsland", Bit: 3, SignedBy: DIDKey,
		Pattern: `eyJ[\w-]+\.[\w-]+\.[\w-]*$|multi\|w3cvc\|[0-9]+\|[0-9]+\|`,
		Parts: &Parts{
			Prefix: "multi|", Marker: "multi|w3cvc|", Separator: '|', Animated: true, Shared: true,
			Header: regexp.MustCompile(`^multi\|w3cvc\|(?P<total>[0-9]{1,9})\|(?P<index>[0-9]{1,9})\|`),
		},
	},
	{
		Name: "shc", Title: "SMART Health Card", Bit: 4, SignedBy: JWKSKey,
		Prefix: "shc:/", Alphabet: digits, Pattern: `shc:/[0-9/]+$`,
		starts: regexp.MustCompile(`^(?i:shc):/[0-9]{6}`).Match,
		Parts: &Parts{
			Prefix: "shc:/", Separator: '/', FirstIndex: 1,
			Header: regexp.MustCompile(`^(?i:shc):/(?P<index>[0-9]{1,9})/(?P<total>[0-9]{1,9})/`),
		},
		File: &File{Member: "verifiableCredential", Encode: digitPairs},
	},
	{Name: "icvp", Title: "WHO ICVP", Bit: 5, SignedBy: HC1Certificate, Checksum: true}, // in the HC1 envelope
	{Name: "vds", Title: "ICAO visible digital seal", Bit: 6, SignedBy: SealSigner, Binary: true},
	{
		Name: "idb", Title: "ICAO IDB", Bit: 8, SignedBy: SealSigner,
		Prefix: "RDB1", EarlierPrefix: "NDB1", Alphabet: base32, Pattern: `[RN]DB1[A-D][A-Z2-7]+$`,
		starts: func([]byte) bool { return false }, // any start of one may occur by chance inside another code
	},
}

// All returns the rows of the table, in the order in which lists show them.
func All() []*Format { return slices.Clone(table) }

// Names returns the name of each format.
func Names() []string {
	names := make([]string, len(table))
	for i, f := range table {
		names[i] = f.Name
	}
	return names
}

// Named returns a format's row. For an unknown name it returns the zero Format.
func Named[S ~string](name S) Format {
	for _, f := range table {
		if f.Name == string(name) {
			return *f
		}
	}
	return Format{}
}

// ByPrefix returns the format whose prefix text starts with, or nil.
func ByPrefix(text []byte) *Format {
	for _, f := range table {
		if f.HasPrefix(text) {
			return f
		}
	}
	return nil
}

// ByPart returns the format of which text is meant as a part, or nil. The
// part's header may still be malformed.
func ByPart(text []byte) *Format {
	for _, f := range table {
		if f.Parts != nil && f.isPart(text) {
			return f
		}
	}
	return nil
}

func (f *Format) isPart(text []byte) bool {
	p := f.Parts
	if p.Prefix == f.Prefix {
		return f.HasPrefix(text) && bytes.IndexByte(text[len(p.Prefix):], p.Separator) >= 0
	}
	return bytes.HasPrefix(text, []byte(p.Prefix))
}

// Prefixes returns each prefix that a code of the format may have.
func (f *Format) Prefixes() []string {
	return slices.DeleteFunc([]string{f.Prefix, f.EarlierPrefix}, func(prefix string) bool { return prefix == "" })
}

// HasPrefix reports whether text starts with one of the format's prefixes.
func (f *Format) HasPrefix(text []byte) bool {
	return hasPrefixFold(text, f.Prefix) || hasPrefixFold(text, f.EarlierPrefix)
}

// hasPrefixFold compares the first letter by itself for speed: framing asks at every byte of a scan.
func hasPrefixFold(text []byte, prefix string) bool {
	n := len(prefix)
	return n > 0 && len(text) >= n && text[0]|0x20 == prefix[0]|0x20 && bytes.EqualFold(text[:n], []byte(prefix))
}

// Starts reports whether text starts with what can only be a whole code of the
// format, even in the middle of another scan. The prefix alone is not enough:
// "HC1:" occurs by chance inside one certificate in 7,000.
func (f *Format) Starts(text []byte) bool { return f.HasPrefix(text) && f.starts(text) }

// startsHC1 reports whether the Base45 text after the prefix starts with a zlib
// header (RFC 1950) or with a tagged COSE_Sign1.
func startsHC1(text []byte) bool {
	const sign1Tag = 0xd284
	b, found := bytes.CutPrefix(text, []byte("HC1:"))
	if !found || len(b) < 3 {
		return false
	}
	value := 0
	for _, c := range []byte{b[2], b[1], b[0]} {
		digit := strings.IndexByte(base45, c)
		if digit < 0 {
			return false
		}
		value = value*len(base45) + digit
	}
	isZlib := value <= 0xffff && value&0x8f20 == 0x0800 && value%31 == 0
	return isZlib || value == sign1Tag
}

// digitPairs writes a JWS as a SMART Health Card's QR code does. A character with no
// pair becomes "?", which no JWS has, so that the card is malformed.
func digitPairs(token string) (pairs []byte) {
	for _, c := range token {
		if c < '-' || c > 'z' {
			c = '?'
		}
		pairs = append(pairs, digits[(c-'-')/10], digits[(c-'-')%10])
	}
	return pairs
}
