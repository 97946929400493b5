package engine

import (
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
)

// blur is how many samples a change point's estimate may be late by.
const blur = 2

// A term is the lags first to last of a column.
type term struct {
	*column
	first, last int
}

// A frame lays out the rows of a regression: row r is sample start+r.
type frame struct {
	start, end int
	// steps has a column for each change point, and skipped the rows around
	// them, whose lags straddle the change.
	steps   [][]float64
	skipped []int
}

// newFrame returns the rows of samples from to end whose lags all lie there.
func newFrame(from, end, span int, changes []int) *frame {
	f := &frame{start: min(from+span, end), end: end}
	for _, at := range changes {
		step := make([]float64, f.rows())
		for r := at - f.start; r < len(step); r++ {
			step[r] = 1
		}
		f.steps = append(f.steps, step)
		f.skipped = f.appendRows(f.skipped, at-blur, at+span-1)
	}
	return f
}

func (f *frame) rows() int { return f.end - f.start }

// appendRows appends the rows of samples first to last.
func (f *frame) appendRows(rows []int, first, last int) []int {
	for t := max(first, f.start); t <= min(last, f.end-1); t++ {
		rows = append(rows, t-f.start)
	}
	return rows
}

// touched returns the rows that are skipped, or that any term has a gap in.
func (f *frame) touched(terms ...term) []int {
	rows := slices.Clone(f.skipped)
	for _, t := range terms {
		for _, gap := range t.missing {
			rows = f.appendRows(rows, gap+t.first, gap+t.last)
		}
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

// lagged returns a view of c, lag samples before each row.
func (f *frame) lagged(c *column, lag int) []float64 { return c.values[f.start-lag : f.end-lag] }

func (f *frame) columns(terms ...term) [][]float64 {
	out := make([][]float64, 0, 8*len(terms))
	for _, t := range terms {
		for lag := t.first; lag <= t.last; lag++ {
			out = append(out, f.lagged(t.column, lag))
		}
	}
	return out
}

// A base is what many regressions have in common, factored once: the constant,
// the step columns, then some terms.
type base struct {
	*frame
	terms []term
	basis *ols.Basis // nil if too few rows are left
}

// newBase factors the terms, leaving out the rows that they or the others touch.
func newBase(s *ols.Scratch, f *frame, terms []term, others ...term) *base {
	b := &base{frame: f, terms: terms}
	excluded := f.touched(slices.Concat(terms, others)...)
	if f.rows()-len(excluded) > ols.MinDOF {
		b.basis = ols.NewBasis(f.rows(), excluded).Extend(s, f.steps)
		for _, t := range terms {
			b.basis = b.basis.Extend(s, f.columns(t))
		}
		b.basis = b.basis.WithLeverage(s)
	}
	return b
}

// A model is a restricted regression: a response on a base and its own terms.
type model struct {
	*base
	response *column
	own      []term
	fit      *ols.Fit // nil if nothing can be tested against it
}

// model fits the response, on rows that the others have no gap in either.
func (b *base) model(s *ols.Scratch, response *column, own []term, others ...term) *model {
	involved := slices.Concat(own, others, []term{{column: response}})
	if slices.ContainsFunc(involved, term.hasGaps) {
		b = newBase(s, b.frame, b.terms, involved...)
	}
	m := &model{base: b, response: response, own: own}
	if b.basis != nil {
		m.fit = b.basis.Extend(s, b.columns(own...)).Fit(s, b.lagged(response, 0))
	}
	return m
}

func (t term) hasGaps() bool { return len(t.missing) > 0 }

// A gate is one Granger test: does the source add to the model, and to the
// rivals if there are any?
type gate struct {
	*model
	source term
	rivals []term
}

// run makes the test. It reports false if the test cannot be made.
func (g gate) run(s *ols.Scratch) (ols.Test, bool) {
	fit := g.fit
	switch {
	case fit == nil:
	case g.source.hasGaps() || slices.ContainsFunc(g.rivals, term.hasGaps):
		fit = g.base.model(s, g.response, slices.Concat(g.own, g.rivals), g.source).fit
	case len(g.rivals) > 0:
		fit = fit.Extend(s, g.columns(g.rivals...)).Fit(s, g.lagged(g.response, 0))
	}
	if fit == nil {
		return ols.Test{}, false
	}
	return fit.Test(s, g.columns(g.source))
}

// channels returns the channel and lag of each column that run offers.
func (g gate) channels() (channels, lags []int) {
	const usual = 40
	channels, lags = make([]int, 0, usual), make([]int, 0, usual)
	for range g.steps {
		channels, lags = append(channels, telemetry), append(lags, 0)
	}
	for _, t := range slices.Concat(g.terms, g.own, g.rivals, []term{g.source}) {
		for lag := t.first; lag <= t.last; lag++ {
			channels, lags = append(channels, t.channel), append(lags, lag)
		}
	}
	return channels, lags
}
