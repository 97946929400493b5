package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// The oracle makes one test at a time, straight from the formulas, with dense
// gonum matrices. It shares no code with the engine.

func oracleScores(s Series) Series {
	out := slices.Clone(s)
	for t, x := range s {
		var below, equal, present float64
		for _, y := range s {
			if y < x {
				below++
			} else if y == x {
				equal++
			}
			if !math.IsNaN(y) {
				present++
			}
		}
		if !math.IsNaN(x) {
			out[t] = distuv.UnitNormal.Quantile((below + (equal+1)/2) / (present + 1))
		}
	}
	return out
}

// delayed returns s at lags first to last, with NaN where it has no sample.
func delayed(s Series, first, last int) (columns []Series) {
	for lag := first; lag <= last; lag++ {
		columns = append(columns, slices.Concat(slices.Repeat(Series{math.NaN()}, lag), s[:len(s)-lag]))
	}
	return columns
}

// span returns an orthonormal basis of the columns of m.
func span(m mat.Matrix) *mat.Dense {
	var svd mat.SVD
	var u mat.Dense
	svd.Factorize(m, mat.SVDThinU)
	svd.UTo(&u)
	rows, _ := m.Dims()
	return mat.DenseCopyOf(u.Slice(0, rows, 0, svd.Rank(1e-10)))
}

func product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func difference(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Sub(a, b)
	return &m
}

func sumOfSquares(m mat.Matrix) float64 { return math.Pow(mat.Norm(m, 2), 2) }

// An oracleTest regresses y on the usable samples that no column has a gap in.
type oracleTest struct {
	samples   []int
	b, q, e   *mat.Dense // restricted basis, tested basis, restricted residuals
	s, rssU   float64
	dof, rank int
}

func newOracleTest(y Series, restricted, tested []Series, usable func(t int) bool) *oracleTest {
	o := new(oracleTest)
	restricted = append([]Series{slices.Repeat(Series{1}, len(y))}, restricted...)
	for t := range y {
		if usable(t) && !slices.ContainsFunc(slices.Concat(restricted, tested, []Series{y}), func(c Series) bool { return math.IsNaN(c[t]) }) {
			o.samples = append(o.samples, t)
		}
	}
	matrix := func(columns ...Series) *mat.Dense {
		m := mat.NewDense(len(o.samples), len(columns), nil)
		m.Apply(func(r, c int, _ float64) float64 { return columns[c][o.samples[r]] }, m)
		return m
	}
	o.b = span(matrix(restricted...))
	residual := func(m *mat.Dense) *mat.Dense { return difference(m, product(o.b, o.b.T(), m)) }
	o.e, o.q = residual(matrix(y)), span(residual(matrix(tested...)))
	o.s = sumOfSquares(product(o.q.T(), o.e))
	o.rssU, o.rank = sumOfSquares(o.e)-o.s, o.q.RawMatrix().Cols
	o.dof = len(o.samples) - o.b.RawMatrix().Cols - o.rank
	return o
}

func oracleFTail(f, d1, d2 float64) float64 { return mathext.RegIncBeta(d2/2, d1/2, d2/(d2+d1*f)) }

func (o *oracleTest) classical() Statistic {
	f := o.s / float64(o.rank) / (o.rssU / float64(o.dof))
	return Statistic{F: f, DOF: o.dof, PF: oracleFTail(f, float64(o.rank), float64(o.dof))}
}

func (o *oracleTest) robust() Statistic {
	a, sumD2 := mat.NewDense(o.rank, o.rank, nil), 0.0
	for t := range o.samples {
		v := math.Pow(o.e.At(t, 0), 2) / (1 - sumOfSquares(o.b.RowView(t)))
		a.RankOne(a, v, o.q.RowView(t), o.q.RowView(t))
		sumD2 += math.Pow(v*sumOfSquares(o.q.RowView(t)), 2)
	}
	nu := math.Pow(a.Trace(), 2) / (product(a, a).Trace() - sumD2)
	stat := o.classical()
	stat.PRobust = distuv.ChiSquared{K: nu}.Survival(o.s * nu / a.Trace())
	stat.P = max(stat.PF, stat.PRobust)
	return stat
}

// toeplitz forms the paper's T×T matrices in full.
func (o *oracleTest) toeplitz() Statistic {
	n := len(o.samples)
	tested, identity := product(o.q, o.q.T()), mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))
	annihilator := difference(difference(identity, product(o.b, o.b.T())), tested)
	e, width := product(annihilator, o.e), int(math.Cbrt(float64(n))+1e-9)
	apart := func(r, c int) int { return max(o.samples[r]-o.samples[c], o.samples[c]-o.samples[r]) }
	covariance := make([]float64, o.samples[n-1]+1)
	for r := range n {
		for c := range r + 1 {
			covariance[apart(r, c)] += e.At(r, 0) * e.At(c, 0) * max(0, 1-float64(apart(r, c))/float64(width+1))
		}
	}
	gamma := mat.NewDense(n, n, nil)
	gamma.Apply(func(r, c int, _ float64) float64 { return covariance[apart(r, c)] }, gamma)
	moments := func(p *mat.Dense) (trace, nu float64) {
		pg := product(p, gamma)
		return pg.Trace(), math.Pow(pg.Trace(), 2) / product(pg, pg).Trace()
	}
	top, nuTop := moments(tested)
	bottom, nuBottom := moments(annihilator)
	stat := o.classical()
	stat.PRobust = oracleFTail(o.s/top/(o.rssU/bottom), nuTop, nuBottom)
	return stat
}
