package specimen

import (
	"crypto/sha256"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base32"
	"encoding/pem"
	"fmt"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// CREDKey signs CRED URIs.
type CREDKey struct {
	ID  string
	Key *secp256k1.PrivateKey
}

// NewCREDKey makes a key with the given key id.
func NewCREDKey(id string) (*CREDKey, error) {
	key, err := secp256k1.GeneratePrivateKey()
	return &CREDKey{ID: id, Key: key}, err
}

// CRED signs the fields of a payload, which it puts in upper case and escapes.
func (k *CREDKey) CRED(kind string, version int, fields ...string) string {
	escaped := make([]string, len(fields))
	for i, field := range fields {
		for _, c := range []byte(strings.ToUpper(field)) {
			if '0' <= c && c <= '9' || 'A' <= c && c <= 'Z' {
				escaped[i] += string(c)
			} else {
				escaped[i] += fmt.Sprintf("%%%02X", c)
			}
		}
	}
	payload := strings.TrimRight(strings.Join(escaped, "/"), "/")
	digest := sha256.Sum256([]byte(payload))
	signature := base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(ecdsa.Sign(k.Key, digest[:]).Serialize())
	return strings.ToUpper(fmt.Sprintf("CRED:%s:%d:%s:%s:", kind, version, signature, k.ID)) + payload
}

// PEM returns the public key, to be saved under the name ID + ".pem".
func (k *CREDKey) PEM() []byte {
	point := k.Key.PubKey().SerializeUncompressed()
	curve, _ := asn1.Marshal(asn1.ObjectIdentifier{1, 3, 132, 0, 10}) // constants cannot fail to encode
	der, _ := asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Point     asn1.BitString
	}{
		pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}, Parameters: asn1.RawValue{FullBytes: curve}},
		asn1.BitString{Bytes: point, BitLength: 8 * len(point)},
	})
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
}
