// Package curve verifies ECDSA signatures on the brainpool curves, which Go's
// standard library lacks.
//
// Its running time depends on its input, so it is for public data only: it
// has no way to sign, and must never be given one.
package curve

import "math/big"

// Curve is one of the brainpool curves.
type Curve struct {
	Params
}

// PublicKey is a point known to be on its curve. It is safe for concurrent use.
type PublicKey struct {
	curve *Curve
	x, y  *big.Int
}

// NewPublicKey reads a compressed or uncompressed point.
func (c *Curve) NewPublicKey(point []byte) (*PublicKey, error) {
	point, err := c.Uncompressed(point)
	if err != nil {
		return nil, err
	}
	size := c.Size()
	return &PublicKey{c, new(big.Int).SetBytes(point[1 : 1+size]), new(big.Int).SetBytes(point[1+size:])}, nil
}

// Verify reports whether the big-endian numbers r and s sign digest (SEC 1
// section 4.1.4).
func (k *PublicKey) Verify(digest, r, s []byte) bool {
	c := k.curve
	rn, sn := new(big.Int).SetBytes(r), new(big.Int).SetBytes(s)
	if rn.Sign() == 0 || sn.Sign() == 0 || rn.Cmp(c.N) >= 0 || sn.Cmp(c.N) >= 0 {
		return false
	}
	u1 := new(big.Int).SetBytes(digest[:min(len(digest), c.Size())])
	sn.ModInverse(sn, c.N)
	u1.Mul(u1, sn).Mod(u1, c.N)
	u2 := sn.Mul(sn, rn).Mod(sn, c.N)
	var x, y *big.Int
	for i := c.N.BitLen() - 1; i >= 0; i-- {
		x, y = c.add(x, y, x, y)
		if u1.Bit(i) == 1 {
			x, y = c.add(x, y, c.Gx, c.Gy)
		}
		if u2.Bit(i) == 1 {
			x, y = c.add(x, y, k.x, k.y)
		}
	}
	return x != nil && new(big.Int).Mod(x, c.N).Cmp(rn) == 0
}

func (c *Curve) add(x1, y1, x2, y2 *big.Int) (x, y *big.Int) {
	if x1 == nil {
		return x2, y2
	}
	rise, run := new(big.Int).Sub(y2, y1), new(big.Int).Sub(x2, x1)
	if run.Sign() == 0 {
		if rise.Sign() != 0 {
			return nil, nil
		}
		rise.Mul(x1, x1).Mul(rise, big.NewInt(3)).Add(rise, c.A)
		run.Lsh(y1, 1)
	}
	rise.Mul(rise, run.ModInverse(run.Mod(run, c.P), c.P)).Mod(rise, c.P)
	x, y = new(big.Int), new(big.Int)
	x.Mul(rise, rise).Sub(x, x1).Sub(x, x2).Mod(x, c.P)
	y.Sub(x1, x).Mul(y, rise).Sub(y, y1).Mod(y, c.P)
	return x, y
}
