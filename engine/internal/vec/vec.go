// Package vec has the vector kernels that the regressions spend their time in.
//
// On amd64 with AVX2 and FMA they run in assembly, with the same results whether
// or not it has AVX-512. Elsewhere, or under the purego build tag, they run in Go.
// The two round differently, but each gives the same result for a pair of vectors
// whatever else is computed beside it. The assembly's rounding must not change: it
// orders tied links in reports that were signed.
//
// The first vector of a call sets the length. A shorter one panics.
package vec

// Dot returns x·y.
func Dot(x, y []float64) float64 { return dot(x, y[:len(x)]) }

// Cross sets dst[j*len(a)+i] to a[i]·b[j]. It reads b once and a many times, so a should be the
// shorter list.
func Cross(dst []float64, a, b [][]float64) {
	if len(a) == 0 || len(b) == 0 {
		return
	}
	n := len(a[0])
	var ta [4][]float64
	var tb [3][]float64
	var out [3][4]float64
	for j := 0; j < len(b); j += len(tb) {
		// A tile that overhangs the edge repeats the last vector.
		for k := range tb {
			tb[k] = b[min(j+k, len(b)-1)][:n]
		}
		for i := 0; i < len(a); i += len(ta) {
			for k := range ta {
				ta[k] = a[min(i+k, len(a)-1)][:n]
			}
			tile(&out, &ta, &tb)
			for k := range min(len(tb), len(b)-j) {
				if row := dst[(j+k)*len(a):][i:len(a)]; len(row) >= len(ta) {
					*(*[4]float64)(row) = out[k]
				} else {
					copy(row, out[k][:])
				}
			}
		}
	}
}

// Subtract takes Σ c[k]·x[k] from y.
func Subtract(y []float64, x [][]float64, c []float64) {
	for _, v := range x {
		_ = v[:len(y)]
	}
	subtract(y, x, c[:len(x)])
}

// subtractByFours is Subtract with four vectors in each pass over y.
func subtractByFours(y []float64, x [][]float64, c []float64) {
	var tx [4][]float64
	for i := 0; i < len(x); i += len(tx) {
		var tc [4]float64
		copy(tc[:], c[i:])
		for k := range tx {
			tx[k] = x[min(i+k, len(x)-1)][:len(y)]
		}
		subtract4(y, &tx, &tc)
	}
}

// AddSquares adds x[t]² to each sums[t].
func AddSquares(sums, x []float64) { addSquares(sums, x[:len(sums)]) }

func addSquaresGo(sums, x []float64) {
	for t, v := range x[:len(sums)] {
		sums[t] += v * v
	}
}

func dotGo(x, y []float64) float64 {
	var s0, s1 float64
	i := 0
	for ; i+1 < len(x); i += 2 {
		s0 += x[i] * y[i]
		s1 += x[i+1] * y[i+1]
	}
	if i < len(x) {
		s0 += x[i] * y[i]
	}
	return s0 + s1
}

func tileGo(out *[3][4]float64, a *[4][]float64, b *[3][]float64) {
	for j, y := range b {
		a0, a1, a2, a3 := a[0][:len(y)], a[1][:len(y)], a[2][:len(y)], a[3][:len(y)]
		var s0, s1, s2, s3 float64
		for t, v := range y {
			s0 += a0[t] * v
			s1 += a1[t] * v
			s2 += a2[t] * v
			s3 += a3[t] * v
		}
		out[j] = [4]float64{s0, s1, s2, s3}
	}
}

func subtract4Go(y []float64, x *[4][]float64, c *[4]float64) {
	x0, x1, x2, x3 := x[0][:len(y)], x[1][:len(y)], x[2][:len(y)], x[3][:len(y)]
	for t := range y {
		y[t] -= c[0]*x0[t] + c[1]*x1[t] + c[2]*x2[t] + c[3]*x3[t]
	}
}
