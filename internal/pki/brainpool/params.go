package brainpool

import (
	"cmp"
	"encoding/asn1"
	"errors"
	"math/big"
)

// Params describes a curve y² = x³ + Ax + B of prime order N over the field of
// P elements. Callers must not change the values.
type Params struct {
	Name               string
	OID                asn1.ObjectIdentifier
	P, A, B, Gx, Gy, N *big.Int
}

// Size returns the length in bytes of a coordinate, and of each half of a
// signature.
func (c *Params) Size() int { return (c.P.BitLen() + 7) / 8 }

var (
	errPointForm = errors.New("the point is neither compressed nor uncompressed at the curve's size")
	errOffCurve  = errors.New("the point is not on the curve")
)

// Uncompressed checks that point, in either form of SEC 1 section 2.3.3, is on
// the curve, and returns it as 04‖x‖y. The point at infinity is refused. The
// result is point itself if that is already uncompressed.
func (c *Params) Uncompressed(point []byte) ([]byte, error) {
	size := c.Size()
	compressed := len(point) == 1+size && point[0]&^1 == 2
	if !compressed && (len(point) != 1+2*size || point[0] != 4) {
		return nil, errPointForm
	}
	var x, y, want, scratch big.Int
	x.SetBytes(point[1 : 1+size])
	scratch.Mul(&x, &x).Add(&scratch, c.A)
	want.Mul(&scratch, &x).Add(&want, c.B).Mod(&want, c.P)
	if compressed {
		y.Set(c.root(&want))
		if y.Bit(0) != uint(point[0]&1) {
			y.Sub(c.P, &y)
		}
	} else {
		y.SetBytes(point[1+size:])
	}
	if x.Cmp(c.P) >= 0 || y.Cmp(c.P) >= 0 || scratch.Mul(&y, &y).Mod(&scratch, c.P).Cmp(&want) != 0 {
		return nil, errOffCurve
	}
	if compressed {
		return c.Marshal(&x, &y), nil
	}
	return point, nil
}

// Marshal returns 04‖x‖y. The coordinates must fit the curve's size.
func (c *Params) Marshal(x, y *big.Int) []byte {
	size := c.Size()
	point := make([]byte, 1+2*size)
	point[0] = 4
	x.FillBytes(point[1 : 1+size])
	y.FillBytes(point[1+size:])
	return point
}

// root returns a square root of v if v has one.
func (c *Params) root(v *big.Int) *big.Int {
	if c.P.Bit(1) == 0 { // P-224, whose P is 1 modulo 4
		return cmp.Or(new(big.Int).ModSqrt(v, c.P), new(big.Int))
	}
	exponent := new(big.Int).Add(c.P, big.NewInt(1))
	return new(big.Int).Exp(v, exponent.Rsh(exponent, 2), c.P)
}

func fromHex(digits string) *big.Int {
	n, ok := new(big.Int).SetString(digits, 16)
	if !ok {
		panic("brainpool: bad constant " + digits)
	}
	return n
}
