package message

// A Field is a Galois field of 2ⁿ elements, with the first root of its Reed-Solomon codes.
type Field struct {
	order     int // the number of elements other than 0
	firstRoot int
	// The logarithm of 0 is so large that any sum with it falls in the zeros at the end of exp.
	exp, log []uint16
}

// NewField returns the field of a primitive polynomial, for codes whose roots start at α^firstRoot.
func NewField(polynomial, bits, firstRoot int) *Field {
	order := 1<<bits - 1
	f := &Field{order: order, firstRoot: firstRoot, exp: make([]uint16, 4*order+1), log: make([]uint16, order+1)}
	f.log[0] = uint16(2 * order)
	for i, x := 0, 1; i < order; i++ {
		f.exp[i], f.exp[i+order], f.log[x] = uint16(x), uint16(x), uint16(i)
		if x <<= 1; x > order {
			x ^= polynomial
		}
	}
	return f
}

func (f *Field) mul(a, b int) int { return int(f.exp[f.log[a]+f.log[b]]) }

func (f *Field) div(a, b int) int { return int(f.exp[int(f.log[a])+f.order-int(f.log[b])]) }

// at evaluates a polynomial, lowest coefficient first, at α^power.
func (f *Field) at(polynomial []int, power int) int {
	sum, exponent := 0, 0
	for _, c := range polynomial {
		sum ^= int(f.exp[int(f.log[c])+exponent])
		exponent += power - f.order
		exponent += exponent >> 31 & f.order
	}
	return sum
}

// syndromes returns the values of a block at the code's first count roots.
func (f *Field) syndromes(words []int, count int) []int {
	out, exp, order := make([]int, count), f.exp, f.order
	for i, w := range words {
		if w == 0 {
			continue
		}
		degree := len(words) - 1 - i
		exponent := (int(f.log[w]) + degree*f.firstRoot) % order
		for k := range out {
			out[k] ^= int(exp[exponent])
			exponent += degree - order
			exponent += exponent >> 31 & order
		}
	}
	return out
}
