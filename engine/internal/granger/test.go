package granger

import (
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
)

// Errors is what a test allows of its regression's errors, which decides the
// reference distribution of its statistic.
type Errors int

const (
	// Uneven errors are independent, each with its own variance.
	Uneven Errors = iota
	// Stationary errors have one variance and are correlated, as in the paper.
	Stationary
	// Correlated errors are so over a few rows, and have their own variances.
	Correlated
)

// A Test compares two nested models: do the Tested terms add to the restricted
// model, and to the further Controls if there are any?
type Test struct {
	*Model
	Tested   []Term
	Controls []Term
	Errors   Errors
}

// Run fits both models. It reports false if the test cannot be made.
func (t Test) Run(s *ols.Scratch) (ols.Test, bool) {
	fit := t.Fit
	switch {
	case fit == nil:
	case slices.ContainsFunc(t.Tested, Term.hasGaps) || slices.ContainsFunc(t.Controls, Term.hasGaps):
		fit = t.Regress(s, t.Response, slices.Concat(t.Own, t.Controls), t.Tested...).Fit
	case len(t.Controls) > 0:
		fit = fit.Extend(s, t.Columns(t.Controls...)).Fit(s, t.Lagged(t.Response, 0))
	}
	if fit == nil {
		return ols.Test{}, false
	}
	return fit.Test(s, t.Columns(t.Tested...))
}

// P returns the larger of the classical and the robust p-value, or 1 if the test
// cannot be made.
func (t Test) P(s *ols.Scratch) float64 {
	r, ok := t.Run(s)
	if !ok {
		return 1
	}
	return max(r.PF(), r.Moments(s).Tail(r.S))
}

// Regressors returns a term of one lag for each column that Run offers. Those of
// the step columns have no values.
func (t Test) Regressors() []Term {
	const usual = 40
	out := make([]Term, 0, usual)
	for range t.Steps {
		out = append(out, Term{Column: &Column{Channel: Telemetry}})
	}
	for _, term := range slices.Concat(t.Terms, t.Own, t.Controls, t.Tested) {
		for lag := term.First; lag <= term.Last; lag++ {
			out = append(out, Term{term.Column, lag, lag})
		}
	}
	return out
}

// A Statistic is the outcome of a hypothesis's first test, and its final P.
type Statistic struct {
	F       float64
	DOF     int
	PF      float64
	PRobust float64
	P       float64
}

// A Hypothesis is that one source adds nothing to one response under at least one
// of several sets of controls. It is an intersection–union test: P is the largest
// of its tests' p-values, and is valid if any one of them is.
type Hypothesis struct {
	Source int // a slice
	Statistic
	// Tests[0] is the first test, and the rest are retests. The one at Deciding
	// gave P.
	Tests    []Test
	Deciding int
	// FitMargin is set if the last retest was also a comparison of non-nested models:
	// the source's RSS, times this, had to be below that of the controls alone.
	FitMargin float64
}

// Retest repeats the first test with more controls, and keeps the larger p. A
// source that cannot be told from the controls gets p = 1.
func (h *Hypothesis) Retest(s *ols.Scratch, controls ...Term) {
	s.Reset()
	t := h.Tests[0]
	t.Controls = controls
	if p := t.P(s); p > h.P {
		h.P, h.Deciding = p, len(h.Tests)
	}
	h.Tests = append(h.Tests, t)
}

// Hypotheses are those about one response.
type Hypotheses struct {
	// Tested counts them all. Kept holds those whose p-value could matter.
	Tested int
	Kept   []Hypothesis
}

// Try makes the robust test, and keeps the hypothesis if p is at most cutoff.
func (hs *Hypotheses) Try(s *ols.Scratch, source int, t Test, cutoff float64) {
	s.Reset()
	r, ok := t.Run(s)
	if !ok {
		return
	}
	hs.Tested++
	stat := Statistic{F: r.F(), DOF: r.DOF, PF: r.PF()}
	if stat.PF > cutoff {
		return
	}
	stat.PRobust = r.Moments(s).Tail(r.S)
	if stat.P = max(stat.PF, stat.PRobust); stat.P <= cutoff {
		hs.Kept = append(hs.Kept, Hypothesis{Source: source, Statistic: stat, Tests: []Test{t}})
	}
}
