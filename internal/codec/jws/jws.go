// Package jws reads a JSON Web Signature in compact form (RFC 7515), the
// envelope of SafeIsland credentials and SMART Health Cards. It exists because
// go-jose does not know ES256K, which SafeIsland issuers use.
package jws

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// SignatureSize is the length of a signature in each algorithm that is read.
const SignatureSize = 64

// Token is a JWS whose signature has not been checked.
type Token struct {
	Header                        Header
	RawHeader, Payload, Signature []byte

	signed []byte
}

// Header has the members that are used. A key that the header carries or points
// at (jwk, jku, x5u) is never used.
type Header struct {
	Algorithm   string         `json:"alg"`
	KeyID       string         `json:"kid"`
	Compression string         `json:"zip"`
	Critical    jsontext.Value `json:"crit"`
}

// Resembles reports whether text is meant as a token, which opens with the
// base64url of a brace and then of a quote, a space or a line break.
func Resembles(text []byte) bool {
	spaced := bytes.HasPrefix(text, []byte("eyA")) || bytes.HasPrefix(text, []byte("ew"))
	return bytes.HasPrefix(text, []byte("eyJ")) || spaced && bytes.Count(text, []byte(".")) == 2 && len(text) > 100
}

// Parse splits and decodes a token. The result refers to text.
func Parse(text []byte) (t *Token, err error) {
	text = Unwrap(text)
	header, rest, _ := bytes.Cut(text, []byte("."))
	payload, signature, whole := bytes.Cut(rest, []byte("."))
	if !whole || bytes.IndexByte(signature, '.') >= 0 {
		return nil, errors.New("it must have a header, a payload and a signature, with dots between")
	}
	t = &Token{signed: text[:len(header)+1+len(payload)]}
	if t.RawHeader, err = Decode(header); err != nil {
		return nil, errors.New("the header is not base64url")
	}
	if err := strictjson.Unmarshal(t.RawHeader, &t.Header); err != nil {
		return nil, fmt.Errorf("header: %w", err)
	}
	if t.Payload, err = Decode(payload); err != nil {
		return nil, errors.New("the payload is not base64url")
	}
	if t.Signature, err = Decode(signature); err != nil {
		return nil, errors.New("the signature is not base64url")
	}
	return t, nil
}

// Unwrap returns text without the line breaks of a document that it was wrapped in.
func Unwrap(text []byte) []byte {
	if bytes.IndexByte(text, '\n') < 0 && bytes.IndexByte(text, '\r') < 0 {
		return text
	}
	return slices.DeleteFunc(bytes.Clone(text), func(c byte) bool { return c == '\n' || c == '\r' })
}

// Decode reads base64url, padded or not.
func Decode(text []byte) ([]byte, error) {
	return base64.RawURLEncoding.AppendDecode(nil, bytes.TrimRight(text, "="))
}

// Check refuses a token unless one of the algorithms may have signed it.
func (t *Token) Check(algorithms ...string) error {
	name := t.Header.Algorithm
	switch {
	case strings.EqualFold(name, "none"):
		return errors.New(`it is not signed (alg "none")`)
	case t.Header.Critical != nil:
		return errors.New("the header has critical extensions, and none is understood")
	case len(t.Signature) == 0:
		return errors.New("it is not signed")
	case len(t.Signature) < SignatureSize && slices.Contains(algorithms, name):
		return errors.New("the signature is cut short")
	case slices.Contains(algorithms, name):
		return nil
	}
	return fmt.Errorf("alg %q is not %s", sanitize.Short(name), strings.Join(algorithms, " or "))
}

var algorithmByCurve = map[string]string{"P-256": "ES256", "secp256k1": "ES256K", "Ed25519": "EdDSA"}

// AlgorithmFor returns the one algorithm that signs on a curve, or "".
func AlgorithmFor(curve string) string { return algorithmByCurve[curve] }

// SignedBy reports whether key made the signature. The key decides the
// algorithm, and the header must agree.
func (t *Token) SignedBy(key *pki.PublicKey) bool {
	algorithm := AlgorithmFor(key.Algorithm())
	if algorithm == "" || algorithm != t.Header.Algorithm {
		return false
	}
	if edwards, ok := key.Std().(ed25519.PublicKey); ok {
		return ed25519.Verify(edwards, t.signed, t.Signature)
	}
	digest := sha256.Sum256(t.signed)
	return key.VerifyRS(digest[:], t.Signature)
}

// FixedSignature returns the half of the signature that nobody but the signer
// can change.
func (t *Token) FixedSignature() []byte { return t.Signature[:len(t.Signature)/2] }

// Time reads a NumericDate: seconds since 1970, which may have a fraction.
func Time(text string) (time.Time, bool) {
	const year10000 = 253402300800
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil || !(seconds >= 0 && seconds < year10000) {
		return time.Time{}, false
	}
	whole, fraction := math.Modf(seconds)
	return time.Unix(int64(whole), int64(fraction*1e9)).UTC(), true
}
