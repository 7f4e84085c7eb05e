package pki

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/codec/scanerr"
)

const maxCertificateBytes = 64 << 10

// Certificate is an X.509 certificate (RFC 5280 section 4). Parsing it proves
// nothing: see CheckSignature.
type Certificate struct {
	Raw                 []byte
	Serial              *big.Int
	Subject, Issuer     Name
	NotBefore, NotAfter time.Time
	Key                 *PublicKey

	SubjectKeyID, AuthorityKeyID []byte
	IsCA                         bool
	hasKeyUsage                  bool
	MaxPathLen                   int           // -1 when absent
	KeyUsage                     x509.KeyUsage // 0 when absent
	ExtKeyUsage                  []string      // dotted OIDs
	DocumentTypes                []string      // ICAO's list of what a signer may sign; nil when absent
	CRLPoints                    []string      // URIs of any scheme
	AltDirectory                 Name          // the directory name among its alternative names, where ICAO puts the state
	UnknownCritical              []string      // dotted OIDs of critical extensions that were not understood
}

// ParseCertificate reads one DER certificate. The result does not refer to der.
func ParseCertificate(der []byte) (*Certificate, error) {
	if len(der) > maxCertificateBytes {
		return nil, scanerr.Permanent(fmt.Errorf("certificate: larger than the limit of %d KiB", maxCertificateBytes>>10))
	}
	c := &Certificate{Raw: bytes.Clone(der), MaxPathLen: -1}
	if err := c.parse(); err != nil {
		return nil, fmt.Errorf("certificate: %w", err)
	}
	return c, nil
}

func (c *Certificate) parse() error {
	e, err := parseEnvelope(c.Raw)
	if err != nil {
		return err
	}
	s := e.body
	var version int
	var serial []byte
	var validity, spki, extensions cryptobyte.String
	var hasExtensions bool
	switch {
	case !s.ReadOptionalASN1Integer(&version, tagged+0, 0) || version < 0 || version > 2:
		return malformed("version")
	case !readSerial(&s, &serial):
		return malformed("serial number")
	case !s.SkipASN1(asn1.SEQUENCE):
		return malformed("signature algorithm")
	case !readName(&s, &c.Issuer):
		return malformed("issuer name")
	case !s.ReadASN1(&validity, asn1.SEQUENCE) || !readTime(&validity, &c.NotBefore) || !readTime(&validity, &c.NotAfter):
		return malformed("validity")
	case !readName(&s, &c.Subject):
		return malformed("subject name")
	case !s.ReadASN1Element(&spki, asn1.SEQUENCE):
		return malformed("public key")
	case !s.SkipOptionalASN1(implicit+1) || !s.SkipOptionalASN1(implicit+2) ||
		!s.ReadOptionalASN1(&extensions, &hasExtensions, tagged+3) || !s.Empty():
		return malformed("extensions")
	}
	c.Serial = signedInt(serial)
	if c.Key, err = ParsePublicKey(spki); err != nil {
		return err
	}
	if !hasExtensions {
		return nil
	}
	return walkExtensions(extensions, c.readExtension)
}

// CheckSignature returns nil if issuer signed the certificate. It looks at no
// name, date or usage.
func (c *Certificate) CheckSignature(issuer *PublicKey) error { return checkEnvelope(c.Raw, issuer) }

// Fingerprint returns the SHA-256 of Raw. Anyone can make a second valid
// encoding of a signature, so block a signer by its key's fingerprint instead.
func (c *Certificate) Fingerprint() [32]byte { return sha256.Sum256(c.Raw) }

// HasUsage reports whether the extended key usage lists the dotted OID.
func (c *Certificate) HasUsage(oid string) bool { return slices.Contains(c.ExtKeyUsage, oid) }

// Allows reports whether the key usage has every bit of usage, or is absent.
func (c *Certificate) Allows(usage x509.KeyUsage) bool {
	return c.KeyUsage&usage == usage || c.KeyUsage == 0 && !c.hasKeyUsage
}
