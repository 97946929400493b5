package granger

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/vec"
)

// StrongestLag returns the tested lag with the largest t statistic in the result r.
func (t Test) StrongestLag(s *ols.Scratch, r ols.Test) int {
	coefficients, regressors := r.Coefficients(), t.Regressors()
	best, bestT := t.Tested[0].First, 0.0
	for k := len(coefficients) - len(t.Columns(t.Tested...)); k < len(coefficients); k++ {
		c := coefficients[k]
		if dual := r.Full.Dual(s, k); dual != nil && c*c/vec.Dot(dual, dual) > bestT {
			best, bestT = regressors[k].First, c*c/vec.Dot(dual, dual)
		}
	}
	return best
}

// negatedEffect returns minus the tested columns' part of the full fit.
func (t Test) negatedEffect(s *ols.Scratch, result ols.Test) []float64 {
	columns, coefficients := t.Columns(t.Tested...), result.Coefficients()
	negated := s.Floats(t.Rows())
	clear(negated)
	vec.Subtract(negated, columns, coefficients[len(coefficients)-len(columns):])
	return negated
}

// FirstActiveSample returns the sample from which on the source's fitted effect, less
// its mean in each segment, best explains what the other columns leave.
func (t Test) FirstActiveSample(s *ols.Scratch, result ols.Test) int {
	negated := t.negatedEffect(s, result)
	levels := ols.NewBasis(t.Rows(), result.Full.Excluded).Extend(s, t.Steps).Fit(s, negated)
	if levels == nil {
		return t.Start
	}
	row := 0
	var product, squares, best float64
	for r, residual := range slices.Backward(result.FullResiduals(s)) {
		effect := -levels.Residuals[r]
		product, squares = product+effect*(effect+residual), squares+effect*effect
		if product > 0 && product*product > best*squares {
			row, best = r, product*product/squares
		}
	}
	return t.Start + row
}

// IntervalForF returns an approximate 95% interval. √F is near normal, with
// variance 1/q from its numerator and F/2·dof from its denominator. The first
// part is widened where the rows that carry the effect are the noisier ones.
func IntervalForF(s *ols.Scratch, t ols.Test) (low, high float64) {
	q, dof := float64(len(t.Q)), float64(t.DOF)
	widening := max(1, t.Moments(s).TraceA/q/(t.Restricted.RSS/(dof+q)))
	root, half := math.Sqrt(t.F()), 1.96*math.Sqrt(widening/q+t.F()/(2*dof))
	return math.Pow(max(root-half, 0), 2), math.Pow(root+half, 2)
}

// OnsetRange returns the first and last sample at which the source's effect may have begun. It
// takes the fitted effect out of the rows before each sample, gives those a level of their own,
// and keeps the samples at which the fit is then within limit residual variances of the best.
func (t Test) OnsetRange(s *ols.Scratch, result ols.Test, limit float64) (first, last int) {
	if result.Perfect() {
		return 0, t.End - 1 // There is no variance to measure a loss by.
	}
	negated := t.negatedEffect(s, result)
	loss := s.Floats(t.Rows())
	var n, sum, squares, rss float64
	for r, residual := range result.FullResiduals(s) {
		loss[r] = squares - sum*sum/max(n, 1) - rss
		if result.Full.Vectors[0][r] != 0 { // The row is in use.
			y := residual - negated[r]
			n, sum, squares, rss = n+1, sum+y, squares+y*y, rss+residual*residual
		}
	}
	most := slices.Min(loss) + limit*rss/float64(result.DOF)
	first = slices.IndexFunc(loss, func(x float64) bool { return x <= most })
	for last = len(loss) - 1; loss[last] > most; last-- {
	}
	if first == 0 {
		return 0, t.Start + last
	}
	return t.Start + first, t.Start + last
}
