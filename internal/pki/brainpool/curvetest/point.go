package curvetest

import (
	"math/big"

	"github.com/sealgate/sealgate/internal/pki/brainpool"
)

// Point is an affine point. The zero value is the point at infinity.
type Point struct{ X, Y *big.Int }

// Generator returns the curve's base point.
func Generator(c *brainpool.Curve) Point { return Point{c.Gx, c.Gy} }

// Add returns p + q by the chord and tangent rule.
func Add(c *brainpool.Curve, p, q Point) Point {
	if p.X == nil {
		return q
	}
	if q.X == nil {
		return p
	}
	rise, run := new(big.Int).Sub(q.Y, p.Y), new(big.Int).Sub(q.X, p.X)
	if run.Sign() == 0 {
		if rise.Sign() != 0 {
			return Point{}
		}
		rise.Mul(p.X, p.X).Mul(rise, big.NewInt(3)).Add(rise, c.A)
		run.Lsh(p.Y, 1)
	}
	slope := rise.Mul(rise, run.ModInverse(run.Mod(run, c.P), c.P)).Mod(rise, c.P)
	x, y := new(big.Int), new(big.Int)
	x.Mul(slope, slope).Sub(x, p.X).Sub(x, q.X).Mod(x, c.P)
	y.Sub(p.X, x).Mul(y, slope).Sub(y, p.Y).Mod(y, c.P)
	return Point{x, y}
}

// Multiply returns k·p for k ≥ 0.
func Multiply(c *brainpool.Curve, k *big.Int, p Point) Point {
	var sum Point
	for i := k.BitLen() - 1; i >= 0; i-- {
		sum = Add(c, sum, sum)
		if k.Bit(i) == 1 {
			sum = Add(c, sum, p)
		}
	}
	return sum
}
