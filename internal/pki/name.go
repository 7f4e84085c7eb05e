package pki

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const (
	oidCommonName   oid = "\x55\x04\x03"
	oidCountry      oid = "\x55\x04\x06"
	oidOrganization oid = "\x55\x04\x0a"

	maxNameBytes = 4 << 10
)

var attributeLabels = map[oid]string{
	oidCommonName: "CN", oidCountry: "C", oidOrganization: "O",
	"\x55\x04\x04": "SN", "\x55\x04\x05": "serialNumber", "\x55\x04\x07": "L", "\x55\x04\x08": "ST",
	"\x55\x04\x09": "street", "\x55\x04\x0b": "OU", "\x55\x04\x11": "postalCode", "\x55\x04\x61": "organizationIdentifier",
	"\x2a\x86\x48\x86\xf7\x0d\x01\x09\x01": "emailAddress", "\x09\x92\x26\x89\x93\xf2\x2c\x64\x01\x19": "DC",
}

// String types that cryptobyte has no name for.
const (
	tagNumericString   asn1.Tag = 18
	tagVisibleString   asn1.Tag = 26
	tagUniversalString asn1.Tag = 28
	tagBMPString       asn1.Tag = 30
)

// Name is a distinguished name (RFC 5280 section 4.1.2.4). Each text field is
// the first attribute of its type, and may hold any character; String is the
// form that is safe to print.
type Name struct {
	Raw          []byte
	Country      string // in upper case, which 11 CSCA certificates are not
	CommonName   string
	Organization string
}

type attribute struct {
	id     []byte
	tag    asn1.Tag
	value  []byte
	joined bool // in one relative name with the attribute before
}

func readName(s *cryptobyte.String, out *Name) bool {
	if !s.ReadASN1Element((*cryptobyte.String)(&out.Raw), asn1.SEQUENCE) || len(out.Raw) > maxNameBytes {
		return false
	}
	return out.walk(func(a attribute) {
		switch id := oid(a.id); {
		case id == oidCountry && out.Country == "":
			out.Country = strings.ToUpper(strings.TrimSpace(a.text()))
		case id == oidCommonName && out.CommonName == "":
			out.CommonName = a.text()
		case id == oidOrganization && out.Organization == "":
			out.Organization = a.text()
		}
	})
}

// NameOf returns the name with this encoding.
func NameOf(raw []byte) Name {
	name, s := Name{Raw: raw}, cryptobyte.String(raw)
	readName(&s, &name)
	return name
}

// walk visits the attributes in order, and reports whether all are well formed.
func (n Name) walk(visit func(attribute)) bool {
	s, ok := readSingle(n.Raw, asn1.SEQUENCE)
	for ok && !s.Empty() {
		var set cryptobyte.String
		if !s.ReadASN1(&set, asn1.SET) {
			return false
		}
		for joined := false; !set.Empty(); joined = true {
			var pair, id, value cryptobyte.String
			var tag asn1.Tag
			hasID := set.ReadASN1(&pair, asn1.SEQUENCE) && pair.ReadASN1(&id, asn1.OBJECT_IDENTIFIER) && len(id) <= maxOIDBytes
			if !hasID || !pair.ReadAnyASN1(&value, &tag) || !pair.Empty() {
				return false
			}
			visit(attribute{id, tag, value, joined})
		}
	}
	return ok
}

// text decodes the value, or gives "#" and hex digits if it is not a string.
// Character sets are not enforced, since they say nothing about who signed.
func (a attribute) text() string {
	var runes []rune
	switch a.tag {
	case asn1.UTF8String, asn1.PrintableString, asn1.IA5String, asn1.T61String, tagNumericString, tagVisibleString:
		if utf8.Valid(a.value) {
			return string(a.value)
		}
		for _, latin1 := range a.value {
			runes = append(runes, rune(latin1))
		}
	case tagBMPString:
		if len(a.value)%2 == 0 {
			var units []uint16
			for unit := range slices.Chunk(a.value, 2) {
				units = append(units, binary.BigEndian.Uint16(unit))
			}
			runes = utf16.Decode(units)
		}
	case tagUniversalString:
		if len(a.value)%4 == 0 {
			for unit := range slices.Chunk(a.value, 4) {
				runes = append(runes, rune(binary.BigEndian.Uint32(unit)))
			}
		}
	}
	if len(runes) == 0 && len(a.value) > 0 {
		return "#" + hex.EncodeToString(append([]byte{byte(a.tag)}, a.value...))
	}
	return string(runes)
}

// String returns the attributes in their encoded order, as "C=DE, CN=csca".
// Separators and unprintable characters in a value are escaped.
func (n Name) String() string {
	var b strings.Builder
	n.walk(func(a attribute) {
		if a.joined {
			b.WriteString("+")
		} else if b.Len() > 0 {
			b.WriteString(", ")
		}
		label, ok := attributeLabels[oid(a.id)]
		if !ok {
			label = oid(a.id).String()
		}
		b.WriteString(label + "=")
		for _, r := range a.text() {
			switch {
			case r == ',' || r == '+' || r == '\\':
				b.WriteString(`\` + string(r))
			case unicode.IsGraphic(r):
				b.WriteRune(r)
			default:
				b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
			}
		}
	})
	return b.String()
}

// Equal compares as RFC 5280 section 7.1 does: letter case, spacing and string
// type do not matter, and the order of relative names does.
func (n Name) Equal(other Name) bool {
	return bytes.Equal(n.Raw, other.Raw) || n.Key() == other.Key()
}

// Key returns an opaque string, for use in a map, that two names share exactly
// when they are Equal. It is computed on each call.
func (n Name) Key() string {
	key := make([]byte, 0, len(n.Raw))
	var relative []string
	flush := func() {
		slices.Sort(relative)
		key = binary.AppendUvarint(key, uint64(len(relative)))
		for _, pair := range relative {
			key = append(binary.AppendUvarint(key, uint64(len(pair))), pair...)
		}
		relative = relative[:0]
	}
	n.walk(func(a attribute) {
		if !a.joined && len(relative) > 0 {
			flush()
		}
		relative = append(relative, string(rune(len(a.id)))+string(a.id)+fold(a.text()))
	})
	flush()
	return string(key)
}

// fold applies the case folding, normalisation and space rules of RFC 4518.
func fold(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		text = norm.NFKC.String(cases.Fold().String(norm.NFKC.String(text)))
	}
	return strings.Join(strings.Fields(strings.ToLower(text)), " ")
}
