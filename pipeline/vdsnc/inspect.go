package vdsnc

import (
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Inspect returns the layers of a VDS-NC, as far as they can be read.
func Inspect(text []byte) ([]credential.Layer, error) {
	zones, err := parseZones(text)
	if err != nil {
		return nil, err
	}
	layers := []credential.Layer{{Name: "data", Value: zones.Data}}
	s, err := parseSignature(zones.Signature, zones.Data)
	if err != nil {
		return layers, credential.Malformed("signature zone", err)
	}
	sig := map[string]any{"alg": zones.Signature.Algorithm, "sigvl": zones.Signature.Value, "digest": s.digest}
	if s.reference != "" {
		sig["cref"] = s.reference
	}
	layers = append(layers, credential.Layer{Name: "sig", Value: sig})
	if len(s.certificate) > 0 {
		signer, err := pki.ParseCertificate(s.certificate)
		if err != nil {
			return layers, credential.Malformed("signer certificate", err)
		}
		layers = append(layers, credential.Layer{Name: "signer", Value: describe(signer)})
	}
	_, _, err = parseData(zones.Data)
	return layers, err
}

func describe(signer *pki.Certificate) map[string]any {
	return map[string]any{
		"subject":          signer.Subject.String(),
		"issuer":           signer.Issuer.String(),
		"serial":           fmt.Sprintf("%X", signer.Serial),
		"authority_key_id": fmt.Sprintf("%X", signer.AuthorityKeyID),
		"not_before":       signer.NotBefore.Format(time.RFC3339),
		"not_after":        signer.NotAfter.Format(time.RFC3339),
		"key":              signer.Key.Algorithm(),
		"key_fingerprint":  fmt.Sprintf("%x", signer.Key.Fingerprint()),
		"usages":           signer.ExtKeyUsage,
		"document_types":   signer.DocumentTypes,
	}
}
