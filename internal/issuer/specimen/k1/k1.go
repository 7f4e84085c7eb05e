//go:build !js

// Package k1 signs on secp256k1 with secp256k1-voi, which does so in constant
// time. The signer of decred's library, with which a gate verifies, does not.
package k1

import (
	"crypto"
	"crypto/rand"
	"errors"
	"io"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"gitlab.com/yawning/secp256k1-voi/secec"
)

var errRange = errors.New("the secret is out of range for secp256k1")

// Key is a private key, and a crypto.Signer.
type Key struct {
	private *secec.PrivateKey
	public  *secp256k1.PublicKey
}

// Generate makes a new key.
func Generate() *Key {
	for {
		var secret [secec.PrivateKeySize]byte
		_, _ = rand.Read(secret[:]) // it never fails
		if key, err := New(secret[:]); err == nil {
			return key
		}
	}
}

// New takes a big-endian secret.
func New(secret []byte) (*Key, error) {
	if len(secret) > secec.PrivateKeySize {
		return nil, errRange
	}
	private, err := secec.NewPrivateKey(append(make([]byte, secec.PrivateKeySize-len(secret)), secret...))
	if err != nil {
		return nil, errRange
	}
	public, err := secp256k1.ParsePubKey(private.PublicKey().Bytes())
	return &Key{private, public}, err
}

// Secret returns what New takes.
func (k *Key) Secret() []byte { return k.private.Bytes() }

// Public returns a *secp256k1.PublicKey.
func (k *Key) Public() crypto.PublicKey { return k.public }

// Sign returns a signature in DER, with a low S and the nonce of RFC 6979.
func (k *Key) Sign(_ io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	return k.private.Sign(secec.RFC6979SHA256(), digest, options)
}
