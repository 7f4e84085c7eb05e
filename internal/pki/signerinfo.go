package pki

import (
	"bytes"
	"crypto"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// Signed attributes (RFC 5652 section 11), under 1.2.840.113549.1.9.
const (
	oidContentType   oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x03"
	oidMessageDigest oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x04"
	oidSigningTime   oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x05"

	maxAttributeBytes = 64 << 10
)

// signerInfo is a SignerInfo (RFC 5652 section 5.3).
type signerInfo struct {
	keyID  []byte // or else issuer and serial
	issuer Name
	serial *big.Int

	digest, algorithm algorithmID
	signature         []byte

	attributes    []byte // the content of signedAttrs; nil when absent
	contentType   oid
	messageDigest []byte
	signingTime   time.Time
}

func (i *signerInfo) parse(s ber) error {
	var skipped, id, attributes element
	hasID := s.read(&skipped, asn1.INTEGER) && s.readAny(&id, 0) && i.readIdentifier(id)
	hasDigest := hasID && s.readAlgorithm(&i.digest) && s.readOptional(&attributes, tagged+0)
	hasSignature := hasDigest && s.readAlgorithm(&i.algorithm) && s.readOctets(&i.signature)
	if !hasSignature || !s.readOptional(&skipped, tagged+1) || len(s) > 0 {
		return malformed("signer")
	}
	if len(attributes.content) > maxAttributeBytes {
		return fmt.Errorf("signed attributes larger than the limit of %d KiB", maxAttributeBytes>>10)
	}
	i.attributes = attributes.content
	if !i.readAttributes(i.attributes) {
		return malformed("signed attributes")
	}
	return nil
}

func (i *signerInfo) readIdentifier(id element) bool {
	if id.tag == implicit+0 {
		i.keyID = id.content
		return len(i.keyID) > 0
	}
	var serial []byte
	s := cryptobyte.String(id.content)
	if id.tag != asn1.SEQUENCE || !readName(&s, &i.issuer) || !readSerial(&s, &serial) {
		return false
	}
	i.serial = signedInt(serial)
	return true
}

// readAttributes requires each attribute that it knows to come once, with one
// value, and skips the others.
func (i *signerInfo) readAttributes(s cryptobyte.String) bool {
	seen := map[oid]bool{}
	for !s.Empty() {
		var pair, values cryptobyte.String
		var id oid
		if !s.ReadASN1(&pair, asn1.SEQUENCE) || !readOID(&pair, &id) || !pair.ReadASN1(&values, asn1.SET) {
			return false
		}
		var ok bool
		switch id {
		case oidContentType:
			ok = readOID(&values, &i.contentType)
		case oidMessageDigest:
			ok = values.ReadASN1Bytes(&i.messageDigest, asn1.OCTET_STRING)
		case oidSigningTime:
			ok = readTime(&values, &i.signingTime)
		default:
			continue
		}
		if !ok || !values.Empty() || seen[id] {
			return false
		}
		seen[id] = true
	}
	return true
}

// areSignedAttributes detects a forgery that CMS itself allows: strip a message
// of its attributes and present them as its content, and the signature holds.
func areSignedAttributes(content []byte) bool {
	var probe signerInfo
	s, ok := readSingle(content, asn1.SET)
	return ok && probe.readAttributes(s) && probe.messageDigest != nil
}

func (i *signerInfo) identifies(c *Certificate) bool {
	if i.keyID != nil {
		return bytes.Equal(i.keyID, c.SubjectKeyID)
	}
	return i.serial.Cmp(c.Serial) == 0 && i.issuer.Equal(c.Issuer)
}

// algorithms returns the content's digest and the signature's scheme.
func (i *signerInfo) algorithms() (crypto.Hash, scheme, error) {
	hash, err := parseDigest(i.digest)
	if err != nil {
		return 0, scheme{}, err
	}
	// A key's identifier leaves the hash to digestAlgorithm (RFC 3370 section
	// 3.2).
	switch i.algorithm.id {
	case oidRSA:
		return hash, scheme{key: kindRSA, hash: hash}, nil
	case oidEC:
		return hash, scheme{key: kindEC, hash: hash}, nil
	}
	algorithm, err := parseScheme(i.algorithm)
	return hash, algorithm, err
}
