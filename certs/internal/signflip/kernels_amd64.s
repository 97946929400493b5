//go:build !purego

#include "textflag.h"

// func addAVX(dst, src []vector, v *vector)
TEXT ·addAVX(SB), NOSPLIT, $0-56
	MOVQ    dst_base+0(FP), DI
	MOVQ    dst_len+8(FP), CX
	MOVQ    src_base+24(FP), SI
	MOVQ    v+48(FP), AX
	VMOVUPS (AX), Y1

loop:
	VADDPS  (SI), Y1, Y0
	VMOVUPS Y0, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	DECQ    CX
	JNZ     loop
	VZEROUPPER
	RET

// func lookUpAVX(sums []vector, signs []uint64, shift uint64, t *[4][256]vector)
TEXT ·lookUpAVX(SB), NOSPLIT, $0-64
	MOVQ sums_base+0(FP), DI
	MOVQ sums_len+8(FP), CX
	MOVQ signs_base+24(FP), SI
	MOVQ shift+48(FP), AX
	MOVQ t+56(FP), BX

	// A shift of 0 or 32 bits is an offset of 0 or 4 bytes.
	SHRQ $3, AX
	ADDQ AX, SI

loop:
	MOVBLZX 0(SI), R8
	MOVBLZX 1(SI), R9
	MOVBLZX 2(SI), R10
	MOVBLZX 3(SI), R11
	SHLL    $5, R8
	SHLL    $5, R9
	SHLL    $5, R10
	SHLL    $5, R11
	VMOVUPS (BX)(R8*1), Y0
	VMOVUPS 16384(BX)(R10*1), Y1
	VADDPS  8192(BX)(R9*1), Y0, Y0
	VADDPS  24576(BX)(R11*1), Y1, Y1
	VADDPS  Y1, Y0, Y0
	VADDPS  (DI), Y0, Y0
	VMOVUPS Y0, (DI)
	ADDQ    $8, SI
	ADDQ    $32, DI
	DECQ    CX
	JNZ     loop
	VZEROUPPER
	RET
