// Package vds reads the visible digital seals of ICAO Doc 9303 part 13: visas, emergency
// travel documents, and Germany's residence papers.
//
// A seal is bytes and may end in any of them, so it must not be trimmed.
package vds

import (
	"crypto"
	"errors"
	"fmt"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/pipeline/sealprofile"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Claims reports whether data is meant as a seal: its bytes, or those saved as UTF-8.
func Claims(data []byte) bool { return sealdata.Starts(data) }

// Decode reads a seal. Nothing in the result is trusted until Verify.
func Decode(data []byte) (credential.Seal, error) {
	parts, err := sealdata.Parse(data)
	if err != nil {
		return nil, credential.Malformed("seal", err)
	}
	issued, err := sealdata.Date(parts.IssuedOn)
	if err != nil {
		return nil, credential.Malformed("date of issue", err)
	}
	if _, err := sealdata.Date(parts.SignedOn); err != nil {
		return nil, credential.Malformed("date of signature", err)
	}
	profile := profileOf(parts)
	if profile.NeedsVersion4 && parts.Version < 4 {
		return nil, credential.Malformed(profile.Name, errors.New("its header must be of version 4"))
	}
	content, err := profile.Read(credential.VDS, parts.State, parts.Features)
	if err != nil {
		return nil, credential.Malformed(profile.Name, err)
	}
	content.Content.IssuedAt = credential.Day(issued.Date())
	return &seal{content, parts}, nil
}

func profileOf(parts *sealdata.Seal) *sealprofile.Profile {
	return sealprofile.Find(parts.Profile, country.Alpha2(parts.State))
}

type seal struct {
	*sealprofile.Content
	parts *sealdata.Seal
}

func (s *seal) Verify(v *credential.Verification) (*credential.Credential, error) {
	p := s.parts
	state, name := p.Signer[:2], p.Signer[2:]
	signature := sealprofile.Signature{Signed: p.Signed, Value: p.Signature, Hash: hashFor(p.Signature)}
	return s.Check(v, signature, verify.Trust(v).SealSigners(state, name, p.Serial), func() string {
		return fmt.Sprintf("signer %s, the certificate C=%s, CN=%s with serial number %s", p.Signer, state, name, sanitize.Short(p.Serial))
	})
}

// hashFor returns the hash that goes with the size of the key, since nothing in a seal names it.
func hashFor(signature []byte) crypto.Hash {
	switch bits := 8 * len(signature) / 2; {
	case bits <= 224:
		return crypto.SHA224
	case bits <= 256:
		return crypto.SHA256
	case bits <= 384:
		return crypto.SHA384
	}
	return crypto.SHA512
}

// Inspect returns the layers of a seal, as far as they can be read.
func Inspect(data []byte) (layers []credential.Layer, err error) {
	p, _ := sealdata.Parse(data) // Decode gives the error
	if p.Version != 0 {
		profile := profileOf(p)
		layers = append(layers, credential.Layer{Name: "header", Value: map[string]any{
			"version": p.Version, "state": p.State, "signer": p.Signer, "serial": p.Serial,
			"issued": sealprofile.DescribeDate(0, p.IssuedOn), "signed": sealprofile.DescribeDate(0, p.SignedOn),
			"profile": fmt.Sprintf("%04X", p.Profile), "document": profile.Name,
		}}, credential.Layer{Name: "features", Value: profile.Describe(p.Features)})
	}
	if p.Signature != nil {
		layers = append(layers, credential.Layer{Name: "signature", Value: map[string]any{
			"hash": hashFor(p.Signature).String(), "signed_bytes": len(p.Signed), "value": fmt.Sprintf("%X", p.Signature),
		}})
	}
	_, err = Decode(data)
	return layers, err
}
