package pki

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
)

const maxJWKBytes = 256 << 10

type jwk struct {
	Type  string `json:"kty"`
	Curve string `json:"crv"`
	X     string `json:"x"`
	Y     string `json:"y"`
	N     string `json:"n"`
	E     string `json:"e"`
}

// ParseJWK reads an EC, RSA or OKP JSON Web Key (RFC 7518 section 6, RFC 8037).
// Members other than the public key's own are ignored, x5c included.
func ParseJWK(raw []byte) (*PublicKey, error) {
	if len(raw) > maxJWKBytes {
		return nil, fmt.Errorf("JWK: larger than the limit of %d KiB", maxJWKBytes>>10)
	}
	var j jwk
	if err := json.Unmarshal(raw, &j); err != nil {
		return nil, fmt.Errorf("JWK: %w", err)
	}
	key, err := j.key()
	if err != nil {
		return nil, fmt.Errorf("JWK: %w", err)
	}
	return key, nil
}

func (j *jwk) key() (*PublicKey, error) {
	switch j.Type {
	case "EC":
		return j.ecKey()
	case "RSA":
		n, errN := decodeMember("n", j.N)
		e, errE := decodeMember("e", j.E)
		if err := cmp.Or(errN, errE); err != nil {
			return nil, err
		}
		return newRSAKey(n, e)
	case "OKP":
		if j.Curve != "Ed25519" {
			return nil, fmt.Errorf("%w curve %.40q", ErrUnsupported, j.Curve)
		}
		x, err := decodeMember("x", j.X)
		if err != nil {
			return nil, err
		}
		return newEd25519Key(x)
	}
	return nil, fmt.Errorf("%w key type %.40q", ErrUnsupported, j.Type)
}

func (j *jwk) ecKey() (*PublicKey, error) {
	name := j.Curve
	if name == "P-256K" { // the name in the drafts of RFC 8812
		name = "secp256k1"
	}
	for _, c := range namedCurves {
		if c.Name != name {
			continue
		}
		point := []byte{4}
		for _, member := range [][2]string{{"x", j.X}, {"y", j.Y}} {
			n, err := decodeMember(member[0], member[1])
			if err != nil {
				return nil, err
			}
			// WHO writes coordinates as signed integers, longer or shorter
			// than the field.
			if n = magnitude(n); len(n) > c.Size() {
				return nil, fmt.Errorf("%q is too long for %s", member[0], c.Name)
			}
			point = append(append(point, make([]byte, c.Size()-len(n))...), n...)
		}
		return newECKey(c, point)
	}
	return nil, fmt.Errorf("%w curve %.40q", ErrUnsupported, j.Curve)
}

// decodeMember reads base64url, and also padding and the standard alphabet,
// which cannot change the value.
func decodeMember(name, text string) ([]byte, error) {
	encoding := base64.RawURLEncoding
	if strings.ContainsAny(text, "+/") {
		encoding = base64.RawStdEncoding
	}
	value, err := encoding.DecodeString(strings.TrimRight(text, "="))
	if err != nil || len(value) == 0 {
		return nil, fmt.Errorf("%q is missing or not base64url", name)
	}
	return value, nil
}
