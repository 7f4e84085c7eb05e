package main

import (
	"fmt"
	"strings"
)

// unrolled returns the Go kernels for 64-bit machines. The compiler keeps a
// carry in the flags only along an unbroken run of bits.Add, so every run is
// spelled out.
func unrolled() []byte {
	f := newFile()
	f.line("package brainpool\n\nimport \"math/bits\"\n")
	f.line("func unrolledKernel(size int) kernel {\nswitch size {")
	for _, size := range sizes {
		f.line("case %d:\nreturn kernel{mul%[1]d, add%[1]d, sub%[1]d}", size)
	}
	f.line("}\npanic(\"curve: no kernel of this size\")\n}")
	for _, size := range sizes {
		f.goMul(size)
		f.goAdd(size)
		f.goSub(size)
	}
	return f.Bytes()
}

// each writes pattern for the indexes from 0 to n-1, joined by commas.
func each(pattern string, n int) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(pattern, i)
	}
	return strings.Join(items, ", ")
}

// run writes a run of carries: pattern takes the index and the carry coming in.
func (f *file) run(pattern string, n int) {
	carry := "0"
	for i := range n {
		f.line(pattern, i, carry)
		carry = "c"
	}
}

func (f *file) goMul(size int) {
	n := size / 64
	f.line("\nfunc mul%d(z, x, y *element, m *modulus) {", size)
	f.line("var %s, %s, %s, c uint", each("t%d", n+1), each("h%d", n), each("l%d", n))
	f.line("for _, factor := range y[:%d] {\nvar top uint", n)
	f.goRow("x", n)
	f.line("factor = t0 * m.inverse")
	f.goRow("m.p", n)
	f.line("%s = %s, top\n}", each("t%d", n+1), strings.TrimPrefix(each("t%d", n+1), "t0, "))
	f.goReduce(n)
}

// goRow adds factor times the operand to top:t.
func (f *file) goRow(operand string, n int) {
	for j := range n {
		f.line("h%d, l%[1]d = bits.Mul(%s[%[1]d], factor)", j, operand)
	}
	carry := "0"
	for j := 1; j < n; j++ {
		f.line("l%d, c = bits.Add(l%[1]d, h%d, %s)", j, j-1, carry)
		carry = "c"
	}
	f.line("h%d, _ = bits.Add(h%[1]d, 0, c)", n-1)
	f.run("t%d, c = bits.Add(t%[1]d, l%[1]d, %s)", n)
	f.line("t%d, c = bits.Add(t%[1]d, h%d, c)", n, n-1)
	f.line("top, _ = bits.Add(top, 0, c)")
}

// goReduce ends a function by storing t, less p if that leaves no borrow.
func (f *file) goReduce(n int) {
	f.run("d%d, c := bits.Sub(t%[1]d, m.p[%[1]d], %s)", n)
	f.line("_, c = bits.Sub(t%d, 0, c)", n)
	for i := range n {
		f.line("z[%d] = d%[1]d ^ (d%[1]d^t%[1]d)&-c", i)
	}
	f.line("}")
}

func (f *file) goAdd(size int) {
	n := size / 64
	f.line("\nfunc add%d(z, x, y *element, m *modulus) {", size)
	f.run("t%d, c := bits.Add(x[%[1]d], y[%[1]d], %s)", n)
	f.line("t%d := c", n)
	f.goReduce(n)
}

func (f *file) goSub(size int) {
	n := size / 64
	f.line("\nfunc sub%d(z, x, y *element, m *modulus) {", size)
	f.run("t%d, c := bits.Sub(x[%[1]d], y[%[1]d], %s)", n)
	f.line("%s := %s", each("p%d", n), each("m.p[%d]&-c", n))
	f.run("t%d, c = bits.Add(t%[1]d, p%[1]d, %s)", n-1)
	f.line("t%d, _ = bits.Add(t%[1]d, p%[1]d, c)", n-1)
	f.line("%s = %s\n}", each("z[%d]", n), each("t%d", n))
}
