package engine

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// regressions returns tests that have the CPU as a regressor, as the response
// and as the tested term.
func regressions(t *testing.T) (*Window, []*Regression) {
	w := chain(8, 6, 200, 0)
	drive(w)
	for r := 1; r < 200; r++ {
		series(w, 3)[r] += 0.7 * series(w, 1)[r-1]
	}
	series(w, 1)[60] = math.NaN()
	a := attribute(t, w, Options{})
	var all []*Regression
	for _, l := range a.Links {
		a.Regressions(l, func(tests []*Regression) {
			i := slices.IndexFunc(tests, func(r *Regression) bool { return r.Deciding })
			if p := max(tests[i].result.PF(), tests[i].Tail(tests[i].RSSR-tests[i].RSSU)); !agreeP(p, l.P) {
				t.Errorf("the deciding test of %+v has p = %v", l, p)
			}
			for _, r := range tests {
				all = append(all, r.With(nil))
			}
		})
	}
	if !slices.ContainsFunc(a.Links, hasVia) || !slices.ContainsFunc(a.Links, func(l Link) bool { return l.From == "s1" }) {
		t.Fatalf("links: %+v", a.Links)
	}
	return w, all
}

func TestGradientAgreesWithFiniteDifferences(t *testing.T) {
	w, all := regressions(t)
	for _, r := range all {
		gradient := r.Gradient(0)
		for _, sample := range []int{0, 3, 62, 100, 199} {
			at := func(step float64) float64 {
				u := slices.Clone(w.Resources[0].Utilisation)
				u[sample] += step
				moved := r.With(map[int]Series{0: u})
				return math.Log(moved.RSSR / moved.RSSU)
			}
			if want := (at(1e-6) - at(-1e-6)) / 2e-6; math.Abs(gradient[sample]-want) > 1e-6 {
				t.Errorf("sample %d: got %v, want %v", sample, gradient[sample], want)
			}
		}
	}
}

func TestExposureAgreesWithDenseAlgebra(t *testing.T) {
	_, all := regressions(t)
	for _, r := range all {
		g, basis := r.test, r.result.Full
		regressors := g.Regressors()
		columns := slices.Concat(g.Steps, g.Columns(slices.Concat(g.Terms, g.Own, g.Controls, g.Tested)...), basis.Vectors[:1])
		dense := func(columns ...[]float64) *mat.Dense {
			m := mat.DenseCopyOf(mat.NewDense(len(columns), g.Rows(), slices.Concat(columns...)).T())
			for _, row := range basis.Excluded {
				m.SetRow(row, make([]float64, len(columns)))
			}
			return m
		}
		gain := func(x *mat.Dense, y []float64) (sum float64) {
			var coefficients mat.Dense
			if err := coefficients.Solve(x, dense(y)); err != nil {
				t.Fatal(err)
			}
			for c := range x.RawMatrix().Cols - 1 {
				if regressors[c].Channel == 0 {
					sum += math.Abs(coefficients.At(c, 0))
				}
			}
			return sum
		}
		given := len(regressors) - len(r.Q)
		full, y := dense(columns...), g.Lagged(g.Response, 0)
		want := Exposure{GainR: gain(dense(append(slices.Clone(columns[:given]), basis.Vectors[0])...), y), GainU: gain(full, y)}
		if g.Response.Channel == 0 {
			want.GainR, want.GainU = want.GainR+1, want.GainU+1
		}
		for _, q := range r.Q {
			want.GainQ = math.Hypot(want.GainQ, gain(full, q))
		}
		spoofed, rest := [][]float64{}, [][]float64{basis.Vectors[0]}
		for c, column := range columns[:given] {
			if regressors[c].Channel == 0 {
				spoofed = append(spoofed, column)
			} else {
				rest = append(rest, column)
			}
		}
		if want.Columns = len(spoofed); want.Columns > 0 {
			var svd mat.SVD
			b, z := span(dense(rest...)), dense(spoofed...)
			svd.Factorize(difference(z, product(b, b.T(), z)), mat.SVDNone)
			want.Sigma = slices.Min(svd.Values(nil))
		}
		got, ok := r.Exposure([]int{0})
		if !ok || got.Columns != want.Columns || !agree(got.GainR, want.GainR) || !agree(got.GainU, want.GainU) || !agree(got.GainQ, want.GainQ) ||
			got.Sigma > want.Sigma || got.Sigma < 0.94*want.Sigma {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
