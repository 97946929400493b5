//go:build !amd64 || purego

package vec

func dot(x, y []float64) float64 { return dotGo(x, y) }

func tile(out *[3][4]float64, a *[4][]float64, b *[3][]float64) { tileGo(out, a, b) }

func subtract(y []float64, x [][]float64, c []float64) { subtractByFours(y, x, c) }

func subtract4(y []float64, x *[4][]float64, c *[4]float64) { subtract4Go(y, x, c) }

func addSquares(sums, x []float64) { addSquaresGo(sums, x) }
