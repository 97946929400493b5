package ols

import (
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/slicecert/slicecert/engine/internal/vec"
)

// MinDOF is the fewest residual degrees of freedom that a test is made with.
const MinDOF = 6

// smallestP stands for any p-value that underflows, so that none is zero.
const smallestP = 1e-300

// A full model that leaves less than this share of the restricted one's RSS fits perfectly.
const perfect = 1e-12

// A Fit is a response regressed on a basis: the restricted model of a test.
type Fit struct {
	*Basis
	// Coords are the response's coordinates in the basis.
	Coords []float64
	// Residuals are zero in the excluded rows.
	Residuals []float64
	RSS       float64
}

// Fit regresses y on the basis. It returns nil if the basis explains y
// exactly, or leaves too few rows to test anything.
func (b *Basis) Fit(s *Scratch, y []float64) *Fit {
	if b.Rows()-b.Rank() <= MinDOF {
		return nil
	}
	f := &Fit{Basis: b, Coords: s.Floats(b.Rank()), Residuals: s.clone(y)}
	b.mask(f.Residuals)
	length := b.project(s, f.Residuals, f.Coords, 0)
	if length == 0 {
		return nil
	}
	f.RSS = length * length
	return f
}

// A Test asks whether some columns add to a fit.
type Test struct {
	Restricted *Fit
	// Full is the restricted basis extended by the tested columns, and Q the
	// vectors that they added.
	Full *Basis
	Q    [][]float64
	// Coords are Qᵀe, and S their sum of squares, RSS_R − RSS_U.
	Coords []float64
	S      float64
	DOF    int
}

// Test tests the columns. It reports false if they are collinear with the fit,
// or leave fewer than MinDOF degrees of freedom.
func (f *Fit) Test(s *Scratch, columns [][]float64) (Test, bool) {
	full := f.Extend(s, columns)
	t := Test{Restricted: f, Full: full, Q: full.Vectors[f.Rank():], DOF: full.Rows() - full.Rank()}
	t.Coords = s.Floats(len(t.Q))
	for k, q := range t.Q {
		t.Coords[k] = vec.Dot(q, f.Residuals)
		t.S += t.Coords[k] * t.Coords[k]
	}
	return t, len(t.Q) > 0 && t.DOF >= MinDOF
}

// RSSU returns the full model's residual sum of squares. It is kept above the
// rounding error of the subtraction, so that a perfect fit has a finite F.
func (t Test) RSSU() float64 { return max(t.Restricted.RSS-t.S, perfect*t.Restricted.RSS) }

// Perfect reports whether the full model leaves nothing but rounding error.
func (t Test) Perfect() bool { return t.Restricted.RSS-t.S <= perfect*t.Restricted.RSS }

// F returns the classical F statistic.
func (t Test) F() float64 { return t.S / float64(len(t.Q)) / (t.RSSU() / float64(t.DOF)) }

// PF returns the classical test's p-value.
func (t Test) PF() float64 { return FTail(t.F(), float64(len(t.Q)), float64(t.DOF)) }

// FullResiduals returns the residuals of the full model.
func (t Test) FullResiduals(s *Scratch) []float64 {
	e := s.clone(t.Restricted.Residuals)
	vec.Subtract(e, t.Q, t.Coords)
	return e
}

// Unexplained is FullResiduals, but 0 throughout for a perfect fit. A statistic that does not
// depend on their scale would else be one of rounding error.
func (t Test) Unexplained(s *Scratch) []float64 {
	e := t.FullResiduals(s)
	if t.Perfect() {
		clear(e)
	}
	return e
}

// FTail returns P(F > f) for the F distribution with d1 and d2 degrees of
// freedom, accurately far into the tail.
func FTail(f, d1, d2 float64) float64 {
	if !(f > 0) {
		return 1
	}
	return max(mathext.RegIncBeta(d2/2, d1/2, d2/(d2+d1*f)), smallestP)
}

// CriticalF returns the f at which FTail is p.
func CriticalF(p, d1, d2 float64) float64 {
	x := mathext.InvRegIncBeta(d2/2, d1/2, p)
	return d2 * (1 - x) / (d1 * x)
}

// Coefficients returns the full model's coefficient for each column offered.
func (t Test) Coefficients() []float64 {
	return t.Full.Coefficients(slices.Concat(t.Restricted.Coords, t.Coords))
}
