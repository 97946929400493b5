package diagnose

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestStableAgreesWithTheCompanionMatrix(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		p := 1 + rng.IntN(6)
		a, companion := make([]float64, p), mat.NewDense(p, p, nil)
		for i := range a {
			a[i] = 0.5 * rng.NormFloat64()
			if companion.Set(0, i, a[i]); i > 0 {
				companion.Set(i, i-1, 1)
			}
		}
		var eigen mat.Eigen
		eigen.Factorize(companion, mat.EigenNone)
		want := !slices.ContainsFunc(eigen.Values(nil), func(z complex128) bool { return cmplx.Abs(z) >= 1 })
		if Stable(a) != want {
			t.Fatalf("Stable(%v) is not %v", a, want)
		}
	}
}

func TestReversionOfKnownPolynomials(t *testing.T) {
	// (1 − 0.9L)(1 − 0.5L): Δy = −0.05·y₋₁ + 0.45·Δy₋₁.
	if got := Reversion([]float64{1.4, -0.45}, 110); math.Abs(got-10) > 1e-9 {
		t.Errorf("got %v, want 10", got)
	}
}

// rejections counts the rounds, of 1000, in which each check has p under 0.05.
// The residual at t is slope(t) times the one before, plus noise whose variance
// changes.
func rejections(slope func(t int) float64) (white, constant int) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 1000 {
		e := make([]float64, 301)
		for t := 1; t < len(e); t++ {
			e[t] = slope(t)*e[t-1] + rng.NormFloat64()*(1.5+math.Sin(float64(t)/10))
		}
		if Whiteness(e[1:]) < 0.05 {
			white++
		}
		if MemoryOf(e[1:], e).Constancy < 0.05 {
			constant++
		}
	}
	return white, constant
}

func TestChecksHoldTheirLevelAndHavePower(t *testing.T) {
	if white, constant := rejections(func(int) float64 { return 0 }); white < 25 || white > 70 || constant > 70 {
		t.Errorf("under the null, %d and %d of 1000 reject", white, constant)
	}
	if white, constant := rejections(func(int) float64 { return 0.4 }); white < 950 || constant > 70 {
		t.Errorf("with a constant slope, %d and %d of 1000 reject", white, constant)
	}
	if _, constant := rejections(func(t int) float64 { return math.Copysign(0.4, float64(t-150)) }); constant < 950 {
		t.Errorf("with a slope that flips, %d of 1000 reject", constant)
	}
}
