//go:build !js

package k1

import (
	"bytes"
	"crypto/sha256"
	"math/rand/v2"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

func TestEqualsDecredsSigner(t *testing.T) {
	last := new(secp256k1.ModNScalar).SetInt(1).Negate().Bytes()
	secrets := [][]byte{{1}, {2}, {3}, last[:], append([]byte{0x80}, make([]byte, 31)...)}
	random := rand.NewChaCha8([32]byte{1})
	for range 100 {
		secret := make([]byte, 32)
		_, _ = random.Read(secret)
		secrets = append(secrets, secret)
	}
	for _, secret := range secrets {
		key, err := New(secret)
		if err != nil {
			t.Fatal(err)
		}
		peer, digest := secp256k1.PrivKeyFromBytes(secret), sha256.Sum256(secret)
		signature, _ := key.Sign(nil, digest[:], nil)
		if !peer.PubKey().IsEqual(key.public) || !bytes.Equal(signature, ecdsa.Sign(peer, digest[:]).Serialize()) {
			t.Errorf("secret %x gives another key or signature", secret)
		}
	}
}

func TestSecretOutOfRange(t *testing.T) {
	for _, secret := range [][]byte{nil, {0}, secp256k1.Params().N.Bytes(), bytes.Repeat([]byte{1}, 33)} {
		if _, err := New(secret); err == nil {
			t.Errorf("%x was taken", secret)
		}
	}
}
