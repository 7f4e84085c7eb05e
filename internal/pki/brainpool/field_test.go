package brainpool

import (
	"math/big"
	"math/bits"
	"math/rand/v2"
	"testing"
)

// operands returns numbers below p that stress carries, and random ones.
func operands(p *big.Int) []*big.Int {
	random := rand.New(rand.NewPCG(1, 2))
	list := []*big.Int{new(big.Int), new(big.Int).Rsh(p, 1)}
	for shift := 0; shift < p.BitLen(); shift += 32 {
		power := new(big.Int).Lsh(big.NewInt(1), uint(shift))
		list = append(list, power, new(big.Int).Sub(power, big.NewInt(1)), new(big.Int).Sub(p, power))
	}
	for i := range 60 {
		words := make([]big.Word, len(p.Bits()))
		for j := range words {
			words[j] = big.Word(random.Uint())
			if i%2 == 0 {
				words[j] = []big.Word{0, 1, ^big.Word(0), 1 << (bits.UintSize - 1), p.Bits()[j]}[random.IntN(5)]
			}
		}
		n := new(big.Int).SetBits(words)
		list = append(list, n.Mod(n, p))
	}
	return list
}

func checkKernels(t *testing.T, p, rInverse, a, b *big.Int) {
	t.Helper()
	product := new(big.Int).Mul(a, b)
	wants := []*big.Int{product.Mul(product, rInverse), new(big.Int).Add(a, b), new(big.Int).Sub(a, b)}
	m := &newField(p, kernel{mul: mulLoop}).modulus
	for i, k := range kernels(p.BitLen()) {
		for j, operation := range []func(z, x, y *element, m *modulus){k.mul, k.add, k.sub} {
			want := toWords(wants[j].Mod(wants[j], p))
			x, y, overX, overY := toWords(a), toWords(b), toWords(a), toWords(b)
			var z element
			operation(&z, &x, &y, m)
			operation(&overX, &overX, &y, m)
			operation(&overY, &x, &overY, m)
			if z != want || overX != want || overY != want {
				t.Fatalf("kernel %d, operation %d on %x and %x modulo %x:\n%x, %x, %x, want %x", i, j, a, b, p, z, overX, overY, want)
			}
		}
	}
}

func inverseOfR(p *big.Int) *big.Int {
	return new(big.Int).ModInverse(new(big.Int).Lsh(big.NewInt(1), uint(wholeWords(p.BitLen()))), p)
}

func TestKernelsAgreeWithBig(t *testing.T) {
	for _, c := range All() {
		// A modulus of nearly all ones reaches carries that the real ones seldom do.
		ones := new(big.Int).Lsh(big.NewInt(1), uint(c.P.BitLen()))
		for _, p := range []*big.Int{c.P, ones.Sub(ones, big.NewInt(189))} {
			list, rInverse := operands(p), inverseOfR(p)
			for _, a := range list {
				for _, b := range list {
					checkKernels(t, p, rInverse, a, b)
				}
			}
		}
	}
}

func FuzzKernels(f *testing.F) {
	f.Add(P512r1.Gx.Bytes(), P512r1.N.Bytes())
	f.Fuzz(func(t *testing.T, a, b []byte) {
		for _, c := range All() {
			x, y := new(big.Int).SetBytes(a), new(big.Int).SetBytes(b)
			checkKernels(t, c.P, inverseOfR(c.P), x.Mod(x, c.P), y.Mod(y, c.P))
		}
	})
}

func TestRecodeKeepsTheValue(t *testing.T) {
	limit := new(big.Int).Lsh(big.NewInt(1), 512)
	for _, k := range operands(limit.Sub(limit, big.NewInt(1))) {
		for _, width := range []int{keyWindow, baseWindow} {
			digits, sum := recode(k, width), new(big.Int)
			for i := k.BitLen(); i >= 0; i-- {
				d := int64(digits[i])
				if d != 0 && d%2 == 0 || max(d, -d) >= 1<<(width-1) {
					t.Fatalf("%x at width %d has the digit %d", k, width, d)
				}
				sum.Lsh(sum, 1).Add(sum, big.NewInt(d))
			}
			if sum.Cmp(k) != 0 {
				t.Fatalf("%x at width %d became %x", k, width, sum)
			}
		}
	}
}
