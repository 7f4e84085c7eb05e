package curvetest

import (
	"bytes"
	"fmt"
	"math/big"
	"math/rand/v2"

	"github.com/sealgate/sealgate/internal/pki/brainpool"
)

// Case is a signature whose verdict follows from how it was made.
type Case struct {
	Name        string
	Key, Digest []byte // Key is an encoded point, not always a good one
	R, S        *big.Int
	Valid       bool
}

type caseMaker struct {
	*brainpool.Curve
	random    *rand.ChaCha8
	multiples map[string]Point
	cases     []Case
}

// Cases returns the edge cases of ECDSA on c, and then so many rounds of a
// random signature with its variations. Each call gives the same.
func Cases(c *brainpool.Curve, rounds int) []Case {
	m := &caseMaker{Curve: c, random: rand.NewChaCha8([32]byte{}), multiples: map[string]Point{}}
	m.collidingSums()
	m.extremeS()
	m.extremeX()
	digestSizes := []int{c.Size(), 20, 64, c.Size() + 1, c.Size() - 1, 1, 32, 48, 100}
	for round := range rounds {
		m.variations(m.signed(m.bytes(digestSizes[round%len(digestSizes)])))
	}
	return m.cases
}

func (m *caseMaker) bytes(n int) []byte {
	b := make([]byte, n)
	_, _ = m.random.Read(b) // never fails
	return b
}

func (m *caseMaker) scalar() *big.Int { return m.mod(new(big.Int).SetBytes(m.bytes(m.Size() + 8))) }

func (m *caseMaker) mod(n *big.Int) *big.Int       { return new(big.Int).Mod(n, m.N) }
func (m *caseMaker) times(a, b *big.Int) *big.Int  { return m.mod(new(big.Int).Mul(a, b)) }
func (m *caseMaker) over(a, b *big.Int) *big.Int   { return m.times(a, new(big.Int).ModInverse(b, m.N)) }
func (m *caseMaker) encode(p Point) []byte         { return m.Marshal(p.X, p.Y) }
func (m *caseMaker) digest(number *big.Int) []byte { return number.FillBytes(make([]byte, m.Size())) }

func plus(a, b *big.Int) *big.Int  { return new(big.Int).Add(a, b) }
func minus(a, b *big.Int) *big.Int { return new(big.Int).Sub(a, b) }

// base returns k·G.
func (m *caseMaker) base(k *big.Int) Point {
	k = m.mod(k)
	p, ok := m.multiples[k.String()]
	if !ok {
		p = Multiply(m.Curve, k, Generator(m.Curve))
		m.multiples[k.String()] = p
	}
	return p
}

// addWithScalars adds the case in which a verifier computes u1·G + u2·key and compares with r.
func (m *caseMaker) addWithScalars(name string, key Point, u1, u2, r *big.Int, valid bool) {
	s := m.over(r, u2)
	m.cases = append(m.cases, Case{name, m.encode(key), m.digest(m.times(u1, s)), r, s, valid})
}

// collidingSums uses keys that are small multiples of G, so that on the way or at
// the end a point is added to itself or to its opposite.
func (m *caseMaker) collidingSums() {
	n := big.NewInt
	half, high := m.over(n(1), n(2)), new(big.Int).Lsh(n(1), 40)
	factors := []*big.Int{n(0), n(1), n(2), n(3), high, plus(high, n(1)), m.mod(n(-1))}
	for i, d := range []*big.Int{n(1), n(-1), n(2), half, minus(m.N, half)} {
		for j, u1 := range factors {
			for k, u2 := range factors[1:] {
				name := fmt.Sprintf("key %d, u1 %d, u2 %d", i, j, k)
				if sum := m.base(plus(u1, m.times(u2, d))); sum.X != nil {
					m.addWithScalars("meeting sum: "+name, m.base(d), u1, u2, m.mod(sum.X), true)
				} else {
					m.addWithScalars("sum at infinity: "+name, m.base(d), u1, u2, m.mod(m.Gx), false)
				}
			}
		}
	}
}

func (m *caseMaker) extremeS() {
	d, nonce := m.scalar(), m.scalar()
	r := m.mod(m.base(nonce).X)
	for _, s := range []*big.Int{big.NewInt(1), big.NewInt(2), m.mod(big.NewInt(-1))} {
		e := m.mod(minus(m.times(s, nonce), m.times(r, d)))
		m.variations(Case{"extreme s", m.encode(m.base(d)), m.digest(e), r, s, true})
	}
	for _, digest := range [][]byte{make([]byte, m.Size()), m.N.Bytes(), bytes.Repeat([]byte{0xff}, m.Size())} {
		m.cases = append(m.cases, m.signed(digest))
	}
}

