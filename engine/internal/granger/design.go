// Package granger lays out regressions on lagged series, and tests whether one
// series' past adds to them. Every version of the method is built from it, so a
// change to any of its results breaks the replay of signed reports.
package granger

import (
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
)

// Blur is how many samples a change point's estimate may be late by.
const Blur = 2

// A Term is the lags first to last of a column.
type Term struct {
	*Column
	First, Last int
}

// A Frame lays out the rows of a regression: row r is sample start+r.
type Frame struct {
	Start, End int
	// Steps has a column for each change point, and skipped the rows around
	// them, whose lags straddle the change.
	Steps   [][]float64
	skipped []int
}

// NewFrame returns the rows of samples from to end whose lags all lie there.
func NewFrame(from, end, span int, changes []int) *Frame {
	f := &Frame{Start: min(from+span, end), End: end}
	for _, at := range changes {
		step := make([]float64, f.Rows())
		for r := at - f.Start; r < len(step); r++ {
			step[r] = 1
		}
		f.Steps = append(f.Steps, step)
		f.skipped = f.appendRows(f.skipped, at-Blur, at+span-1)
	}
	return f
}

func (f *Frame) Rows() int { return f.End - f.Start }

// appendRows appends the rows of samples first to last.
func (f *Frame) appendRows(rows []int, first, last int) []int {
	for t := max(first, f.Start); t <= min(last, f.End-1); t++ {
		rows = append(rows, t-f.Start)
	}
	return rows
}

// Touched returns the rows that are skipped, or that any term has a gap in.
func (f *Frame) Touched(terms ...Term) []int {
	rows := slices.Clone(f.skipped)
	for _, t := range terms {
		for _, gap := range t.Missing {
			rows = f.appendRows(rows, gap+t.First, gap+t.Last)
		}
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

// Lagged returns a view of c, lag samples before each row.
func (f *Frame) Lagged(c *Column, lag int) []float64 { return c.Values[f.Start-lag : f.End-lag] }

func (f *Frame) Columns(terms ...Term) [][]float64 {
	out := make([][]float64, 0, 8*len(terms))
	for _, t := range terms {
		for lag := t.First; lag <= t.Last; lag++ {
			out = append(out, f.Lagged(t.Column, lag))
		}
	}
	return out
}

// A Base is what many regressions have in common, factored once: the constant,
// the step columns, then some terms.
type Base struct {
	*Frame
	Terms []Term
	Basis *ols.Basis // nil if too few rows are left
}

// NewBase factors the terms, leaving out the rows that they or the others touch.
func NewBase(s *ols.Scratch, f *Frame, terms []Term, others ...Term) *Base {
	b := &Base{Frame: f, Terms: terms}
	excluded := f.Touched(slices.Concat(terms, others)...)
	if f.Rows()-len(excluded) > ols.MinDOF {
		b.Basis = ols.NewBasis(f.Rows(), excluded).Extend(s, f.Steps)
		for _, t := range terms {
			b.Basis = b.Basis.Extend(s, f.Columns(t))
		}
		b.Basis = b.Basis.WithLeverage(s)
	}
	return b
}

// A Model is a restricted regression: a response on a base and its own terms.
type Model struct {
	*Base
	Response *Column
	Own      []Term
	Fit      *ols.Fit // nil if nothing can be tested against it
}

// Regress fits the response, on rows that the others have no gap in either.
func (b *Base) Regress(s *ols.Scratch, response *Column, own []Term, others ...Term) *Model {
	involved := slices.Concat(own, others, []Term{{Column: response}})
	if slices.ContainsFunc(involved, Term.hasGaps) {
		b = NewBase(s, b.Frame, b.Terms, involved...)
	}
	m := &Model{Base: b, Response: response, Own: own}
	if b.Basis != nil {
		m.Fit = b.Basis.Extend(s, b.Columns(own...)).Fit(s, b.Lagged(response, 0))
	}
	return m
}

// Extend fits another response on the model's terms and more. It keeps the model's rows, in which
// neither may have a gap.
func (m *Model) Extend(s *ols.Scratch, response *Column, more []Term) *Model {
	e := &Model{Base: m.Base, Response: response, Own: slices.Concat(m.Own, more)}
	if m.Fit != nil {
		e.Fit = m.Fit.Extend(s, m.Columns(more...)).Fit(s, m.Lagged(response, 0))
	}
	return e
}

func (t Term) hasGaps() bool { return len(t.Missing) > 0 }

// Lags returns the lags first to last of each column.
func Lags(first, last int, columns ...*Column) []Term {
	terms := make([]Term, len(columns))
	for i, c := range columns {
		terms[i] = Term{c, first, last}
	}
	return terms
}
