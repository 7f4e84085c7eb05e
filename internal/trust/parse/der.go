package parse

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// maxObjects keeps a file of tiny objects from taking many times its own size
// in memory. It is more certificates than fit in a download.
const maxObjects = 1 << 19

var (
	errTruncated = errors.New("it is cut short or damaged; get it again from its publisher")
	errPrivate   = errors.New("this is a private key, which a gate must not hold here; supply the certificate or the public key")
	errTooMany   = fmt.Errorf("it has more objects than the limit of %d", maxObjects)
)

// isDER distinguishes a SEQUENCE from text that starts with "0".
func isDER(data []byte) bool {
	if len(data) < 3 || data[0] != 0x30 {
		return false
	}
	if data[1] >= 0x80 {
		return data[1] <= 0x84
	}
	// A short one is a key, with the tag of an INTEGER or an identifier near its start.
	return len(data) > 40 && int(data[1]) <= len(data)-2 && (data[2] == 0x02 || data[2] == 0x30 && data[4] < '\t')
}

type derKind int

const (
	derCertificate derKind = iota
	derCRL
	derCMS
	derPublicKey
	derRSAKey
	derPrivateKey
)

// kindOf looks only at the outer structure, so that the error for a damaged object
// names the right kind.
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
		if outer.ReadASN1(&first, asn1.INTEGER) && len(first) > 1 { // a modulus, where a private key has its version
			return derRSAKey
		}
		return derPrivateKey
	case !outer.ReadASN1(&first, asn1.SEQUENCE):
		return derCertificate
	case first.PeekASN1Tag(asn1.OBJECT_IDENTIFIER) && outer.PeekASN1Tag(asn1.OCTET_STRING): // under a password
		return derPrivateKey
	case first.PeekASN1Tag(asn1.OBJECT_IDENTIFIER):
		return derPublicKey
	}
	afterIssuer := first.SkipOptionalASN1(asn1.INTEGER) && first.SkipASN1(asn1.SEQUENCE) && first.SkipASN1(asn1.SEQUENCE)
	if afterIssuer && (first.PeekASN1Tag(asn1.UTCTime) || first.PeekASN1Tag(asn1.GeneralizedTime)) {
		return derCRL
	}
	return derCertificate
}

// splitDER returns concatenated objects, which a line ending may follow.
func splitDER(data []byte) ([][]byte, error) {
	if len(data) > 1 && data[1] == 0x80 {
		return [][]byte{bytes.TrimRight(data, "\r\n")}, nil
	}
	var objects [][]byte
	for s := cryptobyte.String(data); len(bytes.TrimLeft(s, " \r\n\x00\x1a")) > 0; {
		var object cryptobyte.String
		if len(objects) == maxObjects {
			return nil, errTooMany
		}
		if !s.ReadASN1Element(&object, asn1.SEQUENCE) {
			return nil, errTruncated
		}
		objects = append(objects, object)
	}
	return objects, nil
}

// unpack is splitDER, but returns the contents of a .p7b.
func unpack(data []byte) ([][]byte, error) {
	objects, err := splitDER(data)
	if len(objects) == 1 {
		if carried := pki.CertsOnlyContent(objects[0]); len(carried) > 0 {
			return splitDER(carried)
		}
	}
	return objects, err
}

func publicKey(der []byte) (*pki.PublicKey, error) {
	if kindOf(der) == derRSAKey {
		return pki.ParseRSAKey(der)
	}
	return pki.ParsePublicKey(der)
}

func (d *Document) der(name string, data []byte) error {
	objects, err := unpack(data)
	if objects == nil {
		return cmp.Or(err, errTruncated)
	}
	for _, object := range objects {
		if err := d.object(name, object); err != nil {
			return err
		}
	}
	return nil
}

func (d *Document) object(name string, der []byte) error {
	switch kindOf(der) {
	case derPrivateKey:
		return errPrivate
	case derPublicKey, derRSAKey:
		key, err := publicKey(der)
		if err != nil {
			return err
		}
		return d.credKey(name, key)
	case derCRL:
		return d.crl(der)
	case derCMS:
		return d.masterList(der, nil)
	}
	c, err := pki.ParseCertificate(der)
	if err != nil {
		return fmt.Errorf("%w; get it again from its publisher", err)
	}
	d.Add(model.CertificateKey(c, standaloneRole(c)))
	return nil
}

// travelDocumentRole gives the role of a certificate that ICAO's PKI marks for
// one purpose, such as a passport signer. None of them may sign an HC1 code.
func travelDocumentRole(c *pki.Certificate) (role model.Role, marked bool) {
	if c.HasUsage(model.UsageBarcode) {
		return model.Barcode, true
	}
	if model.SignsSeals(c) {
		return model.Seal, true
	}
	icao := slices.ContainsFunc(c.ExtKeyUsage, func(usage string) bool { return strings.HasPrefix(usage, "2.23.136.1.1.") })
	// The first letters of passports, cards, visas and seals. Iceland's DCC
	// signer has this extension too, with types that start with X.
	travel := slices.ContainsFunc(c.DocumentTypes, func(kind string) bool { return strings.IndexAny(kind, "PIACVDN") == 0 })
	return 0, !c.IsCA && (icao || travel)
}

// standaloneRole is the role of a certificate that the operator supplies by itself.
// Real DCC signers are marked as CAs, or carry the usages of TLS.
func standaloneRole(c *pki.Certificate) model.Role {
	if role, marked := travelDocumentRole(c); marked {
		return role
	}
	switch {
	case !c.IsCA || !c.Allows(x509.KeyUsageCertSign):
		return model.HC1
	case model.DCCKinds(c) != nil:
		return model.HC1 | model.CA
	}
	return model.HC1 | model.CSCA
}

// ListedRole is the role of a certificate that a trust list offers as a signer
// of HC1 codes.
func ListedRole(c *pki.Certificate) model.Role {
	if _, marked := travelDocumentRole(c); marked {
		return 0
	}
	return model.HC1
}
