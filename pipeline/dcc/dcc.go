// Package dcc reads HC1 barcodes: the EU Digital COVID Certificate, and WHO's
// digital ICVP, which has the same envelope.
package dcc

import (
	"crypto/sha256"
	"encoding/base64"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/internal/codec/scanerr"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

var format = formats.Named(credential.DCC)

// Claims reports whether text is meant as an HC1 barcode.
func Claims(text []byte) bool { return format.HasPrefix(text) }

// Decode unwraps an HC1 barcode. Nothing in the result is trusted until Verify.
func Decode(text []byte) (credential.Seal, error) {
	compressed, err := decodeBase45(text)
	if err != nil {
		return nil, err
	}
	encoded, err := inflate.Zlib(compressed)
	if err != nil {
		return nil, credential.Malformed("zlib", err)
	}
	message, err := parseSign1(encoded)
	if err != nil {
		return nil, issuerFault("COSE", err)
	}
	content, err := parseClaims(message.payload)
	if err != nil {
		return nil, err
	}
	return &seal{message: message, Unverified: verify.Unverified{Content: content}}, nil
}

func decodeBase45(text []byte) ([]byte, error) {
	if !Claims(text) {
		return nil, credential.Faultf(credential.ReasonUnsupported, "The code does not start with %s", format.Prefix)
	}
	compressed, err := base45.Decode(text[len(format.Prefix):])
	if err != nil {
		return nil, credential.Malformed("Base45", err)
	}
	return compressed, nil
}

// issuerFault returns the fault for a layer inside zlib's checksum. The scan was
// intact, so the issuer wrote the layer wrongly.
func issuerFault(layer string, cause error) error {
	return credential.Malformed(layer, scanerr.Permanent(cause))
}

type seal struct {
	verify.Unverified
	message *sign1
}

func (s *seal) Verify(v *credential.Verification) (*credential.Credential, error) {
	c := *s.Content
	c.Digest = sha256.Sum256(s.message.payload)
	return verify.Run(v, verify.Input{
		Credential:  &c,
		Signers:     verify.Trust(v).HC1Signers(s.message.keyID),
		DescribeKey: func() string { return "key " + sanitize.Short(base64.StdEncoding.EncodeToString(s.message.keyID)) },
		SignedBy:    s.message.signedBy,
		Marks: snapshot.Identifiers{
			KeyID:     s.message.keyID,
			Signature: s.message.fixedSignature(),
			Countries: []string{c.Issuer.Country, eventCountry(&c)},
		},
	})
}

func eventCountry(c *credential.Credential) string {
	switch {
	case c.Test != nil:
		return c.Test.Country
	case c.Recovery != nil:
		return c.Recovery.Country
	}
	return c.Doses[0].Country
}
