// Package cred reads PathCheck's CRED URIs.
//
// The signature covers the payload alone, not the type or the version before
// it. So that a signed payload cannot be passed off as another type, its fields
// must fit the layout in number and in form.
package cred

import (
	"cmp"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

var format = formats.Named(credential.CRED)

var unpadded = base32.StdEncoding.WithPadding(base32.NoPadding)

// Claims reports whether text is meant as a CRED URI.
func Claims(text []byte) bool { return format.HasPrefix(text) }

// Decode reads a CRED URI. Nothing in the result is trusted until Verify.
func Decode(text []byte) (credential.Seal, error) {
	u, err := parseURI(text)
	if err != nil {
		return nil, err
	}
	p, err := parsePayload(u)
	if err = cmp.Or(err, u.checkLength()); err != nil {
		return nil, err
	}
	return &seal{uri: u, Unverified: verify.Unverified{Content: p.credential(u)}}, nil
}

// uri is cred:type:version:signature:keyId:payload.
type uri struct {
	kind      string
	version   int
	signature []byte
	keyID     string
	// payload is in upper case, as the specification has it signed and read.
	// written is as the code has it.
	payload, written string
}

func parseURI(text []byte) (*uri, error) {
	// The specification's own examples are wrapped over lines.
	unwrapped := strings.ReplaceAll(strings.ReplaceAll(string(text), "\r", ""), "\n", "")
	parts := strings.SplitN(upperASCII(unwrapped), ":", 6)
	if !Claims(text) || len(parts) < 6 || parts[1] == "" || parts[4] == "" {
		return nil, credential.Malformed("CRED", errors.New("it needs a type, a version, a signature, a key id and a payload"))
	}
	version, err := strconv.ParseUint(parts[2], 10, 16)
	if err != nil {
		return nil, credential.Malformed("CRED", errors.New("the version is not a number"))
	}
	encoded := strings.TrimRight(parts[3], "=")
	signature, err := unpadded.DecodeString(encoded)
	// The decoder drops a last group that is too short for a byte.
	if err != nil || len(signature) == 0 || unpadded.EncodedLen(len(signature)) < len(encoded) {
		return nil, credential.Malformed("CRED", errors.New("the signature is not Base32"))
	}
	return &uri{
		kind: parts[1], version: int(version), signature: signature, keyID: parts[4],
		payload: parts[5], written: unwrapped[len(unwrapped)-len(parts[5]):],
	}, nil
}

// checkLength refuses a signature of an impossible length. An RSA signature has 128 bytes
// or more, and an ECDSA one starts with its own length.
func (u *uri) checkLength() error {
	s := u.signature
	if wholeECDSA := len(s) >= 2 && s[0] == 0x30 && int(s[1]) <= len(s)-2; len(s) < 128 && !wholeECDSA {
		return credential.Malformed("CRED", errors.New("the signature has lost a piece"))
	}
	return nil
}

func upperASCII(text string) string {
	out := []byte(text)
	for i, c := range out {
		if 'a' <= c && c <= 'z' {
			out[i] = c - 'a' + 'A'
		}
	}
	return string(out)
}

// signedBy also accepts a signature over the payload as written, from an issuer
// that skips the change to upper case.
func (u *uri) signedBy(signer *snapshot.Signer) bool {
	matches := func(payload string) bool {
		digest := sha256.Sum256([]byte(payload))
		if key, ok := signer.Key.Std().(*rsa.PublicKey); ok {
			return rsa.VerifyPKCS1v15(key, crypto.SHA256, digest[:], u.signature) == nil
		}
		return signer.Key.VerifyDER(digest[:], u.signature)
	}
	return matches(u.payload) || u.written != u.payload && matches(u.written)
}

type seal struct {
	verify.Unverified
	uri *uri
}

func (s *seal) Verify(v *credential.Verification) (*credential.Credential, error) {
	c := *s.Content
	c.Digest = sha256.Sum256([]byte(s.uri.payload))
	return verify.Run(v, verify.Input{
		Credential:  &c,
		Signers:     verify.Trust(v).CREDSigners(s.uri.keyID),
		DescribeKey: func() string { return fmt.Sprintf("key %q", sanitize.Short(s.uri.keyID)) },
		SignedBy:    s.uri.signedBy,
		Use:         snapshot.Use{Type: c.Type},
		Marks:       snapshot.Identifiers{Countries: []string{c.Issuer.Country}},
	})
}
