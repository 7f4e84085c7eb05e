package pki

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	oidData       oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x07\x01" // 1.2.840.113549.1.7.1
	oidSignedData oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02"

	maxCMSCertificates = 64
)

// SignedData is a CMS message with one signer (RFC 5652 section 5). No field
// can be trusted until Verify succeeds, and Certificates not even then: they
// are not signed.
type SignedData struct {
	ContentType  string         // a dotted OID
	Content      []byte         // nil when detached
	Certificates []*Certificate // those that could be read
	SigningTime  time.Time      // zero when absent

	contentType oid
	signer      signerInfo
	unreadable  error // why a certificate was left out
}

// ParseSignedData reads a ContentInfo in BER or DER. Content may refer to message.
func ParseSignedData(message []byte) (*SignedData, error) {
	d := new(SignedData)
	if err := d.parse(message); err != nil {
		return nil, fmt.Errorf("CMS: %w", err)
	}
	return d, nil
}

// signedDataFields holds the members of a SignedData (RFC 5652 section 5.1), each still encoded.
type signedDataFields struct{ encapsulated, certificates, crls, signers element }

func (o *signedDataFields) parse(s ber) error {
	var info, wrapper, body, skipped element
	var kind oid
	if !s.read(&info, asn1.SEQUENCE) || !info.content.readOID(&kind) {
		return fmt.Errorf("not a CMS message, cut short, or nested deeper than %d", maxBERDepth)
	}
	if len(s) > 0 {
		return fmt.Errorf("%d stray bytes after its end", len(s))
	}
	if kind != oidSignedData {
		return fmt.Errorf("the message is of type %s, not signed data", kind)
	}
	if !info.content.read(&wrapper, tagged+0) || !wrapper.content.read(&body, asn1.SEQUENCE) {
		return malformed("signed data")
	}
	s = body.content
	hasContent := s.read(&skipped, asn1.INTEGER) && s.read(&skipped, asn1.SET) && s.read(&o.encapsulated, asn1.SEQUENCE)
	optionalOK := hasContent && s.readOptional(&o.certificates, tagged+0) && s.readOptional(&o.crls, tagged+1)
	if !optionalOK || !s.read(&o.signers, asn1.SET) || len(s) > 0 {
		return malformed("signed data")
	}
	return nil
}

// CertsOnlyContent returns, concatenated, the certificates and CRLs of a message that has
// no signer and serves only to carry them, as a .p7b file does (RFC 5652
// section 5.2). For anything else it returns nil.
func CertsOnlyContent(message []byte) []byte {
	var o signedDataFields
	if o.parse(message) != nil || len(o.signers.content) > 0 {
		return nil
	}
	return slices.Concat(o.certificates.content, o.crls.content)
}

func (d *SignedData) parse(s ber) error {
	var o signedDataFields
	if err := o.parse(s); err != nil {
		return err
	}
	if !d.readContent(o.encapsulated.content) {
		return malformed("content")
	}
	if err := d.readCertificates(o.certificates.content); err != nil {
		return err
	}
	// With a second signer, SigningTime could be from one who did not verify.
	var signer element
	switch {
	case len(o.signers.content) == 0:
		return errors.New("the message has no signer")
	case !o.signers.content.read(&signer, asn1.SEQUENCE):
		return malformed("signer")
	case len(o.signers.content) > 0:
		return fmt.Errorf("%w message with more than one signer", ErrUnsupported)
	}
	if err := d.signer.parse(signer.content); err != nil {
		return err
	}
	d.SigningTime = d.signer.signingTime
	return nil
}

// readContent reads EncapsulatedContentInfo (RFC 5652 section 5.2).
func (d *SignedData) readContent(s ber) bool {
	var wrapper element
	if !s.readOID(&d.contentType) {
		return false
	}
	d.ContentType = d.contentType.String()
	return len(s) == 0 ||
		s.read(&wrapper, tagged+0) && len(s) == 0 && wrapper.content.readOctets(&d.Content) && len(wrapper.content) == 0
}

func (d *SignedData) readCertificates(s ber) error {
	for count := 0; len(s) > 0; count++ {
		var e element
		if count == maxCMSCertificates {
			return fmt.Errorf("more certificates than the limit of %d", maxCMSCertificates)
		}
		if !s.readAny(&e, 0) {
			return malformed("certificates")
		}
		if c, err := ParseCertificate(e.raw); err != nil {
			d.unreadable = err
		} else {
			d.Certificates = append(d.Certificates, c)
		}
	}
	return nil
}

// Verify checks the signed attributes, the digest and the signature (RFC 5652
// section 5.6), and returns the certificate in the message that made it. It
// says nothing about whether that signer is trusted.
//
// detached is the content of a message that carries none, or else nil. If there
// are both, as in WHO's anchor signatures, they must be equal.
func (d *SignedData) Verify(detached []byte) (signer *Certificate, err error) {
	signed, algorithm, err := d.signedBytes(detached)
	if err != nil {
		return nil, fmt.Errorf("CMS: %w", err)
	}
	err = errors.New("the signer's certificate is not in the message")
	if d.unreadable != nil {
		err = fmt.Errorf("no readable certificate in the message is the signer's: %w", d.unreadable)
	}
	for _, c := range d.Certificates {
		if !d.signer.identifies(c) {
			continue
		}
		if err = algorithm.verify(c.Key, signed, d.signer.signature); err == nil {
			return c, nil
		}
	}
	return nil, fmt.Errorf("CMS: %w", err)
}

// signedBytes returns what the signature covers (RFC 5652 section 5.4), once
// that is known to match the content.
func (d *SignedData) signedBytes(detached []byte) ([]byte, scheme, error) {
	content := d.Content
	switch {
	case content == nil && detached == nil:
		return nil, scheme{}, errors.New("the message carries no content")
	case content == nil:
		content = detached
	case detached != nil && !bytes.Equal(content, detached):
		return nil, scheme{}, fmt.Errorf("%w: the message carries other content", ErrSignature)
	}
	hash, algorithm, err := d.signer.algorithms()
	switch {
	case err != nil:
		return nil, scheme{}, err
	case d.signer.attributes == nil && d.contentType == oidData:
		if areSignedAttributes(content) {
			return nil, scheme{}, fmt.Errorf("%w: the content is another message's signed attributes", ErrSignature)
		}
		return content, algorithm, nil
	case d.signer.contentType != d.contentType || d.contentType == "":
		return nil, scheme{}, fmt.Errorf("%w: the content type is not the one that was signed", ErrSignature)
	case !bytes.Equal(d.signer.messageDigest, sum(hash, content)):
		return nil, scheme{}, fmt.Errorf("%w: the content is not what was signed", ErrSignature)
	}
	var b cryptobyte.Builder
	b.AddASN1(asn1.SET, func(b *cryptobyte.Builder) { b.AddBytes(d.signer.attributes) })
	signed, err := b.Bytes()
	return signed, algorithm, err
}
