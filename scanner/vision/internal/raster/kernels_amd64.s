//go:build !purego

#include "textflag.h"

// AVX2 versions of the loops in kernels.go.

#define BROADCAST(value, x, y) \
	MOVQ         value, AX; \
	VMOVQ        AX, x;     \
	VPBROADCASTQ x, y

#define WIDEN(address) \
	VMOVDQU address, Y2; \
	VPMINUB Y2, Y0, Y0;  \
	VPMAXUB Y2, Y1, Y1

// func extremesVector(out, pix *uint8, stride, groups int)
TEXT ·extremesVector(SB), NOSPLIT, $0-32
	MOVQ out+0(FP), DI
	MOVQ pix+8(FP), SI
	MOVQ stride+16(FP), DX
	MOVQ groups+24(FP), CX
	LEAQ (DX)(DX*2), R8
	BROADCAST($0x7f7f7f7f7f7f7f7f, X7, Y7)
	BROADCAST($0x09080100, X6, Y6)
	VPCMPEQB Y5, Y5, Y5

next:
	LEAQ    (SI)(DX*4), BX
	VMOVDQU (SI), Y0
	VMOVDQA Y0, Y1
	WIDEN((SI)(DX*1))
	WIDEN((SI)(DX*2))
	WIDEN((SI)(R8*1))
	WIDEN((BX))
	WIDEN((BX)(DX*1))
	WIDEN((BX)(DX*2))
	WIDEN((BX)(R8*1))

	// Pair each inverted minimum with its maximum, and fold the pairs of a block.
	VPXOR        Y5, Y0, Y0
	VPUNPCKLBW   Y1, Y0, Y2
	VPUNPCKHBW   Y1, Y0, Y3
	VPUNPCKLQDQ  Y3, Y2, Y0
	VPUNPCKHQDQ  Y3, Y2, Y1
	VPMAXUB      Y1, Y0, Y0
	VPSRLQ       $32, Y0, Y1
	VPMAXUB      Y1, Y0, Y0
	VPSRLQ       $16, Y0, Y1
	VPMAXUB      Y1, Y0, Y0
	VPSRLW       $1, Y0, Y0
	VPAND        Y7, Y0, Y0
	VPSHUFB      Y6, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VMOVD        X0, (DI)
	VMOVD        X1, 4(DI)
	ADDQ         $32, SI
	ADDQ         $8, DI
	DECQ         CX
	JNZ          next
	VZEROUPPER
	RET

// Repeats each of four bytes eight times.
DATA spread<>+0(SB)/8, $0x0000000000000000
DATA spread<>+8(SB)/8, $0x0101010101010101
DATA spread<>+16(SB)/8, $0x0202020202020202
DATA spread<>+24(SB)/8, $0x0303030303030303
GLOBL spread<>(SB), RODATA|NOPTR, $32

// func thresholdVector(out *uint8, outStride int, pix *uint8, stride int, levels *uint8, rows, groups int)
TEXT ·thresholdVector(SB), NOSPLIT, $0-56
	MOVQ    out+0(FP), DI
	MOVQ    outStride+8(FP), R8
	MOVQ    pix+16(FP), SI
	MOVQ    stride+24(FP), DX
	MOVQ    levels+32(FP), BX
	MOVQ    groups+48(FP), CX
	BROADCAST($0x7f7f7f7f7f7f7f7f, X7, Y7)
	VMOVDQU spread<>(SB), Y6

next:
	VPBROADCASTD (BX), Y1
	VPSHUFB      Y6, Y1, Y1
	MOVQ         SI, R9
	MOVQ         DI, R10
	MOVQ         rows+40(FP), R11

row:
	VMOVDQU   (R9), Y0
	VPSRLW    $1, Y0, Y0
	VPAND     Y7, Y0, Y0
	VPSUBB    Y1, Y0, Y0
	VPMOVMSKB Y0, AX
	MOVL      AX, (R10)
	ADDQ      DX, R9
	ADDQ      R8, R10
	DECQ      R11
	JNZ       row
	ADDQ      $32, SI
	ADDQ      $4, DI
	ADDQ      $4, BX
	DECQ      CX
	JNZ       next
	VZEROUPPER
	RET

// func raiseVector(out, other *uint8, groups int)
TEXT ·raiseVector(SB), NOSPLIT, $0-24
	MOVQ out+0(FP), DI
	MOVQ other+8(FP), SI
	MOVQ groups+16(FP), CX

next:
	VMOVDQU (DI), Y0
	VPMAXUB (SI), Y0, Y0
	VMOVDQU Y0, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	DECQ    CX
	JNZ     next
	VZEROUPPER
	RET

// func halveVector(out, upper, lower *uint8, groups int)
TEXT ·halveVector(SB), NOSPLIT, $0-32
	MOVQ out+0(FP), DI
	MOVQ upper+8(FP), SI
	MOVQ lower+16(FP), DX
	MOVQ groups+24(FP), CX
	BROADCAST($0x0101010101010101, X7, Y7)
	BROADCAST($0x0002000200020002, X6, Y6)

next:
	VMOVDQU      (SI), Y0
	VMOVDQU      (DX), Y1
	VPMADDUBSW   Y7, Y0, Y0
	VPMADDUBSW   Y7, Y1, Y1
	VPADDW       Y1, Y0, Y0
	VPADDW       Y6, Y0, Y0
	VPSRLW       $2, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKUSWB    X1, X0, X0
	VMOVDQU      X0, (DI)
	ADDQ         $32, SI
	ADDQ         $32, DX
	ADDQ         $16, DI
	DECQ         CX
	JNZ          next
	VZEROUPPER
	RET
