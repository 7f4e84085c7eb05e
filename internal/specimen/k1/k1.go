// Package k1 signs on secp256k1 in constant time.
//
// The secp256k1 library's field and scalar arithmetic is constant time, but its
// own signer multiplies by the nonce and inverts it with routines that are not.
// This package uses the former alone. Its signatures equal the library's.
package k1

import (
	"crypto"
	"crypto/rand"
	"errors"
	"io"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

type (
	element = secp256k1.FieldVal
	scalar  = secp256k1.ModNScalar
)

// Key is a private key, and a crypto.Signer.
type Key struct {
	secret scalar
	public *secp256k1.PublicKey
}

// Generate makes a new key.
func Generate() *Key {
	for {
		var secret [32]byte
		_, _ = rand.Read(secret[:]) // it never fails
		if key, err := New(secret[:]); err == nil {
			return key
		}
	}
}

// New takes a big-endian secret.
func New(secret []byte) (*Key, error) {
	k := new(Key)
	if len(secret) > 32 || k.secret.SetByteSlice(secret) || k.secret.IsZero() {
		return nil, errors.New("the secret is out of range for secp256k1")
	}
	x, y := baseMultiple(&k.secret)
	k.public = secp256k1.NewPublicKey(&x, &y)
	return k, nil
}

// Secret returns what New takes.
func (k *Key) Secret() []byte {
	secret := k.secret.Bytes()
	return secret[:]
}

// Public returns a *secp256k1.PublicKey.
func (k *Key) Public() crypto.PublicKey { return k.public }

// Sign returns a signature in DER, with a low S and the nonce of RFC 6979.
func (k *Key) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) ([]byte, error) {
	var e scalar
	e.SetByteSlice(digest)
	for attempt := uint32(0); ; attempt++ {
		nonce := secp256k1.NonceRFC6979(k.Secret(), digest, nil, nil, attempt)
		x, _ := baseMultiple(nonce)
		var r, s scalar
		r.SetBytes(x.Bytes())
		s.Mul2(&k.secret, &r).Add(&e).Mul(inverse(nonce))
		if nonce.Zero(); !r.IsZero() && !s.IsZero() {
			return ecdsa.NewSignature(&r, &s).Serialize(), nil
		}
	}
}

// inverse raises to the power n-2, whose bits are public.
func inverse(k *scalar) *scalar {
	exponent, power := new(scalar).SetInt(2).Negate().Bytes(), new(scalar).SetInt(1)
	for i := range 256 {
		if power.Square(); bit(&exponent, i) == 1 {
			power.Mul(k)
		}
	}
	return power
}

// bit counts from the most significant.
func bit(number *[32]byte, i int) uint8 { return number[i/8] >> (7 - i%8) & 1 }

// point is in homogeneous coordinates, in which infinity is (0:1:0).
type point struct{ x, y, z element }

// baseMultiple doubles and adds for every bit, and keeps one of the two results
// by arithmetic, so that no branch or address depends on k.
func baseMultiple(k *scalar) (x, y element) {
	var g, p point
	g.x.SetByteSlice(secp256k1.Params().Gx.Bytes())
	g.y.SetByteSlice(secp256k1.Params().Gy.Bytes())
	g.z.SetInt(1)
	p.y.SetInt(1)
	bits := k.Bytes()
	for i := range 256 {
		p = p.plus(p)
		q, b := p.plus(g), bit(&bits, i)
		pick := func(zero, one element) element { return add(times(zero, 1-b), times(one, b)) }
		p = point{pick(p.x, q.x), pick(p.y, q.y), pick(p.z, q.z)}
	}
	p.z.Inverse()
	return mul(p.x, p.z), mul(p.y, p.z)
}

// plus is the complete addition law for y² = x³ + 7, which has no special case
// for doubling or infinity (Renes, Costello and Batina, 2016).
func (p point) plus(q point) point {
	const b3 = 3 * 7
	xx, yy, zz := mul(p.x, q.x), mul(p.y, q.y), mul(p.z, q.z)
	xy := sub(mul(add(p.x, p.y), add(q.x, q.y)), add(xx, yy))
	yz := sub(mul(add(p.y, p.z), add(q.y, q.z)), add(yy, zz))
	xz := sub(mul(add(p.x, p.z), add(q.x, q.z)), add(xx, zz))
	zz, xz, xx = times(zz, b3), times(xz, b3), times(xx, 3)
	sum, difference := add(yy, zz), sub(yy, zz)
	return point{
		x: sub(mul(xy, difference), mul(yz, xz)),
		y: add(mul(sum, difference), mul(xx, xz)),
		z: add(mul(yz, sum), mul(xx, xy)),
	}
}

// Each result is normalised, so the library's bounds on magnitude always hold.
func add(a, b element) element         { return *a.Add(&b).Normalize() }
func sub(a, b element) element         { return *a.Add(b.Negate(1)).Normalize() }
func mul(a, b element) element         { return *a.Mul(&b).Normalize() }
func times(a element, n uint8) element { return *a.MulInt(n).Normalize() }
