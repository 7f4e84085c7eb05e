package brainpool

import (
	"math/big"
	"math/bits"
)

//go:generate go run ./gen

const maxWords = 512 / bits.UintSize

// element is a number below the modulus, least significant word first, with
// zeros in the words that a smaller field does not use. Unless said otherwise
// it is in Montgomery form: x stands for x/R, where R is 2 to the size of the field's words.
type element [maxWords]uint

func (x *element) isZero() bool {
	for _, word := range x {
		if word != 0 {
			return false
		}
	}
	return true
}

// modulus is a prime. The assembly relies on the order
// of the first two fields.
type modulus struct {
	p       element // not in Montgomery form
	inverse uint    // -1/p modulo the word size
	words   int
}

// kernel is the arithmetic for one size of modulus. z may be x or y.
type kernel struct {
	mul, add, sub func(z, x, y *element, m *modulus)
}

// kernels returns those that this machine can run on a modulus of so many
// bits, the fastest first.
func kernels(size int) []kernel {
	size = wholeWords(size)
	list := assemblyKernels(size)
	if bits.UintSize == 64 {
		list = append(list, unrolledKernel(size))
	}
	return append(list, kernel{mulLoop, addLoop, subLoop})
}

// wholeWords rounds a number of bits up to whole words.
func wholeWords(size int) int { return (size + bits.UintSize - 1) / bits.UintSize * bits.UintSize }

type field struct {
	kernel  kernel
	modulus modulus
	one     element
	rr      element // R², not in Montgomery form
}

func newField(p *big.Int, k kernel) *field {
	one := big.NewInt(1)
	wordSize := new(big.Int).Lsh(one, bits.UintSize)
	rr := new(big.Int).Lsh(one, uint(2*wholeWords(p.BitLen())))
	f := &field{kernel: k, rr: toWords(rr.Mod(rr, p)), modulus: modulus{
		p:       toWords(p),
		inverse: -uint(new(big.Int).ModInverse(p, wordSize).Uint64()),
		words:   len(p.Bits()),
	}}
	f.set(&f.one, one)
	return f
}

func (f *field) mul(z, x, y *element) { f.kernel.mul(z, x, y, &f.modulus) }
func (f *field) add(z, x, y *element) { f.kernel.add(z, x, y, &f.modulus) }
func (f *field) sub(z, x, y *element) { f.kernel.sub(z, x, y, &f.modulus) }

// set makes z the element n, which is from 0 to p-1.
func (f *field) set(z *element, n *big.Int) {
	*z = toWords(n)
	f.mul(z, z, &f.rr)
}

// get undoes set.
func (f *field) get(x *element) *big.Int {
	plain := element{1}
	f.mul(&plain, &plain, x)
	words := make([]big.Word, len(plain))
	for i, word := range plain {
		words[i] = big.Word(word)
	}
	return new(big.Int).SetBits(words)
}

func toWords(n *big.Int) (words element) {
	for i, word := range n.Bits() {
		words[i] = uint(word)
	}
	return words
}
