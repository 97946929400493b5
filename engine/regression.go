package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/vec"
)

// A Regression is one of the tests that a link had to pass, in the terms of
// docs/method.md. Its vectors have an entry for each row, 0 in one left out.
type Regression struct {
	// Deciding is set on the test that gave the link its P. Retest is unset on
	// those whose F enters its Γ.
	Deciding, Retest bool
	Rows, DOF        int
	RSSR, RSSU       float64
	// Residuals and Leverage are the restricted model's.
	Residuals, Leverage []float64
	// Q is an orthonormal basis of the tested columns, after the restricted
	// model is projected out. G is diag(√v)·Q; for a load link it is one column,
	// the moving sums whose squares add up to the Newey–West variance.
	Q, G [][]float64
	// With A = GᵀG and d_t = ‖G_t‖², these are tr A, tr A² and Σd².
	TraceA, TraceA2, SumD2 float64
	// Contestant is set on a retest that also compares two non-nested models: the
	// source alone, which is Contestant's full model, and the rival alone, which is
	// this one's restricted model. Contestant.RSSU times the margin Handicap had to
	// be below RSSR.
	Contestant *Regression
	Handicap   float64

	test      granger.Test
	result    ols.Test
	toeplitz  *ols.Toeplitz  // in the paper profile
	neweyWest *ols.NeweyWest // for a load link
}

// Regressions calls use with every test behind a link, if it was accepted. Their memory
// is reused once use returns; [Regression.With] makes one that can be kept.
func (a *Attribution) Regressions(l Link, use func([]*Regression)) {
	link := a.analysis.graph.find(l)
	if link == nil {
		return
	}
	s := ols.NewScratch()
	defer s.Release()
	var out []*Regression
	decided := false
	for _, part := range link.tested.Parts {
		for i, test := range part.Tests {
			r := newRegression(s, test) // Not nil: a test that cannot be made leaves p = 1.
			r.Retest, r.Deciding = i > 0, !decided && part.P == link.P && i == part.Deciding
			decided = decided || r.Deciding
			r.allowFor(s, test.Errors)
			out = append(out, r)
		}
		if part.FitMargin > 0 {
			first, last := out[len(out)-len(part.Tests)], out[len(out)-1]
			last.Contestant, last.Handicap = first, part.FitMargin
		}
	}
	use(out)
}

func newRegression(s *ols.Scratch, g granger.Test) *Regression {
	t, ok := g.Run(s)
	if !ok {
		return nil
	}
	weighted := t.Weighted(s)
	m := ols.MomentsOf(s, weighted)
	return &Regression{
		Rows: t.Full.Rows(), DOF: t.DOF, RSSR: t.Restricted.RSS, RSSU: t.RSSU(),
		Residuals: t.Restricted.Residuals, Leverage: t.Restricted.Leverage(s), Q: t.Q, G: weighted,
		TraceA: m.TraceA, TraceA2: m.TraceA2, SumD2: m.SumD2, test: g, result: t,
	}
}

// allowFor replaces the robust test's reference distribution where the test used another.
func (r *Regression) allowFor(s *ols.Scratch, errors granger.Errors) {
	switch errors {
	case granger.Stationary:
		r.toeplitz = new(r.result.Toeplitz(s))
	case granger.Correlated:
		r.neweyWest = new(r.result.NeweyWest(s))
		r.G = [][]float64{r.neweyWest.Sums}
	}
}

// ownPast is [workings.OwnPast].
func ownPast(regression any) (residuals, coefficients []float64, allowed int) {
	r := regression.(*Regression)
	t, all := r.test, r.result.Coefficients()
	if t.Errors == granger.Correlated {
		allowed = ols.Bandwidth(r.Rows)
	} else {
		// A slice's other metrics would share its memory among them, so they are left out.
		own := slices.DeleteFunc(slices.Clone(t.Own), func(term granger.Term) bool { return term.Column != t.Response })
		if m := t.Regress(nil, t.Response, own); m.Fit != nil {
			t, all = granger.Test{Model: m}, m.Fit.Coefficients(m.Fit.Coords)
		}
	}
	for c, regressor := range t.Regressors() {
		if regressor.Column == t.Response && regressor.First == len(coefficients)+1 {
			coefficients = append(coefficients, all[c])
		}
	}
	return r.result.Unexplained(nil), coefficients, allowed
}

// Tail returns the p-value that the profile's corrected test gives to
// RSS_R − RSS_U = s, with the design held fixed.
func (r *Regression) Tail(s float64) float64 {
	if r.neweyWest != nil {
		return r.neweyWest.Tail(s)
	}
	if r.toeplitz != nil {
		return r.toeplitz.Tail(s, max(r.RSSR-s, 1e-12*r.RSSR))
	}
	return ols.Moments{TraceA: r.TraceA, TraceA2: r.TraceA2, SumD2: r.SumD2}.Tail(s)
}

