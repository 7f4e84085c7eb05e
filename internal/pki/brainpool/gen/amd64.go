package main

import "slices"

// AX and BX take the halves of a product, DX is the implied factor of MULX, and
// SI points at the operand in use. That leaves ten registers, which is just
// what a 512-bit sum with two carry words needs.
var accumulators = []string{"CX", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R14", "R15"}

const inverseOffset = 64 // of modulus.inverse

func declarations() []byte {
	f := newFile()
	f.line("//go:build !purego\n\npackage brainpool\n\nimport \"golang.org/x/sys/cpu\"\n")
	f.line("func assemblyKernels(size int) []kernel {")
	f.line("if !cpu.X86.HasADX || !cpu.X86.HasBMI2 {\nreturn nil\n}\nswitch size {")
	for _, size := range sizes {
		f.line("case %d:\nreturn []kernel{{mulADX%[1]d, addADX%[1]d, subADX%[1]d}}", size)
	}
	f.line("}\nreturn nil\n}")
	for _, size := range sizes {
		for _, name := range []string{"mul", "add", "sub"} {
			f.line("\n//go:noescape\nfunc %sADX%d(z, x, y *element, m *modulus)", name, size)
		}
	}
	return f.Bytes()
}

func assembly() []byte {
	f := newFile()
	f.line("//go:build !purego\n\n#include \"textflag.h\"")
	for _, size := range sizes {
		f.asmMul(size)
		f.asmAdd(size)
		f.asmSub(size)
	}
	return f.Bytes()
}

func (f *file) op(format string, args ...any) { f.line("\t"+format, args...) }

func (f *file) text(name string, size int) {
	f.line("\n// func %sADX%d(z, x, y *element, m *modulus)", name, size)
	f.line("TEXT ·%sADX%d(SB), NOSPLIT, $0-32", name, size)
}

// chain applies first, and then rest, to each word at base and its register.
func (f *file) chain(first, rest, base string, registers []string) {
	for i, register := range registers {
		f.op("%s %d(%s), %s", first, 8*i, base, register)
		first = rest
	}
}

// store writes the registers to the element at DX.
func (f *file) store(registers []string) {
	for i, register := range registers {
		f.op("MOVQ %s, %d(DX)", register, 8*i)
	}
}

// asmMul is the algorithm of mulLoop. Dropping the low word costs nothing: the
// registers change roles, and the one just cleared becomes the top.
func (f *file) asmMul(size int) {
	n := size / 64
	t := slices.Clone(accumulators[:n+2])
	f.text("mul", size)
	for _, register := range t {
		f.op("XORL %s, %[1]s", register)
	}
	for i := range n {
		f.line("\n\t// Word %d of y.", i)
		f.op("MOVQ y+16(FP), DX")
		f.op("MOVQ %d(DX), DX", 8*i)
		f.op("MOVQ x+8(FP), SI")
		f.addRow(t)
		f.op("MOVQ m+24(FP), SI")
		f.op("MOVQ %s, DX", t[0])
		f.op("IMULQ %d(SI), DX", inverseOffset)
		f.addRow(t)
		t = append(t[1:], t[0])
	}
	f.reduceAndReturn(t[:n], t[n])
}

// addRow adds DX times the element at SI to t, the low halves along the
// overflow flag and the high halves along the carry flag.
func (f *file) addRow(t []string) {
	n := len(t) - 2
	f.op("XORL AX, AX")
	for j := range n {
		f.op("MULXQ %d(SI), AX, BX", 8*j)
		f.op("ADOXQ AX, %s", t[j])
		f.op("ADCXQ BX, %s", t[j+1])
	}
	f.op("MOVL $0, AX")
	f.op("ADOXQ AX, %s", t[n])
	f.op("ADCXQ AX, %s", t[n+1])
	f.op("ADOXQ AX, %s", t[n+1])
}

// reduceAndReturn stores top:t in z, less the modulus at SI if that leaves no borrow.
func (f *file) reduceAndReturn(t []string, top string) {
	f.line("\n\t// Subtract p, unless that borrows.")
	f.op("MOVQ z+0(FP), DX")
	f.store(t)
	f.chain("SUBQ", "SBBQ", "SI", t)
	f.op("SBBQ $0, %s", top)
	f.chain("CMOVQCS", "CMOVQCS", "DX", t)
	f.store(t)
	f.op("RET")
}

// combine leaves x plus or minus y in t, the carry as 0 or -1 in AX, and m in SI.
func (f *file) combine(first, rest string, t []string) {
	f.op("XORL AX, AX")
	f.op("MOVQ x+8(FP), SI")
	f.op("MOVQ y+16(FP), DX")
	f.chain("MOVQ", "MOVQ", "SI", t)
	f.chain(first, rest, "DX", t)
	f.op("SBBQ $0, AX")
	f.op("MOVQ m+24(FP), SI")
}

func (f *file) asmAdd(size int) {
	t := accumulators[:size/64]
	f.text("add", size)
	f.combine("ADDQ", "ADCQ", t)
	f.reduceAndReturn(t, "AX")
}

func (f *file) asmSub(size int) {
	t := accumulators[:size/64]
	f.text("sub", size)
	f.combine("SUBQ", "SBBQ", t)
	f.line("\n\t// Add p, if that borrowed.")
	f.op("MOVQ z+0(FP), DX")
	f.store(t)
	f.chain("ADDQ", "ADCQ", "SI", t)
	f.op("TESTQ AX, AX")
	f.chain("CMOVQEQ", "CMOVQEQ", "DX", t)
	f.store(t)
	f.op("RET")
}
