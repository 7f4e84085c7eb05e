// Package safeisland reads SafeIsland's W3C credentials, which are JWTs.
//
// A JWT comes bare, as an animated series that the pipeline joins, or as a
// split code whose other half is stored at one of the gate's [Relays].
package safeisland

import (
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/jws"
	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Claims reports whether text is meant as a JWT.
func Claims(text []byte) bool { return jws.Resembles(text) }

// Decode reads a JWT. Nothing in the result is trusted until Verify.
func Decode(text []byte) (credential.Seal, error) {
	token, err := jws.Parse(text)
	if err == nil {
		err = token.Check("ES256K", "ES256", "EdDSA")
	}
	if err != nil {
		return nil, credential.Malformed("JWT", err)
	}
	issuer, content, err := parseClaims(token.Payload)
	if err != nil {
		return nil, err
	}
	content.Digest = sha256.Sum256(token.Payload)
	return &seal{token: token, issuer: issuer, Unverified: verify.Unverified{Content: content}}, nil
}

// Inspect returns the layers of a JWT, as far as they can be read.
func Inspect(text []byte) ([]credential.Layer, error) {
	token, err := jws.Parse(text)
	if err != nil {
		return nil, credential.Malformed("JWT", err)
	}
	layers := []credential.Layer{{Name: "JWT header", Value: jsontext.Value(token.RawHeader)}, {Name: "signature", Value: token.Signature}}
	if strictjson.Valid(token.Payload) {
		layers = append(layers, credential.Layer{Name: "claims", Value: jsontext.Value(token.Payload)})
	}
	_, err = Decode(text)
	return layers, err
}

type seal struct {
	verify.Unverified
	token  *jws.Token
	issuer string
}

func (s *seal) Verify(v *credential.Verification) (*credential.Credential, error) {
	c, keyID := *s.Content, s.token.Header.KeyID
	if owner, _, _ := strings.Cut(keyID, "#"); strings.HasPrefix(owner, "did:") && owner != s.issuer {
		return nil, verify.Fail(v, "signer", credential.Faultf(credential.ReasonUnknownSigner,
			"The key belongs to another issuer: the code is in the name of %s, and its key of %s", quoteDID(s.issuer), quoteDID(owner)))
	}
	return verify.Run(v, verify.Input{
		Credential:  &c,
		Signers:     verify.Trust(v).IssuerSigners(string(c.Format), s.issuer, keyID),
		DescribeKey: s.describeKey,
		SignedBy:    func(signer *snapshot.Signer) bool { return s.token.SignedBy(signer.Key) },
		Marks:       snapshot.Identifiers{Signature: s.token.FixedSignature(), Countries: []string{c.Issuer.Country}},
	})
}

func (s *seal) describeKey() string {
	keyID := s.token.Header.KeyID
	if fragment := keyID[strings.LastIndexByte(keyID, '#')+1:]; fragment != "" && fragment != s.issuer {
		return fmt.Sprintf("key %q of %s", sanitize.Short(fragment), quoteDID(s.issuer))
	}
	return "issuer " + quoteDID(s.issuer)
}

func quoteDID(did string) string { return `"` + sanitize.Short(did) + `"` }

// Relays are the only servers that may be asked for the other half of a split
// code. They are safe for concurrent use. nil lists none.
type Relays splitcode.Relays // a type of its own, so that the fetching stays out of the API

// NewRelays takes base URLs, a timeout, and the authorities
// of their TLS certificates. Zero and nil give 3 s and the system's authorities.
func NewRelays(bases []string, timeout time.Duration, roots *x509.CertPool) (*Relays, error) {
	relays, err := splitcode.NewRelays(bases, timeout, roots)
	return (*Relays)(relays), err
}
