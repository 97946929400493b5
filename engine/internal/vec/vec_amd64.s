//go:build !purego

#include "textflag.h"

// Loading 32 bytes at offset 32-8k gives a mask of the first k lanes.
DATA lanes<>+0(SB)/8, $-1
DATA lanes<>+8(SB)/8, $-1
DATA lanes<>+16(SB)/8, $-1
DATA lanes<>+24(SB)/8, $-1
GLOBL lanes<>(SB), RODATA|NOPTR, $64

// TAILMASK loads the mask of the CX elements left over. It clobbers CX and DX.
#define TAILMASK(mask) \
	LEAQ    lanes<>+32(SB), DX; \
	NEGQ    CX;                 \
	VMOVUPD (DX)(CX*8), mask

#define ZERO4(a, b, c, d) \
	VXORPD a, a, a; \
	VXORPD b, b, b; \
	VXORPD c, c, c; \
	VXORPD d, d, d

// FMA3 adds Y15 times each of Y12, Y13 and Y14 to its accumulator.
#define FMA3(a, b, c) \
	VFMADD231PD Y12, Y15, a; \
	VFMADD231PD Y13, Y15, b; \
	VFMADD231PD Y14, Y15, c

// FMA3TAIL is FMA3 on the last elements of p, under the mask at (DX).
#define FMA3TAIL(p, a, b, c) \
	VMOVUPD    (DX), Y15;            \
	VMASKMOVPD (p)(AX*8), Y15, Y15; \
	FMA3(a, b, c)

// PAIR3 is FMA3 for the vectors p and q side by side.
#define PAIR3(p, q, a, b, c) \
	VMOVUPD      (p)(AX*8), Y15;          \
	VINSERTF64X4 $1, (q)(AX*8), Z15, Z15; \
	VFMADD231PD  Z12, Z15, a;             \
	VFMADD231PD  Z13, Z15, b;             \
	VFMADD231PD  Z14, Z15, c

// SUM4 stores the sums of four accumulators side by side.
#define SUM4(a, b, c, d, to) \
	VHADDPD    b, a, a;         \
	VHADDPD    d, c, c;         \
	VPERM2F128 $0x20, c, a, b; \
	VPERM2F128 $0x31, c, a, d; \
	VADDPD     b, d, a;         \
	VMOVUPD    a, to

// func dotAVX2(x, y []float64) float64
TEXT ·dotAVX2(SB), NOSPLIT, $0-56
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX
	MOVQ y_base+24(FP), DI
	ZERO4(Y0, Y1, Y2, Y3)
	JMP  test16

loop16:
	VMOVUPD     (SI), Y4
	VMOVUPD     32(SI), Y5
	VMOVUPD     64(SI), Y6
	VMOVUPD     96(SI), Y7
	VFMADD231PD (DI), Y4, Y0
	VFMADD231PD 32(DI), Y5, Y1
	VFMADD231PD 64(DI), Y6, Y2
	VFMADD231PD 96(DI), Y7, Y3
	ADDQ        $128, SI
	ADDQ        $128, DI
	SUBQ        $16, CX

test16:
	CMPQ CX, $16
	JGE  loop16
	JMP  test4

loop4:
	VMOVUPD     (SI), Y4
	VFMADD231PD (DI), Y4, Y0
	ADDQ        $32, SI
	ADDQ        $32, DI
	SUBQ        $4, CX

test4:
	CMPQ  CX, $4
	JGE   loop4
	TESTQ CX, CX
	JZ    sum
	TAILMASK(Y6)
	VMASKMOVPD  (SI), Y6, Y4
	VMASKMOVPD  (DI), Y6, Y5
	VFMADD231PD Y5, Y4, Y1

sum:
	VADDPD       Y1, Y0, Y0
	VADDPD       Y3, Y2, Y2
	VADDPD       Y2, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VHADDPD      X0, X0, X0
	VMOVSD       X0, ret+48(FP)
	VZEROUPPER
	RET

