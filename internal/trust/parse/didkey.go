package parse

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// rawKeyTypes are the keys that a DID document may give as bare bytes: a word
// in the method's type, the multicodec prefix, and the AlgorithmIdentifier.
var rawKeyTypes = [...]struct{ word, prefix, algorithm string }{
	{"ed25519", "\xed\x01", "\x06\x03\x2b\x65\x70"},
	{"secp256k1", "\xe7\x01", "\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x05\x2b\x81\x04\x00\x0a"},
	{"secp256r1", "\x80\x24", "\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07"},
}

func (m *method) key() (*pki.PublicKey, error) {
	var raw []byte
	switch {
	case m.err != nil:
		return nil, m.err
	case m.JWK != nil:
		return signingJWK(m.JWK)
	case m.PEM != "":
		blocks, err := objectsIn([]byte(m.PEM))
		if err != nil {
			return nil, err
		}
		return publicKey(blocks[0].der)
	case m.Hex != "":
		raw, _ = hex.DecodeString(strings.TrimPrefix(m.Hex, "0x"))
	case m.Base58 != "":
		raw = base58(m.Base58)
	case strings.HasPrefix(m.Multibase, "z"):
		raw = base58(m.Multibase[1:])
	}
	if len(raw) == 0 {
		return nil, errors.New("it has no public key in a known encoding")
	}
	for _, t := range rawKeyTypes {
		point, prefixed := bytes.CutPrefix(raw, []byte(t.prefix))
		if !prefixed || m.Multibase == "" || len(point) < 32 {
			if point = raw; !strings.Contains(strings.ToLower(m.Type), t.word) {
				continue
			}
		}
		var b cryptobyte.Builder
		b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
			b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) { b.AddBytes([]byte(t.algorithm)) })
			b.AddASN1BitString(point)
		})
		return pki.ParsePublicKey(b.BytesOrPanic())
	}
	return nil, fmt.Errorf("its type %q is not supported", sanitize.Short(m.Type))
}

// base58 decodes a key in Bitcoin's alphabet, or returns nil.
func base58(text string) []byte {
	const alphabet = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
	if len(text) > 128 {
		return nil
	}
	n := new(big.Int)
	for _, r := range text {
		digit := strings.IndexRune(alphabet, r)
		if digit < 0 {
			return nil
		}
		n.Add(n.Mul(n, big.NewInt(58)), big.NewInt(int64(digit)))
	}
	return append(make([]byte, len(text)-len(strings.TrimLeft(text, "1"))), n.Bytes()...)
}
