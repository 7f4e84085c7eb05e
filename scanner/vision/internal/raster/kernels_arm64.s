//go:build !purego

#include "textflag.h"

// NEON versions of the loops in kernels.go.

#define WIDEN \
	VLD1.P (R4)(R2), [V4.B16, V5.B16]; \
	VUMIN  V4.B16, V0.B16, V0.B16;     \
	VUMIN  V5.B16, V1.B16, V1.B16;     \
	VUMAX  V4.B16, V2.B16, V2.B16;     \
	VUMAX  V5.B16, V3.B16, V3.B16

// FOLD takes the greater of each two neighbouring bytes, those of a and then those of b.
#define FOLD(a, b) \
	VUZP1 b.B16, a.B16, V4.B16; \
	VUZP2 b.B16, a.B16, V5.B16; \
	VUMAX V4.B16, V5.B16, a.B16

// func extremesVector(out, pix *uint8, stride, groups int)
TEXT ·extremesVector(SB), NOSPLIT, $0-32
	MOVD  out+0(FP), R0
	MOVD  pix+8(FP), R1
	MOVD  stride+16(FP), R2
	MOVD  groups+24(FP), R3
	VMOVI $255, V7.B16

next:
	MOVD   R1, R4
	VLD1.P (R4)(R2), [V0.B16, V1.B16]
	VMOV   V0.B16, V2.B16
	VMOV   V1.B16, V3.B16
	WIDEN
	WIDEN
	WIDEN
	WIDEN
	WIDEN
	WIDEN
	WIDEN
	VEOR   V7.B16, V0.B16, V0.B16
	VEOR   V7.B16, V1.B16, V1.B16
	FOLD(V0, V1)
	FOLD(V2, V3)
	FOLD(V0, V2)
	FOLD(V0, V0)

	// Four inverted minima are followed by four maxima. Pair them.
	VUSHR  $1, V0.B8, V0.B8
	VEXT   $4, V0.B8, V0.B8, V1.B8
	VZIP1  V1.B8, V0.B8, V0.B8
	VST1.P [V0.B8], 8(R0)
	ADD    $32, R1
	SUBS   $1, R3
	BNE    next
	RET

// func thresholdVector(out *uint8, outStride int, pix *uint8, stride int, levels *uint8, rows, groups int)
TEXT ·thresholdVector(SB), NOSPLIT, $0-56
	MOVD out+0(FP), R0
	MOVD outStride+8(FP), R1
	MOVD pix+16(FP), R2
	MOVD stride+24(FP), R3
	MOVD levels+32(FP), R4
	MOVD rows+40(FP), R5
	MOVD groups+48(FP), R6
	MOVD $0x8040201008040201, R7
	VDUP R7, V7.D2
	VMOVI $128, V6.B16

next:
	// Repeat each of four levels eight times, across V2 and V3.
	MOVWU.P 4(R4), R7
	VMOV    R7, V2.S[0]
	VZIP1   V2.B16, V2.B16, V2.B16
	VZIP1   V2.H8, V2.H8, V2.H8
	VZIP2   V2.S4, V2.S4, V3.S4
	VZIP1   V2.S4, V2.S4, V2.S4
	MOVD    R2, R8
	MOVD    R0, R9
	MOVD    R5, R10

row:
	VLD1.P (R8)(R3), [V0.B16, V1.B16]
	VUSHR  $1, V0.B16, V0.B16
	VUSHR  $1, V1.B16, V1.B16
	VSUB   V2.B16, V0.B16, V0.B16
	VSUB   V3.B16, V1.B16, V1.B16
	VCMTST V6.B16, V0.B16, V0.B16
	VCMTST V6.B16, V1.B16, V1.B16
	VAND   V7.B16, V0.B16, V0.B16
	VAND   V7.B16, V1.B16, V1.B16
	VADDP  V1.B16, V0.B16, V0.B16
	VADDP  V0.B16, V0.B16, V0.B16
	VADDP  V0.B16, V0.B16, V0.B16
	FMOVS  F0, (R9)
	ADD    R1, R9
	SUBS   $1, R10
	BNE    row
	ADD    $32, R2
	ADD    $4, R0
	SUBS   $1, R6
	BNE    next
	RET

// func raiseVector(out, other *uint8, groups int)
TEXT ·raiseVector(SB), NOSPLIT, $0-24
	MOVD out+0(FP), R0
	MOVD other+8(FP), R1
	MOVD groups+16(FP), R2

next:
	VLD1   (R0), [V0.B16, V1.B16]
	VLD1.P 32(R1), [V2.B16, V3.B16]
	VUMAX  V2.B16, V0.B16, V0.B16
	VUMAX  V3.B16, V1.B16, V1.B16
	VST1.P [V0.B16, V1.B16], 32(R0)
	SUBS   $1, R2
	BNE    next
	RET

// func halveVector(out, upper, lower *uint8, groups int)
TEXT ·halveVector(SB), NOSPLIT, $0-32
	MOVD out+0(FP), R0
	MOVD upper+8(FP), R1
	MOVD lower+16(FP), R2
	MOVD groups+24(FP), R3
	MOVD $2, R4
	VDUP R4, V7.H8

next:
	VLD2.P  32(R1), [V0.B16, V1.B16]
	VLD2.P  32(R2), [V2.B16, V3.B16]
	VUADDW  V0.B8, V7.H8, V4.H8
	VUADDW2 V0.B16, V7.H8, V5.H8
	VUADDW  V1.B8, V4.H8, V4.H8
	VUADDW2 V1.B16, V5.H8, V5.H8
	VUADDW  V2.B8, V4.H8, V4.H8
	VUADDW2 V2.B16, V5.H8, V5.H8
	VUADDW  V3.B8, V4.H8, V4.H8
	VUADDW2 V3.B16, V5.H8, V5.H8
	VUSHR   $2, V4.H8, V4.H8
	VUSHR   $2, V5.H8, V5.H8
	VUZP1   V5.B16, V4.B16, V4.B16
	VST1.P  [V4.B16], 16(R0)
	SUBS    $1, R3
	BNE     next
	RET
