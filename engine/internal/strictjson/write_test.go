package strictjson

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

// Evidence is committed to by its bytes, so they must never change.
func TestNumbersAreWrittenAsStrconvWritesThem(t *testing.T) {
	values := []float64{0, 1e-4, 1e6, 1e5, 999999.99999999, 0.1 + 0.2, 1e21, 5e-324, math.MaxFloat64, math.Inf(1), math.NaN()}
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 100_000 {
		digits := rng.Int64N(int64(math.Pow10(1 + rng.IntN(17))))
		// The second has every group of four digits, in both halves of its decimals.
		values = append(values, float64(digits)/math.Pow10(rng.IntN(13)), float64(i*1e8+i%1e4*10001)/1e8)
	}
	for _, v := range values {
		for _, v := range []float64{v, -v, math.Nextafter(v, 0), math.Nextafter(v, math.Inf(1))} {
			if got, want := string(AppendNumber([]byte("["), v)), "["+strconv.FormatFloat(v, 'g', -1, 64); got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
		}
	}
}
