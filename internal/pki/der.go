// Package pki reads public keys, X.509 certificates, CRLs and CMS messages as
// real issuers write them, and checks their signatures. It decides nothing
// about trust: names, dates, usages and chains are for the caller to check.
//
// Every parser takes hostile input. Parsed values are safe for concurrent use,
// and callers must not change the slices they hold.
package pki

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

var (
	// ErrUnsupported is wrapped by the error for a well-formed key or signature
	// of a kind or size that is not accepted.
	ErrUnsupported = errors.New("unsupported")
	// ErrSignature is wrapped by the error for a signature that is not valid.
	ErrSignature = errors.New("the signature does not match")
)

const (
	maxOIDBytes = 64
	// RFC 5280 section 4.1.2.2 allows 20 bytes, but asks verifiers to tolerate more.
	maxSerialBytes = 64
)

// Context-specific tags: a primitive [n] is implicit+n, a constructed one tagged+n.
const (
	implicit    asn1.Tag = 0x80
	constructed asn1.Tag = 0x20
	tagged               = implicit | constructed
)

func malformed(part string) error { return errors.New("malformed " + part) }

// oid is the content of an OBJECT IDENTIFIER as encoded, which compares with
// constants without being decoded.
type oid string

func readOID(s *cryptobyte.String, out *oid) bool {
	var content cryptobyte.String
	if !s.ReadASN1(&content, asn1.OBJECT_IDENTIFIER) || len(content) > maxOIDBytes {
		return false
	}
	*out = oid(content)
	return true
}

// String returns the dotted form, or "?" and hex digits if there is none.
func (o oid) String() string {
	var parsed x509.OID
	if parsed.UnmarshalBinary([]byte(o)) != nil {
		return fmt.Sprintf("?%x", string(o))
	}
	return parsed.String()
}

// readSingle returns the content of der if that is exactly one element with the tag.
func readSingle(der cryptobyte.String, tag asn1.Tag) (content cryptobyte.String, ok bool) {
	ok = der.ReadASN1(&content, tag) && der.Empty()
	return content, ok
}

// algorithmID is an AlgorithmIdentifier (RFC 5280 section 4.1.1.2).
type algorithmID struct {
	id         oid
	parameters cryptobyte.String // the whole element; empty if absent or NULL
}

func readAlgorithm(s *cryptobyte.String, out *algorithmID) bool {
	var fields cryptobyte.String
	if !s.ReadASN1(&fields, asn1.SEQUENCE) || !readOID(&fields, &out.id) {
		return false
	}
	out.setParameters(fields)
	return true
}

// setParameters takes NULL as absent: Estonia omits it from RSA keys, and
// digests come both ways.
func (a *algorithmID) setParameters(der []byte) {
	a.parameters = der
	if string(der) == "\x05\x00" {
		a.parameters = nil
	}
}

// readOptionalBool reads a BOOLEAN DEFAULT FALSE. Ukraine writes TRUE as 0x01.
func readOptionalBool(s *cryptobyte.String, out *bool) bool {
	var content cryptobyte.String
	var present bool
	if !s.ReadOptionalASN1(&content, &present, asn1.BOOLEAN) || present && len(content) != 1 {
		return false
	}
	*out = present && content[0] != 0
	return true
}

// readSerial reads an INTEGER as its shortest two's complement bytes. Albania
// has a negative serial number.
func readSerial(s *cryptobyte.String, out *[]byte) bool {
	var n []byte
	if !s.ReadASN1Bytes(&n, asn1.INTEGER) || len(n) == 0 || len(n) > maxSerialBytes {
		return false
	}
	for len(n) > 1 && (n[0] == 0 && n[1] < 0x80 || n[0] == 0xff && n[1] >= 0x80) { // it only repeats the sign
		n = n[1:]
	}
	*out = n
	return true
}

func signedInt(twosComplement []byte) *big.Int {
	n := new(big.Int).SetBytes(twosComplement)
	if twosComplement[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(twosComplement))))
	}
	return n
}

// magnitude drops the leading zeros of an unsigned number.
func magnitude(n []byte) []byte { return bytes.TrimLeft(n, "\x00") }

// addUnsigned writes a big-endian unsigned number as an INTEGER.
func addUnsigned(b *cryptobyte.Builder, n []byte) {
	n = magnitude(n)
	b.AddASN1(asn1.INTEGER, func(b *cryptobyte.Builder) {
		if len(n) == 0 || n[0] >= 0x80 {
			b.AddUint8(0)
		}
		b.AddBytes(n)
	})
}

func peekTime(s cryptobyte.String) bool {
	return s.PeekASN1Tag(asn1.UTCTime) || s.PeekASN1Tag(asn1.GeneralizedTime)
}

// readTime reads a Time (RFC 5280 section 4.1.2.5), with the zone offsets,
// fractions and absent seconds that X.680 allows.
func readTime(s *cryptobyte.String, out *time.Time) bool {
	var text cryptobyte.String
	var tag asn1.Tag
	if !peekTime(*s) || !s.ReadAnyASN1(&text, &tag) || len(text) == 0 || len(text) > 32 {
		return false
	}
	century := ""
	if tag == asn1.UTCTime {
		century = "20"
		if text[0] >= '5' {
			century = "19"
		}
	}
	for _, layout := range []string{"20060102150405Z0700", "200601021504Z0700"} {
		if t, err := time.Parse(layout, century+string(text)); err == nil {
			*out = t.UTC()
			return true
		}
	}
	return false
}
