// Package curvetest makes brainpool keys and signatures for tests.
//
// It is slow, leaks its keys through timing, and shares no arithmetic with
// package brainpool, which it checks. The product must not import it.
package curvetest

import (
	"crypto"
	"crypto/rand"
	"encoding/asn1"
	"io"
	"math/big"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki/brainpool"
)

// Key is a private key. It is a crypto.Signer.
type Key struct {
	Curve *brainpool.Curve
	D     *big.Int
	Point Point
}

// GenerateKey returns a random key on c, such as brainpool.P256r1.
func GenerateKey(c *brainpool.Curve) *Key { return NewKey(c, randomScalar(c)) }

// NewKey returns the key with the secret d, from 1 to N-1.
func NewKey(c *brainpool.Curve, d *big.Int) *Key {
	return &Key{Curve: c, D: d, Point: Multiply(c, d, Generator(c))}
}

// Public returns a *brainpool.PublicKey.
func (k *Key) Public() crypto.PublicKey {
	public, err := k.Curve.NewPublicKey(k.Uncompressed())
	if err != nil {
		panic(err)
	}
	return public
}

// Uncompressed returns the public point as 04‖x‖y.
func (k *Key) Uncompressed() []byte { return k.Curve.Marshal(k.Point.X, k.Point.Y) }

// Sign returns an ASN.1 signature of digest, as crypto/ecdsa does.
func (k *Key) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) ([]byte, error) {
	r, s := k.sign(digest)
	return asn1.Marshal(struct{ R, S *big.Int }{r, s})
}

// SignRS returns a signature of digest as r‖s.
func (k *Key) SignRS(digest []byte) []byte {
	return k.Curve.Marshal(k.sign(digest))[1:]
}

func (k *Key) sign(digest []byte) (r, s *big.Int) {
	return signWith(k.Curve, k.D, randomScalar(k.Curve), digest)
}

// signWith follows SEC 1 section 4.1.3, but for the retry when r or s is zero,
// which no random nonce will ever need.
func signWith(c *brainpool.Curve, d, nonce *big.Int, digest []byte) (r, s *big.Int) {
	r = new(big.Int).Mod(Multiply(c, nonce, Generator(c)).X, c.N)
	s = new(big.Int).Mul(r, d)
	s.Add(s, new(big.Int).SetBytes(digest[:min(len(digest), c.Size())]))
	return r, s.Mul(s, new(big.Int).ModInverse(nonce, c.N)).Mod(s, c.N)
}

func randomScalar(c *brainpool.Curve) *big.Int {
	one := big.NewInt(1)
	n, err := rand.Int(rand.Reader, new(big.Int).Sub(c.N, one))
	if err != nil {
		panic(err)
	}
	return n.Add(n, one)
}

// SPKI returns the SubjectPublicKeyInfo that names the curve.
func (k *Key) SPKI() []byte { return NamedSPKI(&k.Curve.Params, k.Uncompressed()) }

// ExplicitSPKI returns the SubjectPublicKeyInfo that spells the curve out.
func (k *Key) ExplicitSPKI() []byte { return ExplicitSPKI(&k.Curve.Params, k.Uncompressed()) }

// NamedSPKI wraps any point, valid or not, with the identifier of c.
func NamedSPKI(c *brainpool.Params, point []byte) []byte {
	return spki(point, func(b *cryptobyte.Builder) { b.AddASN1ObjectIdentifier(c.OID) })
}

// ExplicitSPKI wraps any point with the parameters c (RFC 3279 section 2.3.5).
func ExplicitSPKI(c *brainpool.Params, point []byte) []byte {
	return spki(point, func(b *cryptobyte.Builder) {
		b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
			b.AddASN1Int64(1)
			b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
				b.AddASN1ObjectIdentifier(asn1.ObjectIdentifier{1, 2, 840, 10045, 1, 1})
				b.AddASN1BigInt(c.P)
			})
			b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
				b.AddASN1OctetString(c.A.FillBytes(make([]byte, c.Size())))
				b.AddASN1OctetString(c.B.FillBytes(make([]byte, c.Size())))
			})
			b.AddASN1OctetString(c.Marshal(c.Gx, c.Gy))
			b.AddASN1BigInt(c.N)
			b.AddASN1Int64(1)
		})
	})
}

func spki(point []byte, parameters cryptobyte.BuilderContinuation) []byte {
	var b cryptobyte.Builder
	b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
		b.AddASN1(tag.SEQUENCE, func(b *cryptobyte.Builder) {
			b.AddASN1ObjectIdentifier(asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1})
			parameters(b)
		})
		b.AddASN1BitString(point)
	})
	return b.BytesOrPanic()
}
