package certs

import (
	"math"
	"testing"

	"github.com/slicecert/slicecert/engine"
)

// The paper's worked examples, with the values that its own formulas give.

func TestThePapersBreakdownPointIsNotPointNineFive(t *testing.T) {
	p := publishedBreakdown(0.67, 0.45, 0.21, 0.05, 1, 3, 15)
	if math.Abs(p.DeltaStar-0.237) > 5e-4 || math.Abs(p.Contention-0.45*0.2369/4) > 1e-5 {
		t.Errorf("%+v", p)
	}
}

func TestThePapersSegmentLengthIsNot206(t *testing.T) {
	if p := publishedSegments(0.31, 4, 100); p.Length != 65 || math.Abs(p.Bound-0.03231) > 1e-12 {
		t.Errorf("%+v", p)
	}
}

func TestThePapersKSBoundCanBeNegative(t *testing.T) {
	// Uniform errors have κ₄ = −1.2.
	if got := publishedKSBound(-1.2, 2000, 13); math.Abs(got-(-6e-5+4.225e-5)) > 1e-15 {
		t.Errorf("got %v", got)
	}
}

func TestThePapersSimesProduct(t *testing.T) {
	for _, accepted := range []int{0, 4, 209, 210} {
		rate, product := 0.05*float64(210-accepted)/210, 1.0
		for rank := accepted + 1; rank <= 210; rank++ {
			product *= 1 - rate/float64(rank)
		}
		if p := publishedFDR(0.05, 210, accepted); math.Abs(p.AnyFalseLink-(1-product)) > 1e-10 || p.FDR != rate {
			t.Errorf("%d accepted: %+v, want %v", accepted, p, 1-product)
		}
	}
}

// With white errors ψ is 1 and each ν is a rank, so the printed statistic is
// (RSS_R/q)/(RSS_U/dof), which is F + dof/q.
func TestThePapersCorrectedFRejectsEveryNull(t *testing.T) {
	a, _ := certify(t, scenario(t, "quiet", 1).Window, engine.Options{Profile: engine.Paper, AllPairs: true})
	repaired := 0
	for _, test := range a.Tests {
		if p := fTail(test.F+float64(test.DOF)/5, 5, test.DOF); p > 1e-30 {
			t.Errorf("as printed, %+v has p = %v", test, p)
		}
		if test.P < 0.05 {
			repaired++
		}
	}
	if len(a.Tests) != 210 || repaired > 21 {
		t.Errorf("repaired, it rejects %d of %d", repaired, len(a.Tests))
	}
}
