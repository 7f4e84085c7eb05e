// Package brainpool verifies ECDSA signatures on the brainpool curves, which Go's
// standard library lacks.
//
// Its running time depends on its input, so it is for public data only: it
// has no way to sign, and must never be given one.
package brainpool

import (
	"math/big"
	"sync"
)

// Curve is one of the brainpool curves. Its tables are built on first use.
type Curve struct {
	Params
	once  sync.Once
	group *group
}

// PublicKey is a point known to be on its curve. It is safe for concurrent use.
type PublicKey struct {
	curve *Curve
	point affine
}

// NewPublicKey reads a compressed or uncompressed point.
func (c *Curve) NewPublicKey(point []byte) (*PublicKey, error) {
	point, err := c.Uncompressed(point)
	if err != nil {
		return nil, err
	}
	c.once.Do(func() { c.group = newGroup(&c.Params, kernels(c.P.BitLen())[0]) })
	x, y := point[1:1+c.Size()], point[1+c.Size():]
	return &PublicKey{c, c.group.twist(new(big.Int).SetBytes(x), new(big.Int).SetBytes(y))}, nil
}

// Verify reports whether the big-endian numbers r and s sign digest (SEC 1
// section 4.1.4).
func (k *PublicKey) Verify(digest, r, s []byte) bool {
	c := k.curve
	x, inverse := new(big.Int).SetBytes(r), new(big.Int).SetBytes(s)
	if x.Sign() == 0 || inverse.Sign() == 0 || x.Cmp(c.N) >= 0 || inverse.Cmp(c.N) >= 0 {
		return false
	}
	inverse.ModInverse(inverse, c.N)
	// Each order is a whole number of bytes long, so a digest is cut at a byte.
	u1 := new(big.Int).SetBytes(digest[:min(len(digest), c.Size())])
	u1.Mul(u1, inverse).Mod(u1, c.N)
	u2 := new(big.Int).Mul(x, inverse)
	sum := c.group.combine(u1, u2.Mod(u2, c.N), &k.point)

	// r is the sum's x modulo N, and N < P < 2N.
	return c.group.hasX(sum, x) || x.Add(x, c.N).Cmp(c.P) < 0 && c.group.hasX(sum, x)
}
