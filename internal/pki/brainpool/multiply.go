package brainpool

import "math/big"

// Window widths. A width of w takes a table of 2^(w-2) points, and one addition
// for about every w+1 bits. The key's table is built for each signature.
const (
	baseWindow = 8
	keyWindow  = 5
)

// group is a curve prepared for arithmetic. It works on the isomorphic curve
// whose A is -3 (RFC 5639 section 2.2), where doubling is cheaper.
type group struct {
	*field
	scaleX, scaleY element // the isomorphism: Z² and Z³, where A·Z⁴ = -3
	base           [1 << (baseWindow - 2)]affine
}

func newGroup(c *Params, k kernel) *group {
	g := &group{field: newField(c.P, k)}
	z := new(big.Int).ModInverse(c.A, c.P)
	z.Mul(z, big.NewInt(-3)).Mod(z, c.P)
	g.setPowers(&g.scaleX, &g.scaleY, c.root(c.root(z)))

	generator := g.twist(c.Gx, c.Gy)
	multiples := make([]jacobian, len(g.base))
	(&accumulator{field: g.field}).oddMultiples(multiples, &generator)
	for i := range multiples {
		from, to := &multiples[i], &g.base[i]
		g.setPowers(&to.x, &to.y, z.ModInverse(g.get(&from.z), c.P))
		g.mul(&to.x, &to.x, &from.x)
		g.mul(&to.y, &to.y, &from.y)
	}
	return g
}

func (g *group) setPowers(square, cube *element, n *big.Int) {
	g.set(cube, n)
	g.mul(square, cube, cube)
	g.mul(cube, cube, square)
}

// twist maps a point of the curve to the one that the group works on.
func (g *group) twist(x, y *big.Int) (p affine) {
	g.set(&p.x, x)
	g.set(&p.y, y)
	g.mul(&p.x, &p.x, &g.scaleX)
	g.mul(&p.y, &p.y, &g.scaleY)
	return p
}

// combine returns u1·G + u2·key, with one run of doublings for both.
func (g *group) combine(u1, u2 *big.Int, key *affine) *accumulator {
	w := &accumulator{field: g.field}
	var table [1 << (keyWindow - 2)]jacobian
	w.oddMultiples(table[:], key)
	w.sum = jacobian{}

	baseDigits, keyDigits := recode(u1, baseWindow), recode(u2, keyWindow)
	for i := max(u1.BitLen(), u2.BitLen()); i >= 0; i-- {
		w.double()
		if d := baseDigits[i]; d != 0 {
			w.addPoint(&g.base[max(d, -d)/2], nil, d < 0)
		}
		if d := keyDigits[i]; d != 0 {
			p := &table[max(d, -d)/2]
			w.addPoint(&p.affine, &p.z, d < 0)
		}
	}
	return w
}

// recode returns the non-adjacent form of k: digits that are zero or odd, below
// 2^(width-1) in size, and whose sum of digits[i]·2^i is k. It may be one digit
// longer than k has bits.
func recode(k *big.Int, width int) (digits [512 + 1]int8) {
	var carry uint
	for i, last := 0, k.BitLen(); i <= last; {
		if k.Bit(i) == carry {
			i++
			continue
		}
		window := carry
		for j := range width {
			window += k.Bit(i+j) << j
		}
		carry = window >> (width - 1)
		digits[i] = int8(int(window) - int(carry)<<width)
		i += width
	}
	return digits
}

// hasX reports whether the sum, mapped back from the twist, has the affine
// coordinate x. Scaling x up avoids inverting z.
func (g *group) hasX(w *accumulator, x *big.Int) bool {
	g.set(&w.a, x)
	g.mul(&w.a, &w.a, &g.scaleX)
	g.mul(&w.a, &w.a, &w.sum.z)
	g.mul(&w.a, &w.a, &w.sum.z)
	return !w.sum.z.isZero() && w.a == w.sum.x
}
