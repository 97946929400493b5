package baseline

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// On white noise, where they are valid, the baselines hold their level and find a chain.
func TestBaselinesAreFair(t *testing.T) {
	for name, test := range map[string]Test{"correlation": Correlation, "transfer entropy": TransferEntropy} {
		rng, rejected := rand.New(rand.NewPCG(1, 1)), 0
		noise := func() []float64 {
			x := make([]float64, 600)
			for t := range x {
				x[t] = rng.NormFloat64()
			}
			return x
		}
		for range 1000 {
			if p, _ := test(noise(), noise(), 2); p < 0.05 {
				rejected++
			}
		}
		a, b, c := noise(), noise(), noise()
		for t := 4; t < len(a); t++ {
			b[t] += a[t-3]
			c[t] += b[t-4]
		}
		if path := Path(Links([][]float64{c, a, b}, test)); rejected < 30 || rejected > 75 || !slices.Equal(path, []int{1, 2, 0}) {
			t.Errorf("%s: %d of 1000 nulls rejected, path %v", name, rejected, path)
		}
	}
}
