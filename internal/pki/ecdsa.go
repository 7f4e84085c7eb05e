package pki

import (
	"crypto/ecdsa"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1ecdsa "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki/brainpool"
)

// VerifyRS reports whether sig, which is r‖s with each half at the curve's
// size, is an ECDSA signature of digest. A high S is accepted. It is false for
// a key that is not on an ECDSA curve.
func (k *PublicKey) VerifyRS(digest, sig []byte) bool {
	return k.kind == kindEC && len(sig) == 2*k.curve.Size() && k.verifyECDSA(digest, sig[:len(sig)/2], sig[len(sig)/2:])
}

// VerifyDER is VerifyRS for an Ecdsa-Sig-Value (RFC 3279 section 2.2.3).
func (k *PublicKey) VerifyDER(digest, sig []byte) bool {
	var r, s []byte
	pair, ok := readSingle(sig, asn1.SEQUENCE)
	if k.kind != kindEC || !ok || !pair.ReadASN1Integer(&r) || !pair.ReadASN1Integer(&s) || !pair.Empty() {
		return false
	}
	return k.verifyECDSA(digest, r, s)
}

func (k *PublicKey) verifyECDSA(digest, r, s []byte) bool {
	// An empty digest is the number zero, for which anyone can forge a signature.
	if len(digest) == 0 || max(len(r), len(s)) > k.curve.Size() {
		return false
	}
	switch key := k.prepare().(type) {
	case *ecdsa.PublicKey:
		b := cryptobyte.NewBuilder(make([]byte, 0, len(r)+len(s)+9))
		b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
			addUnsigned(b, r)
			addUnsigned(b, s)
		})
		return ecdsa.VerifyASN1(key, digest, b.BytesOrPanic())
	case *brainpool.PublicKey:
		return key.Verify(digest, r, s)
	case *secp256k1.PublicKey:
		var rn, sn secp256k1.ModNScalar
		if overflow := rn.SetByteSlice(r) || sn.SetByteSlice(s); overflow {
			return false
		}
		return k1ecdsa.NewSignature(&rn, &sn).Verify(digest[:min(len(digest), 32)], key)
	}
	return false
}
