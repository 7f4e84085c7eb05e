package pki

import (
	"bytes"
	"crypto/x509"
	encasn1 "encoding/asn1"
	"fmt"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/codec/scanerr"
)

// Extensions of RFC 5280 (2.5.29.x) and ICAO Doc 9303 part 12 (2.23.136.1.1.6.x).
const (
	oidSubjectKeyID      oid = "\x55\x1d\x0e"
	oidKeyUsage          oid = "\x55\x1d\x0f"
	oidPrivateKeyPeriod  oid = "\x55\x1d\x10"
	oidSubjectAltName    oid = "\x55\x1d\x11"
	oidIssuerAltName     oid = "\x55\x1d\x12"
	oidBasicConstraints  oid = "\x55\x1d\x13"
	oidCRLNumber         oid = "\x55\x1d\x14"
	oidReasonCode        oid = "\x55\x1d\x15"
	oidInvalidityDate    oid = "\x55\x1d\x18"
	oidDeltaIndicator    oid = "\x55\x1d\x1b"
	oidIssuingPoint      oid = "\x55\x1d\x1c"
	oidCertificateIssuer oid = "\x55\x1d\x1d"
	oidCRLPoints         oid = "\x55\x1d\x1f"
	oidPolicies          oid = "\x55\x1d\x20"
	oidAuthorityKeyID    oid = "\x55\x1d\x23"
	oidExtKeyUsage       oid = "\x55\x1d\x25"
	oidNameChange        oid = "\x67\x81\x08\x01\x01\x06\x01"
	oidDocumentTypes     oid = "\x67\x81\x08\x01\x01\x06\x02"
)

const (
	maxExtensions = 64
	maxListItems  = 256 // of usages or document types
)

type extension struct {
	id       []byte
	critical bool
	value    cryptobyte.String
}

// walkExtensions gives read each member of an Extensions element. RFC 5280
// section 4.2 forbids repeats; one with another value is refused, since it
// would leave open which of the two counts.
func walkExtensions(der cryptobyte.String, read func(extension) bool) error {
	s, ok := readSingle(der, asn1.SEQUENCE)
	if !ok {
		return malformed("extensions")
	}
	seen := make([]extension, 0, 16)
next:
	for count := 0; !s.Empty(); count++ {
		var e extension
		var fields cryptobyte.String
		if count == maxExtensions {
			return scanerr.Permanent(fmt.Errorf("more extensions than the limit of %d", maxExtensions))
		}
		hasID := s.ReadASN1(&fields, asn1.SEQUENCE) && fields.ReadASN1Bytes(&e.id, asn1.OBJECT_IDENTIFIER) && len(e.id) <= maxOIDBytes
		hasValue := hasID && readOptionalBool(&fields, &e.critical) && fields.ReadASN1(&e.value, asn1.OCTET_STRING)
		if !hasValue || !fields.Empty() {
			return malformed("extensions")
		}
		for _, earlier := range seen {
			if !bytes.Equal(earlier.id, e.id) {
				continue
			}
			if earlier.critical == e.critical && bytes.Equal(earlier.value, e.value) {
				continue next
			}
			return fmt.Errorf("extension %s comes twice", oid(e.id))
		}
		seen = append(seen, e)
		if !read(e) {
			return malformed("extension " + oid(e.id).String())
		}
	}
	return nil
}

// readExtension fails on a damaged extension that limits the key. One that
// only helps to find things is read up to the damage.
func (c *Certificate) readExtension(e extension) bool {
	switch oid(e.id) {
	case oidBasicConstraints: // RFC 5280 section 4.2.1.9
		s, ok := readSingle(e.value, asn1.SEQUENCE)
		return ok && readOptionalBool(&s, &c.IsCA) && (s.Empty() || s.ReadASN1Integer(&c.MaxPathLen) && c.MaxPathLen >= 0)
	case oidKeyUsage:
		return c.readKeyUsage(e.value)
	case oidExtKeyUsage:
		return c.readExtKeyUsage(e.value)
	case oidDocumentTypes:
		return c.readDocumentTypes(e.value)
	case oidSubjectKeyID:
		if id, ok := readSingle(e.value, asn1.OCTET_STRING); ok {
			c.SubjectKeyID = id
		}
	case oidAuthorityKeyID:
		c.AuthorityKeyID = authorityKeyID(e.value)
	case oidCRLPoints:
		c.CRLPoints = distributionURIs(e.value)
	case oidSubjectAltName:
		c.AltDirectory = directoryName(e.value)
	case oidIssuerAltName, oidPolicies, oidPrivateKeyPeriod, oidNameChange:
		// Understood, and of no consequence to a verifier that accepts any policy.
	default:
		if e.critical {
			c.UnknownCritical = append(c.UnknownCritical, oid(e.id).String())
		}
	}
	return true
}