// An Exposure says how far a regression leans on some resources' utilisation.
// docs/breakdown-proof.md defines its terms.
type Exposure struct {
	// Columns counts their columns in the restricted model. Sigma is at most
	// the smallest singular value of those, after the rest are projected out.
	Columns int
	Sigma   float64
	// GainR and GainU are the ℓ₁ norms of their coefficients in the restricted
	// and the full model, plus 1 if one of them is the response.
	GainR, GainU float64
	// GainQ is the ℓ₂ norm, over the vectors of Q, of the ℓ₁ norm of their
	// coefficients in each.
	GainQ float64
}

// Exposure returns the exposure to the resources at the given indices of the
// window. It reports false if some columns are collinear or nearly so, since
// then a change of any size can alter the model's rank.
func (r *Regression) Exposure(resources []int) (Exposure, bool) {
	t := r.result
	if !t.Full.WellConditioned() {
		return Exposure{}, false
	}
	var x Exposure
	if slices.Contains(resources, r.test.Response.Channel) {
		x.GainR, x.GainU = 1, 1
	}
	rank := t.Restricted.Rank()
	s := ols.NewScratch()
	defer s.Release()
	duals := make([][]float64, 0, 8)
	gains := make([]float64, len(t.Q))
	for c, regressor := range r.test.Regressors() {
		if !slices.Contains(resources, regressor.Channel) {
			continue
		}
		dual := t.Full.Dual(s, c)
		restricted := vec.Dot(t.Restricted.Coords, dual)
		x.GainR += math.Abs(restricted)
		x.GainU += math.Abs(restricted + vec.Dot(t.Coords, dual[rank:]))
		for k := range gains {
			gains[k] += math.Abs(dual[rank+k])
		}
		if c < rank-1 {
			duals = append(duals, dual[:rank])
		}
	}
	x.Columns, x.GainQ = len(duals), math.Sqrt(vec.Dot(gains, gains))
	if x.Columns > 0 {
		x.Sigma = 1 / spectralBound(s, duals)
	}
	return x, true
}

// spectralBound returns an upper bound on the matrix's largest singular value:
// its Schatten 32-norm, found by squaring the Gram matrix three times. It
// overwrites the list of rows.
func spectralBound(s *ols.Scratch, rows [][]float64) float64 {
	n, bound := len(rows), 1.0
	for root := 0.5; root >= 1.0/16; root /= 2 {
		gram := s.Floats(n * n)
		vec.Cross(gram, rows, rows)
		norm := math.Sqrt(vec.Dot(gram, gram))
		for i := range gram {
			gram[i] /= norm
		}
		bound *= math.Pow(norm, root)
		rows = slices.AppendSeq(rows[:0], slices.Chunk(gram, n))
	}
	return bound
}

// Gradient returns the derivative of log(RSS_R/RSS_U) by each sample of the
// resource's utilisation.
func (r *Regression) Gradient(resource int) []float64 {
	g, t := r.test, r.result
	gradient := make([]float64, g.End)
	add := func(sign, rss float64, residuals, coefficients []float64) {
		// The response counts as a column with the coefficient −1.
		columns := append(g.Regressors()[:len(coefficients)], granger.Term{Column: g.Response})
		for c, coefficient := range append(coefficients, -1) {
			if columns[c].Channel == resource {
				first, effect := g.Start-columns[c].First, residuals
				if slope := columns[c].Slope; slope != nil {
					effect = floats.MulTo(make([]float64, len(residuals)), residuals, slope[first:][:len(residuals)])
				}
				vec.Subtract(gradient[first:][:len(residuals)], [][]float64{effect}, []float64{2 * sign * coefficient / rss})
			}
		}
	}
	add(1, r.RSSR, r.Residuals, t.Restricted.Coefficients(t.Restricted.Coords))
	add(-1, r.RSSU, t.FullResiduals(nil), t.Coefficients())
	return gradient
}

// With repeats the test with other utilisation for some resources, given by
// their index in the window and with the same gaps. It returns nil if the test
// can no longer be made. The knots of hinges stay where they were, and the result's Tail
// is the robust test's.
func (r *Regression) With(utilisation map[int]Series) *Regression {
	swap := func(terms ...granger.Term) []granger.Term {
		terms = slices.Clone(terms)
		for i, t := range terms {
			if u, ok := utilisation[t.Channel]; ok && t.Derive != nil {
				terms[i].Column = t.Derive(u)
			} else if ok {
				terms[i].Column = granger.Centred(u, t.Channel)
			}
		}
		return terms
	}
	g := r.test
	m := granger.NewBase(nil, g.Frame, swap(g.Terms...)).Regress(nil, swap(granger.Term{Column: g.Response})[0].Column, swap(g.Own...))
	return newRegression(nil, granger.Test{Model: m, Tested: swap(g.Tested...), Controls: swap(g.Controls...)})
}
