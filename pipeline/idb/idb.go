// Package idb reads the ICAO Datastructure for Barcode, the successor of Doc 9303's visible
// digital seal. It follows a draft, and reads only the messages that have published specimens.
package idb

import (
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/pipeline/sealprofile"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/pipeline/credential"
)

var format = formats.Named(credential.IDB)

// Claims reports whether text is meant as an IDB. NDB1 is its earlier prefix.
func Claims(text []byte) bool { return format.HasPrefix(text) }

// Decode reads an IDB. Nothing in the result is trusted until Verify.
func Decode(text []byte) (credential.Seal, error) {
	s := &seal{}
	err := s.parse(text)
	if err != nil {
		return nil, err
	}
	if s.Content, err = s.profile().Read(credential.IDB, s.state, s.messages); err != nil {
		return nil, credential.Malformed("messages", err)
	}
	return s, nil
}

func (e *envelope) profile() *sealprofile.Profile {
	return sealprofile.Messages(country.Alpha2(e.state))
}

type seal struct {
	*sealprofile.Content
	envelope
}

func (s *seal) Verify(v *credential.Verification) (*credential.Credential, error) {
	if !s.signed {
		return nil, verify.Fail(v, "signature", credential.Faultf(credential.ReasonBadSignature, "The code is not signed, so anyone could have made it"))
	}
	return s.Check(v, s.signature, verify.Trust(v).IDBSigners(s.reference, s.certificate), func() string {
		return fmt.Sprintf("the certificate whose SHA-1 fingerprint ends in %X", s.reference)
	})
}

// Inspect returns the layers of an IDB, as far as they can be read.
func Inspect(text []byte) (layers []credential.Layer, err error) {
	var e envelope
	_ = e.parse(text) // Decode gives the error
	add := func(name string, value any) { layers = append(layers, credential.Layer{Name: name, Value: value}) }
	if e.size > 0 {
		add("envelope", map[string]any{"prefix": string(text[:prefixSize]), "signed": e.signed, "compressed": e.compressed, "bytes": e.size})
	}
	if header := map[string]any{"state": e.state}; e.state != "" {
		if e.reference != nil {
			header["certificate_reference"] = fmt.Sprintf("%X", e.reference)
			header["signed"] = sealprofile.DescribeDate(e.signedOn[0], [sealdata.DateSize]byte(e.signedOn[1:]))
		}
		add("header", header)
	}
	if e.messages != nil {
		add("messages", e.profile().Describe(e.messages))
	}
	if c, err := pki.ParseCertificate(e.certificate); err == nil {
		add("signer", map[string]any{
			"subject": c.Subject.String(), "issuer": c.Issuer.String(), "serial": fmt.Sprintf("%X", c.Serial),
			"not_before": c.NotBefore.Format(time.RFC3339), "not_after": c.NotAfter.Format(time.RFC3339),
			"key": c.Key.Algorithm(), "usages": c.ExtKeyUsage, "document_types": c.DocumentTypes,
		})
	}
	if s := e.signature; s.Value != nil {
		add("signature", map[string]any{"hash": s.Hash.String(), "signed_bytes": len(s.Signed), "value": fmt.Sprintf("%X", s.Value)})
	}
	_, err = Decode(text)
	return layers, err
}
