package private

import "math"

// delta returns the exact δ at ε of Gaussian noise whose standard deviation is
// 1/mu of the ℓ₂ sensitivity (Balle and Wang, 2018):
//
//	Φ(μ/2 − ε/μ) − e^ε·Φ(−μ/2 − ε/μ)
func delta(epsilon, mu float64) float64 {
	tail := func(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }
	return tail(epsilon/mu-mu/2) - math.Exp(epsilon)*tail(epsilon/mu+mu/2)
}

// Sigma returns the least standard deviation, for each unit of ℓ₂ sensitivity,
// at which Gaussian noise is (ε, δ)-differentially private. It errs upward by a
// part in a million, to cover rounding. ε and δ must be as Request demands.
//
// The classical √(2·ln(1.25/δ))/ε is wasteful below ε = 1, and unproved above.
func Sigma(epsilon, d float64) float64 {
	low, high := 1e-9, 1e3 // for μ, in which δ rises
	for range 100 {
		if mu := math.Sqrt(low * high); delta(epsilon, mu) <= d {
			low = mu
		} else {
			high = mu
		}
	}
	return (1 + 1e-6) / low
}
