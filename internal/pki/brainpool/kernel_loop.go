package brainpool

import "math/bits"

// The loop kernel works at any word size, and is the one for 32-bit machines.

// mulAdd returns x·y + a + b, which always fits two words.
func mulAdd(x, y, a, b uint) (high, low uint) {
	if bits.UintSize == 32 {
		sum := uint64(x)*uint64(y) + uint64(a) + uint64(b)
		return uint(sum >> 32), uint(sum)
	}
	high, low = bits.Mul(x, y)
	low, carryA := bits.Add(low, a, 0)
	low, carryB := bits.Add(low, b, 0)
	return high + carryA + carryB, low
}

// addWord is bits.Add, which on 32-bit machines is slower than this.
func addWord(x, y, carry uint) (sum, carryOut uint) {
	if bits.UintSize == 32 {
		wide := uint64(x) + uint64(y) + uint64(carry)
		return uint(wide), uint(wide >> 32)
	}
	return bits.Add(x, y, carry)
}

// mulLoop is Montgomery multiplication. For each word of y it adds that
// multiple of x, and the multiple of p that clears the low word, then drops
// that word. The sum stays below 2p.
func mulLoop(z, x, y *element, m *modulus) {
	var t element
	var top uint
	n := min(m.words, maxWords)
	for _, factor := range y[:n] {
		carryX, low := mulAdd(x[0], factor, t[0], 0)
		q := low * m.inverse
		carryP, _ := mulAdd(m.p[0], q, low, 0)
		for j := 1; j < n; j++ {
			carryX, low = mulAdd(x[j], factor, t[j], carryX)
			carryP, t[j-1] = mulAdd(m.p[j], q, low, carryP)
		}
		t[n-1], top = addWord(carryX, carryP, top)
	}
	*z = t
	reduce(z, top, m)
}

func addLoop(z, x, y *element, m *modulus) { reduce(z, addWords(z, x, y, m.words), m) }

func subLoop(z, x, y *element, m *modulus) {
	if borrowed := subWords(z, x, y, m.words); borrowed {
		addWords(z, z, &m.p, m.words)
	}
}

// reduce brings top·R + z, which is below 2p, below p.
func reduce(z *element, top uint, m *modulus) {
	i := m.words - 1
	for i > 0 && z[i] == m.p[i] {
		i--
	}
	if top != 0 || z[i] >= m.p[i] {
		subWords(z, z, &m.p, m.words)
	}
}

func addWords(z, x, y *element, n int) (carry uint) {
	for i := range z[:n] {
		z[i], carry = addWord(x[i], y[i], carry)
	}
	return carry
}

func subWords(z, x, y *element, n int) (borrowed bool) {
	carry := uint(1)
	for i := range z[:n] {
		z[i], carry = addWord(x[i], ^y[i], carry)
	}
	return carry == 0
}