// extremeX makes the sum a point whose x is tiny, or lies between N and P.
func (m *caseMaker) extremeX() {
	for _, start := range []*big.Int{big.NewInt(1), plus(m.N, big.NewInt(1)), minus(m.P, big.NewInt(100))} {
		sum := m.pointFrom(start)
		u1, u2 := m.scalar(), m.scalar()
		key := Multiply(m.Curve, m.over(big.NewInt(1), u2), Add(m.Curve, sum, m.base(new(big.Int).Neg(u1))))
		m.addWithScalars("extreme x", key, u1, u2, m.mod(sum.X), true)
		m.variations(m.cases[len(m.cases)-1])
		m.addWithScalars("r + N is x only modulo P", key, u1, u2, m.mod(plus(sum.X, m.P)), false)

		r := m.mod(Add(m.Curve, Generator(m.Curve), sum).X)
		m.addWithScalars("key with an extreme x", sum, big.NewInt(1), big.NewInt(1), r, true)
		if x := plus(sum.X, m.P); x.BitLen() <= m.P.BitLen() {
			m.addWithScalars("key with x + P", Point{x, sum.Y}, big.NewInt(1), big.NewInt(1), r, false)
		}
	}
}

// pointFrom returns the first point whose x is start or more.
func (m *caseMaker) pointFrom(start *big.Int) Point {
	for x := start; ; x = plus(x, big.NewInt(1)) {
		y := new(big.Int).Mul(x, x)
		y.Add(y, m.A).Mul(y, x).Add(y, m.B).Mod(y, m.P)
		if y.ModSqrt(y, m.P) != nil {
			return Point{x, y}
		}
	}
}

func (m *caseMaker) signed(digest []byte) Case {
	d, nonce := m.scalar(), m.scalar()
	r, s := signWith(m.Curve, d, nonce, digest)
	return Case{fmt.Sprintf("digest of %d bytes", len(digest)), m.encode(m.base(d)), digest, r, s, true}
}

// variations adds a valid case, and what becomes of it with one thing changed.
func (m *caseMaker) variations(good Case) {
	vary := func(name string, valid bool, change func(*Case)) {
		c := good
		c.Name, c.Valid, c.Key, c.Digest = good.Name+", "+name, valid, bytes.Clone(good.Key), bytes.Clone(good.Digest)
		change(&c)
		m.cases = append(m.cases, c)
	}
	size := m.Size()
	flip := func(b []byte) []byte {
		bit := rand.New(m.random).IntN(8 * len(b))
		b[bit/8] ^= 1 << (bit % 8)
		return b
	}
	compress := func(key []byte, parity byte) []byte {
		return append([]byte{2 | (key[2*size]^parity)&1}, key[1:1+size]...)
	}
	y := new(big.Int).SetBytes(good.Key[1+size:])

	vary("unchanged", true, func(*Case) {})
	vary("N - s", true, func(c *Case) { c.S = minus(m.N, c.S) })
	vary("compressed key", true, func(c *Case) { c.Key = compress(c.Key, 0) })
	vary("longer digest", len(good.Digest) >= size, func(c *Case) { c.Digest = append(c.Digest, 0x55) })
	vary("changed digest", false, func(c *Case) { flip(c.Digest[:min(len(c.Digest), size)]) })
	vary("changed r", false, func(c *Case) { c.R = new(big.Int).SetBytes(flip(m.digest(c.R))) })
	vary("changed s", false, func(c *Case) { c.S = new(big.Int).SetBytes(flip(m.digest(c.S))) })
	vary("r = 0", false, func(c *Case) { c.R = new(big.Int) })
	vary("s = 0", false, func(c *Case) { c.S = new(big.Int) })
	vary("r = s = 0", false, func(c *Case) { c.R, c.S = new(big.Int), new(big.Int) })
	vary("r = N", false, func(c *Case) { c.R = m.N })
	vary("s = N", false, func(c *Case) { c.S = m.N })
	vary("r + N", false, func(c *Case) { c.R = plus(c.R, m.N) })
	vary("s + N", false, func(c *Case) { c.S = plus(c.S, m.N) })
	vary("key off the curve", false, func(c *Case) { flip(c.Key[1:]) })
	vary("key at infinity", false, func(c *Case) { c.Key = []byte{0} })
	vary("key (0, 0)", false, func(c *Case) { clear(c.Key[1:]) })
	vary("key cut short", false, func(c *Case) { c.Key = c.Key[:2*size] })
	// With a digest of zero, a key and its opposite do verify the same.
	if m.mod(new(big.Int).SetBytes(good.Digest)).Sign() != 0 {
		vary("opposite key", false, func(c *Case) { c.Key = compress(c.Key, 1) })
	}
	if y.Add(y, m.P).BitLen() <= 8*size {
		vary("key with y + P", false, func(c *Case) { y.FillBytes(c.Key[1+size:]) })
	}
}
