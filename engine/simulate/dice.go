package simulate

import (
	"math"
	"math/rand/v2"
)

// dice makes the draws that both models need.
type dice struct{ rng *rand.Rand }

func (d dice) uniform(low, high float64) float64 { return low + (high-low)*d.rng.Float64() }

// jitter returns a log-normal factor with mean 1.
func (d dice) jitter(spread float64) float64 {
	return math.Exp(spread*d.rng.NormFloat64() - spread*spread/2)
}

// wander returns n samples of an autoregression with mean 0 and variance 1.
func (d dice) wander(n int, memory float64) []float64 {
	series, x := make([]float64, n), d.rng.NormFloat64()
	for t := range series {
		x = memory*x + math.Sqrt(1-memory*memory)*d.rng.NormFloat64()
		series[t] = x
	}
	return series
}

// fraction returns a counter that reads from 0 to 1, with a standard error.
func (d dice) fraction(noise float64) func(float64) float64 {
	return func(x float64) float64 { return min(max(x+noise*d.rng.NormFloat64(), 0), 1) }
}