// readKeyUsage follows RFC 5280 section 4.2.1.3.
func (c *Certificate) readKeyUsage(s cryptobyte.String) bool {
	var flags encasn1.BitString
	if !s.ReadASN1BitString(&flags) {
		return false
	}
	c.hasKeyUsage = true
	for i := range 9 {
		c.KeyUsage |= x509.KeyUsage(flags.At(i) << i)
	}
	return true
}

// readExtKeyUsage follows RFC 5280 section 4.2.1.12. An identifier that does
// not decode, as in one of the EU's DCC test signers, is kept and matches nothing.
func (c *Certificate) readExtKeyUsage(value cryptobyte.String) bool {
	s, ok := readSingle(value, asn1.SEQUENCE)
	for ok && !s.Empty() {
		var id oid
		if !readOID(&s, &id) || len(c.ExtKeyUsage) == maxListItems {
			return false
		}
		c.ExtKeyUsage = append(c.ExtKeyUsage, id.String())
	}
	return ok
}

// readDocumentTypes reads SEQUENCE { version, SET OF PrintableString } (ICAO
// Doc 9303 part 12 section 7.1.1.6).
func (c *Certificate) readDocumentTypes(value cryptobyte.String) bool {
	var set cryptobyte.String
	s, ok := readSingle(value, asn1.SEQUENCE)
	if !ok || !s.SkipASN1(asn1.INTEGER) || !s.ReadASN1(&set, asn1.SET) {
		return false
	}
	c.DocumentTypes = []string{}
	for !set.Empty() {
		var text cryptobyte.String
		var tag asn1.Tag
		if !set.ReadAnyASN1(&text, &tag) || len(c.DocumentTypes) == maxListItems {
			return false
		}
		c.DocumentTypes = append(c.DocumentTypes, attribute{tag: tag, value: text}.text())
	}
	return true
}

// authorityKeyID returns the keyIdentifier of RFC 5280 section 4.2.1.1, or nil.
func authorityKeyID(value cryptobyte.String) []byte {
	var id []byte
	if s, ok := readSingle(value, asn1.SEQUENCE); !ok || !s.ReadASN1Bytes(&id, implicit+0) {
		return nil
	}
	return id
}

// directoryName returns the first directoryName among the GeneralNames of RFC 5280 section 4.2.1.6.
func directoryName(value cryptobyte.String) Name {
	names, _ := readSingle(value, asn1.SEQUENCE)
	var name cryptobyte.String
	var tag asn1.Tag
	for names.ReadAnyASN1(&name, &tag) {
		if tag == tagged+4 {
			return NameOf(name)
		}
	}
	return Name{}
}

// distributionURIs returns the URIs among the full names of RFC 5280 section
// 4.2.1.13.
func distributionURIs(value cryptobyte.String) (uris []string) {
	points, _ := readSingle(value, asn1.SEQUENCE)
	var point, choice, names, name cryptobyte.String
	var tag asn1.Tag
	for points.ReadASN1(&point, asn1.SEQUENCE) {
		if !point.ReadASN1(&choice, tagged+0) || !choice.ReadASN1(&names, tagged+0) {
			continue
		}
		for names.ReadAnyASN1(&name, &tag) {
			if uri := strings.TrimSpace(string(name)); tag == implicit+6 && uri != "" {
				uris = append(uris, uri)
			}
		}
	}
	return uris
}