// func tileAVX2(out *[3][4]float64, a *[4][]float64, b *[3][]float64, paired bool)
//
// Twelve accumulators and four operands fill the registers: seven loads feed
// twelve FMAs. If paired is set, AVX-512 holds two accumulators in a register,
// which gives the same sums sooner.
TEXT ·tileAVX2(SB), NOSPLIT, $0-25
	MOVQ a+8(FP), AX
	MOVQ 0(AX), R8
	MOVQ 8(AX), CX
	MOVQ 24(AX), R9
	MOVQ 48(AX), R10
	MOVQ 72(AX), R11
	MOVQ b+16(FP), AX
	MOVQ 0(AX), SI
	MOVQ 24(AX), DI
	MOVQ 48(AX), BX
	ZERO4(Y0, Y1, Y2, Y3)
	ZERO4(Y4, Y5, Y6, Y7)
	ZERO4(Y8, Y9, Y10, Y11)
	XORQ AX, AX
	CMPB paired+24(FP), $0
	JEQ  test
	JMP  testPairs

	PCALIGN $32

pairs:
	VBROADCASTF64X4 (SI)(AX*8), Z12
	VBROADCASTF64X4 (DI)(AX*8), Z13
	VBROADCASTF64X4 (BX)(AX*8), Z14
	PAIR3(R8, R9, Z0, Z4, Z8)
	PAIR3(R10, R11, Z2, Z6, Z10)
	ADDQ            $4, AX
	SUBQ            $4, CX

testPairs:
	CMPQ          CX, $4
	JGE           pairs
	VEXTRACTF64X4 $1, Z0, Y1
	VEXTRACTF64X4 $1, Z2, Y3
	VEXTRACTF64X4 $1, Z4, Y5
	VEXTRACTF64X4 $1, Z6, Y7
	VEXTRACTF64X4 $1, Z8, Y9
	VEXTRACTF64X4 $1, Z10, Y11
	JMP           test

	PCALIGN $32

loop:
	VMOVUPD (SI)(AX*8), Y12
	VMOVUPD (DI)(AX*8), Y13
	VMOVUPD (BX)(AX*8), Y14
	VMOVUPD (R8)(AX*8), Y15
	FMA3(Y0, Y4, Y8)
	VMOVUPD (R9)(AX*8), Y15
	FMA3(Y1, Y5, Y9)
	VMOVUPD (R10)(AX*8), Y15
	FMA3(Y2, Y6, Y10)
	VMOVUPD (R11)(AX*8), Y15
	FMA3(Y3, Y7, Y11)
	ADDQ    $4, AX
	SUBQ    $4, CX

test:
	CMPQ  CX, $4
	JGE   loop
	TESTQ CX, CX
	JZ    sum
	TAILMASK(Y15)
	LEAQ       (DX)(CX*8), DX
	VMASKMOVPD (SI)(AX*8), Y15, Y12
	VMASKMOVPD (DI)(AX*8), Y15, Y13
	VMASKMOVPD (BX)(AX*8), Y15, Y14
	FMA3TAIL(R8, Y0, Y4, Y8)
	FMA3TAIL(R9, Y1, Y5, Y9)
	FMA3TAIL(R10, Y2, Y6, Y10)
	FMA3TAIL(R11, Y3, Y7, Y11)

sum:
	MOVQ out+0(FP), AX
	SUM4(Y0, Y1, Y2, Y3, 0(AX))
	SUM4(Y4, Y5, Y6, Y7, 32(AX))
	SUM4(Y8, Y9, Y10, Y11, 64(AX))
	VZEROUPPER
	RET

// func subtract4AVX2(y []float64, x *[4][]float64, c *[4]float64)
TEXT ·subtract4AVX2(SB), NOSPLIT, $0-40
	MOVQ         y_base+0(FP), DI
	MOVQ         y_len+8(FP), CX
	MOVQ         x+24(FP), AX
	MOVQ         0(AX), R8
	MOVQ         24(AX), R9
	MOVQ         48(AX), R10
	MOVQ         72(AX), R11
	MOVQ         c+32(FP), AX
	VBROADCASTSD 0(AX), Y4
	VBROADCASTSD 8(AX), Y5
	VBROADCASTSD 16(AX), Y6
	VBROADCASTSD 24(AX), Y7
	XORQ         AX, AX
	JMP          test4

	PCALIGN $32

