//go:build !purego

package vec

import "golang.org/x/sys/cpu"

var (
	hasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	hasAVX512 = hasAVX2 && cpu.X86.HasAVX512F
)

func dot(x, y []float64) float64 {
	if hasAVX2 {
		return dotAVX2(x, y)
	}
	return dotGo(x, y)
}

func tile(out *[3][4]float64, a *[4][]float64, b *[3][]float64) {
	if hasAVX2 {
		tileAVX2(out, a, b, hasAVX512)
	} else {
		tileGo(out, a, b)
	}
}

func subtract(y []float64, x [][]float64, c []float64) {
	if hasAVX512 {
		subtractAVX512(y, x, c)
	} else {
		subtractByFours(y, x, c)
	}
}

func subtract4(y []float64, x *[4][]float64, c *[4]float64) {
	if hasAVX2 {
		subtract4AVX2(y, x, c)
	} else {
		subtract4Go(y, x, c)
	}
}

func addSquares(sums, x []float64) {
	if whole := len(sums) &^ 3; hasAVX2 {
		addSquaresAVX2(sums[:whole], x)
		sums, x = sums[whole:], x[whole:]
	}
	addSquaresGo(sums, x)
}

//go:noescape
func dotAVX2(x, y []float64) float64

//go:noescape
func tileAVX2(out *[3][4]float64, a *[4][]float64, b *[3][]float64, paired bool)

//go:noescape
func addSquaresAVX2(sums, x []float64)

//go:noescape
func subtract4AVX2(y []float64, x *[4][]float64, c *[4]float64)

//go:noescape
func subtractAVX512(y []float64, x [][]float64, c []float64)

// spinAVX2 runs 12·n independent four-lane FMAs on registers alone. The
// benchmarks take the machine's peak from it.
func spinAVX2(n int)
