// Package vdsnc reads ICAO's Visible Digital Seal for non-constrained
// environments: proofs of testing, vaccination and recovery.
package vdsnc

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/charmap"

	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Claims reports whether text is meant as a VDS-NC, which is a JSON object.
func Claims(text []byte) bool { return len(text) > 0 && text[0] == '{' }

// Decode reads a VDS-NC. Nothing in the result is trusted until Verify.
func Decode(text []byte) (credential.Seal, error) {
	zones, err := parseZones(text)
	if err != nil {
		return nil, err
	}
	s := &seal{}
	if s.signature, err = parseSignature(zones.Signature, zones.Data); err != nil {
		return nil, credential.Malformed("signature zone", err)
	}
	if s.Content, s.state, err = parseData(zones.Data); err != nil {
		return nil, err
	}
	s.Content.Digest = sha256.Sum256(zones.Data)
	return s, nil
}

// zones are the data and the signature of a seal. Data is in the canonical form of
// RFC 8785: the bytes that were signed, and the only ones that are read.
type zones struct {
	Data      jsontext.Value `json:"data"`
	Signature *signatureZone `json:"sig"`
}

type signatureZone struct {
	Algorithm   string `json:"alg"`
	Certificate string `json:"cer"`
	Reference   string `json:"cref"`
	Value       string `json:"sigvl"`
}

func parseZones(text []byte) (z zones, err error) {
	if !utf8.Valid(text) {
		// ISO 8859-1 is a barcode's default character set. The signature is over
		// UTF-8, so it decides whether this reading is the right one.
		text, _ = charmap.ISO8859_1.NewDecoder().Bytes(text) // each byte is a character
	}
	if err := strictjson.Unmarshal(text, &z); err != nil {
		return z, credential.Malformed("JSON", err)
	}
	if z.Data.Kind() != '{' {
		return z, credential.Faultf(credential.ReasonUnsupported, `The code is JSON but not a VDS-NC: it has no "data" zone; if it is one, scan it again`)
	}
	if err := z.Data.Canonicalize(); err != nil {
		return z, credential.Malformed("JSON", errors.New("it has no canonical form"))
	}
	return z, nil
}

type signature struct {
	digest, value []byte
	certificate   []byte
	reference     string
}

func parseSignature(zone *signatureZone, data []byte) (s signature, err error) {
	if zone == nil || zone.Value == "" {
		return s, errors.New("the seal is not signed")
	}
	switch strings.ToUpper(zone.Algorithm) {
	case "ES256":
		s.digest = new(sha256.Sum256(data))[:]
	case "ES384":
		s.digest = new(sha512.Sum384(data))[:]
	case "ES512":
		s.digest = new(sha512.Sum512(data))[:]
	default:
		return s, fmt.Errorf("alg %q is not ES256, ES384 or ES512", sanitize.Short(zone.Algorithm))
	}
	if s.value, err = decodeBase64(zone.Value); err != nil {
		return s, errors.New("sigvl is not Base64")
	}
	if !slices.Contains([]int{64, 80, 96, 128, 132}, len(s.value)) { // r and s on a curve of 256 to 521 bits
		return s, errors.New("sigvl has a length that no curve gives")
	}
	if s.certificate, err = decodeBase64(zone.Certificate); err != nil {
		return s, errors.New("cer is not Base64")
	}
	if s.reference = zone.Reference; s.reference == "" && len(s.certificate) == 0 {
		return s, errors.New("it has neither cer nor cref")
	}
	return s, nil
}

// decodeBase64 takes either alphabet, padded or not.
func decodeBase64(text string) ([]byte, error) {
	text = strings.TrimRight(text, "= \r\n")
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return base64.RawStdEncoding.DecodeString(text)
	}
	return data, nil
}

type seal struct {
	verify.Unverified
	signature signature
	state     string // the issuing state, as the header has it
}

func (s *seal) Verify(v *credential.Verification) (*credential.Credential, error) {
	signers, err := s.signers(verify.Trust(v))
	if err != nil {
		return nil, verify.Fail(v, "signer", err)
	}
	c := *s.Content
	return verify.Run(v, verify.Input{
		Credential:  &c,
		Signers:     signers,
		DescribeKey: func() string { return fmt.Sprintf("barcode signer %q", sanitize.Short(s.signature.reference)) },
		SignedBy:    func(signer *snapshot.Signer) bool { return signer.Key.VerifyRS(s.signature.digest, s.signature.value) },
		Use:         snapshot.Use{Country: s.state},
		Marks: snapshot.Identifiers{
			Signature: s.signature.value[:len(s.signature.value)/2],
			Countries: []string{c.Issuer.Country},
		},
	})
}

func (s *seal) signers(trust *snapshot.Snapshot) ([]*snapshot.Signer, error) {
	if len(s.signature.certificate) > 0 {
		return trust.BarcodeSigners(s.signature.certificate)
	}
	return trust.ReferencedSigners(s.signature.reference), nil
}
