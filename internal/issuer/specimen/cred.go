package specimen

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base32"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
)

// CREDKey signs CRED URIs.
type CREDKey struct {
	ID  string
	Key crypto.Signer
}

// NewCREDKey makes a secp256k1 key with the given key id.
func NewCREDKey(id string) *CREDKey { return &CREDKey{ID: id, Key: k1.Generate()} }

// CRED is Sign for a key from NewCREDKey, which cannot fail.
func (k *CREDKey) CRED(kind string, version int, fields ...string) string {
	text, _ := k.Sign(kind, version, fields)
	return text
}

// Sign signs the fields of a payload, which it puts in upper case and escapes.
func (k *CREDKey) Sign(kind string, version int, fields []string) (string, error) {
	if _, edwards := k.Key.Public().(ed25519.PublicKey); edwards {
		return "", errors.New("a CRED needs an ECDSA or RSA key, not Ed25519")
	}
	payload := CREDPayload(fields)
	signature, err := crypto.SignMessage(k.Key, rand.Reader, []byte(payload), crypto.SHA256)
	if err != nil {
		return "", err
	}
	encoded := base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(signature)
	return strings.ToUpper(fmt.Sprintf("CRED:%s:%d:%s:%s:", kind, version, encoded, k.ID)) + payload, nil
}

// CREDPayload returns fields as they are signed.
func CREDPayload(fields []string) string {
	var payload []byte
	for _, field := range fields {
		for _, c := range []byte(strings.ToUpper(field)) {
			if '0' <= c && c <= '9' || 'A' <= c && c <= 'Z' {
				payload = append(payload, c)
			} else {
				payload = fmt.Appendf(payload, "%%%02X", c)
			}
		}
		payload = append(payload, '/')
	}
	return strings.TrimRight(string(payload), "/")
}

// PEM returns the public key, to be saved under the name ID + ".pem". It is nil
// for a key that no gate can use.
func (k *CREDKey) PEM() []byte {
	public, err := PublicKey(k.Key)
	if err != nil {
		return nil
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public.SPKI()})
}
