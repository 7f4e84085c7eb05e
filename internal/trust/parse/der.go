package parse

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/content"
)

const (
	pemBegin = "-----BEGIN "
	pemEnd   = "-----END "
)

var (
	errCut     = errors.New("it is cut short or damaged; get it again from its publisher")
	errPrivate = errors.New("this is a private key, which a gate must not hold here; supply the certificate or the public key")
	context0   = asn1.Tag(0).ContextSpecific().Constructed()
)

// isDER tells a SEQUENCE from text that starts with "0".
func isDER(data []byte) bool {
	return len(data) > 2 && data[0] == 0x30 && (data[1] >= 0x80 && data[1] <= 0x84 || data[2] == 0x30 && int(data[1]) <= len(data)-2 && len(data) > 40)
}

type derKind int

const (
	derCertificate derKind = iota
	derCRL
	derCMS
	derPublicKey
	derPrivateKey
)

// kindOf goes by the outline alone, so that a damaged object is blamed as what it is.
func kindOf(der []byte) derKind {
	var outer, first cryptobyte.String
	s := cryptobyte.String(der)
	switch {
	case len(der) > 1 && der[1] == 0x80: // only CMS comes with an indefinite length
		return derCMS
	case !s.ReadASN1(&outer, asn1.SEQUENCE):
		return derCertificate
	case outer.PeekASN1Tag(asn1.OBJECT_IDENTIFIER):
		return derCMS
	case outer.PeekASN1Tag(asn1.INTEGER):
		return derPrivateKey
	case !outer.ReadASN1(&first, asn1.SEQUENCE):
		return derCertificate
	case first.PeekASN1Tag(asn1.OBJECT_IDENTIFIER):
		return derPublicKey
	case first.SkipOptionalASN1(asn1.INTEGER) && first.SkipASN1(asn1.SEQUENCE) && first.SkipASN1(asn1.SEQUENCE) &&
		(first.PeekASN1Tag(asn1.UTCTime) || first.PeekASN1Tag(asn1.GeneralizedTime)):
		return derCRL
	}
	return derCertificate
}

// splitDER returns objects that stand end to end, and lets a line end follow.
func splitDER(data []byte) ([][]byte, error) {
	if len(data) > 1 && data[1] == 0x80 {
		return [][]byte{bytes.TrimRight(data, "\r\n")}, nil
	}
	var objects [][]byte
	for s := cryptobyte.String(data); len(bytes.Trim(s, " \r\n\x00\x1a")) > 0; {
		var object cryptobyte.String
		if !s.ReadASN1Element(&object, asn1.SEQUENCE) {
			return nil, errCut
		}
		objects = append(objects, object)
	}
	return objects, nil
}

func (d *Document) der(name string, data []byte) error {
	objects, err := splitDER(data)
	for _, object := range objects {
		if err == nil {
			err = d.object(name, object)
		}
	}
	return err
}

func (d *Document) object(name string, der []byte) error {
	switch kindOf(der) {
	case derPrivateKey:
		return errPrivate
	case derPublicKey:
		key, err := pki.ParsePublicKey(der)
		if err != nil {
			return err
		}
		return d.credKey(name, key)
	case derCRL:
		return d.crl(der)
	case derCMS:
		if certificates := certificatesOnly(der); certificates != nil {
			return d.der(name, certificates)
		}
		return d.masterList(der, nil)
	}
	c, err := pki.ParseCertificate(der)
	if err != nil {
		return fmt.Errorf("%w; get it again from its publisher", err)
	}
	d.Add(content.CertificateKey(c, roleAlone(c)))
	return nil
}

// certificatesOnly returns the certificates of a .p7b bundle, which is signed
// data with no signer (RFC 5652 section 5.2), or else nil.
func certificatesOnly(s cryptobyte.String) []byte {
	var certificates, signers cryptobyte.String
	if s.ReadASN1(&s, asn1.SEQUENCE) && s.SkipASN1(asn1.OBJECT_IDENTIFIER) && s.ReadASN1(&s, context0) &&
		s.ReadASN1(&s, asn1.SEQUENCE) && s.SkipASN1(asn1.INTEGER) && s.SkipASN1(asn1.SET) && s.SkipASN1(asn1.SEQUENCE) &&
		s.ReadASN1(&certificates, context0) && s.SkipOptionalASN1(context0+1) && s.ReadASN1(&signers, asn1.SET) && signers.Empty() {
		return certificates
	}
	return nil
}

// travelDocumentRole gives the role of a certificate that ICAO's PKI marks for
// one purpose, such as a passport signer. None of them may sign an HC1 code.
func travelDocumentRole(c *pki.Certificate) (role content.Role, marked bool) {
	if c.HasUsage(content.UsageBarcode) {
		return content.Barcode, true
	}
	icao := slices.ContainsFunc(c.ExtKeyUsage, func(usage string) bool { return strings.HasPrefix(usage, "2.23.136.1.1.") })
	// The first letters of passports, cards, visas and seals. Iceland's DCC
	// signer has this extension too, with types that start with X.
	travel := slices.ContainsFunc(c.DocumentTypes, func(kind string) bool { return strings.IndexAny(kind, "PIACVDN") == 0 })
	return 0, !c.IsCA && (icao || travel)
}

// roleAlone is the role of a certificate that the operator supplies by itself.
// Real DCC signers are marked as CAs, or carry the usages of TLS.
func roleAlone(c *pki.Certificate) content.Role {
	if role, marked := travelDocumentRole(c); marked {
		return role
	}
	switch {
	case !c.IsCA || !c.Allows(x509.KeyUsageCertSign):
		return content.HC1
	case content.DCCKinds(c) != nil:
		return content.HC1 | content.CA
	}
	return content.HC1 | content.CSCA
}

// ListedRole is the role of a certificate that a trust list offers as a signer
// of HC1 codes.
func ListedRole(c *pki.Certificate) content.Role {
	if _, marked := travelDocumentRole(c); marked {
		return 0
	}
	return content.HC1
}

type pemBlock struct {
	line int
	der  []byte
	err  error
}

// pemBlocks is used in place of encoding/pem, which passes over a damaged or
// indented block in silence, and gives no line.
func pemBlocks(text []byte) []pemBlock {
	var blocks []pemBlock
	line, rest := 1, string(text)
	for {
		before, after, found := strings.Cut(rest, pemBegin)
		if !found {
			return blocks
		}
		line += strings.Count(before, "\n")
		block := pemBlock{line: line}
		inside, _, _ := strings.Cut(after, pemBegin)
		label, body, _ := strings.Cut(inside, "-----")
		body, _, ended := strings.Cut(body, pemEnd)
		der, err := Base64(body)
		switch {
		case strings.Contains(label, "PRIVATE KEY"):
			block.err = errPrivate
		case !ended:
			block.err = errors.New("this PEM block has no END line; copy the file again, whole")
		case err != nil || len(der) == 0:
			block.err = errors.New("this PEM block is not Base64; copy the file again, unchanged")
		default:
			block.der = der
		}
		if label != "EC PARAMETERS" {
			blocks = append(blocks, block)
		}
		rest = after
	}
}

func (d *Document) pem(name string, text []byte) error {
	var faults []error
	blocks := pemBlocks(text)
	for _, block := range blocks {
		if block.err == nil {
			block.err = d.object(name, block.der)
		}
		if block.err != nil {
			faults = append(faults, &LineError{block.line, block.err})
		}
	}
	switch {
	case len(blocks) == 0:
		return ErrStray
	case len(faults) == len(blocks):
		return faults[0]
	}
	for _, fault := range faults {
		d.Note("%v", fault)
	}
	return nil
}