loop4:
	VMOVUPD      (DI)(AX*8), Y0
	VFNMADD231PD (R8)(AX*8), Y4, Y0
	VFNMADD231PD (R9)(AX*8), Y5, Y0
	VFNMADD231PD (R10)(AX*8), Y6, Y0
	VFNMADD231PD (R11)(AX*8), Y7, Y0
	VMOVUPD      Y0, (DI)(AX*8)
	ADDQ         $4, AX
	SUBQ         $4, CX

test4:
	CMPQ CX, $4
	JGE  loop4
	JMP  test1

loop1:
	VMOVSD       (DI)(AX*8), X0
	VFNMADD231SD (R8)(AX*8), X4, X0
	VFNMADD231SD (R9)(AX*8), X5, X0
	VFNMADD231SD (R10)(AX*8), X6, X0
	VFNMADD231SD (R11)(AX*8), X7, X0
	VMOVSD       X0, (DI)(AX*8)
	INCQ         AX
	DECQ         CX

test1:
	TESTQ CX, CX
	JNZ   loop1
	VZEROUPPER
	RET

// SEVEN applies a step to each of seven registers, with its mask and its offset.
#define SEVEN(step) \
	step(Z0, K1, 0);   \
	step(Z1, K2, 64);  \
	step(Z2, K3, 128); \
	step(Z3, K4, 192); \
	step(Z4, K5, 256); \
	step(Z5, K6, 320); \
	step(Z6, K7, 384)

#define MASK(z, k, at) KMOVW DX, k; SHRQ $8, DX
#define LOAD(z, k, at) VMOVUPD.Z at(DI)(AX*8), k, z
#define TAKE(z, k, at) VFNMADD231PD at(R8)(AX*8), Z7, k, z
#define STORE(z, k, at) VMOVUPD z, k, at(DI)(AX*8)

// func subtractAVX512(y []float64, x [][]float64, c []float64)
//
// It holds 56 rows of y in registers while all the vectors pass.
TEXT ·subtractAVX512(SB), NOSPLIT, $0-72
	MOVQ y_base+0(FP), DI
	MOVQ y_len+8(FP), R9
	MOVQ x_len+32(FP), R10
	MOVQ c_base+48(FP), R11
	XORQ AX, AX
	JMP  testRows

rows:
	MOVQ    $56, CX
	CMPQ    R9, CX
	CMOVQLT R9, CX
	MOVQ    $1, DX
	SHLQ    CX, DX
	DECQ    DX // a bit for each row
	SEVEN(MASK)
	SEVEN(LOAD)
	MOVQ    x_base+24(FP), SI
	XORQ    BX, BX
	JMP     testVectors

	PCALIGN $32

vectors:
	MOVQ         (SI), R8
	VBROADCASTSD (R11)(BX*8), Z7
	SEVEN(TAKE)
	ADDQ         $24, SI
	INCQ         BX

testVectors:
	CMPQ BX, R10
	JLT  vectors
	SEVEN(STORE)
	ADDQ $56, AX
	SUBQ $56, R9

testRows:
	TESTQ R9, R9
	JG    rows
	VZEROUPPER
	RET

// func addSquaresAVX2(sums, x []float64)
//
// It takes whole groups of four. It rounds each square, as Go does on amd64.
TEXT ·addSquaresAVX2(SB), NOSPLIT, $0-48
	MOVQ sums_base+0(FP), DI
	MOVQ sums_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	XORQ AX, AX
	JMP  test

loop:
	VMOVUPD (SI)(AX*8), Y0
	VMULPD  Y0, Y0, Y0
	VADDPD  (DI)(AX*8), Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX

test:
	CMPQ AX, CX
	JLT  loop
	VZEROUPPER
	RET

// func spinAVX2(n int)
TEXT ·spinAVX2(SB), NOSPLIT, $0-8
	MOVQ n+0(FP), CX
	ZERO4(Y0, Y1, Y2, Y3)
	ZERO4(Y4, Y5, Y6, Y7)
	ZERO4(Y8, Y9, Y10, Y11)
	ZERO4(Y12, Y13, Y14, Y15)

loop:
	FMA3(Y0, Y4, Y8)
	FMA3(Y1, Y5, Y9)
	FMA3(Y2, Y6, Y10)
	FMA3(Y3, Y7, Y11)
	DECQ CX
	JG   loop
	VZEROUPPER
	RET
