// Package study is the seam between the engine and a version of the method. The
// engine prepares [Data], a version returns [Findings], and the engine accepts
// links from those and decodes the path.
package study

import (
	"context"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/multitest"
)

// MinSamples is the length of the shortest window that is tested.
const MinSamples = 20

// Data is a window made ready for testing, and the caller's options.
type Data struct {
	Samples   int
	Slices    []Slice
	Resources []Resource
	// Lags are those that the window can bear, of the ones Asked for.
	Lags, Asked  Lags
	IntervalMS   float64
	ClockErrorMS *float64
	// HarmMetric is empty if there is none. HarmFalls is set if less of it is worse.
	HarmMetric string
	HarmFalls  bool
	Alpha      float64
	// Paper selects the paper's profile, Segment the search for change points, and
	// AllPairs keeps every hypothesis.
	Paper, Segment, AllPairs bool

	Warnings []Warning
}

// A Slice holds one slice's series, in which NaN is a missing sample.
type Slice struct {
	ID string
	// Signal is the series of the named Metric, on which signal hops are tested.
	// Scores is nil if the slice takes no part in those tests.
	Metric string
	Signal []float64
	Ranks  granger.Ranking
	Scores *granger.Column
	// Allocation is by resource: empty, one value, or one for each sample.
	Allocation [][]float64
	// Use is by resource too. It and Harm are nil where the slice lacks the metric.
	Use       [][]float64
	Harm      []float64
	Objective *float64
	// Calls holds the slices that it depends on.
	Calls []int
}

// Holds reports whether the slice ever has a share of resource k.
func (s *Slice) Holds(k int) bool {
	for _, share := range s.Allocation[k] {
		if share > 0 {
			return true
		}
	}
	return false
}

// A Resource holds one resource's series.
type Resource struct {
	Name, UsageMetric string
	// Capacity is 0 if it is not declared.
	Capacity                   float64
	Utilisation, SecondReading []float64
	// Column is nil if the resource cannot be conditioned on.
	Column *granger.Column
}

// Conditioned returns the columns of the resources that can be conditioned on,
// but for that of resource except.
func (d *Data) Conditioned(except int) (columns []*granger.Column) {
	for k, r := range d.Resources {
		if r.Column != nil && k != except {
			columns = append(columns, r.Column)
		}
	}
	return columns
}

// NoResource stands for no index of a resource.
const NoResource = -1

// Findings are what a version's tests found.
type Findings struct {
	// Family counts every hypothesis, and Candidates are those with p/weight ≤ α.
	Family     multitest.Family
	Candidates []Candidate
	Changes    []Change
	// FalseAlarmRate and RetestBelow are the version's constants, for the report.
	FalseAlarmRate, RetestBelow float64
	// Direct holds the hypotheses about each slice's signal, and Routes those about
	// each resource.
	Direct []granger.Hypotheses
	Routes []Route
	// Fits holds each signal's restricted model, where it could be fitted.
	Fits []Fit
	// Examine is called once with the hops of the path. It may add warnings, and set
	// FirstMover.
	Examine    func(hops []*Candidate)
	FirstMover *Mover
	Outside    []Outside
	// CounterFree, if set, finds the links that stand without any utilisation counter.
	CounterFree func(context.Context) ([]Pair, error)
}

// A Candidate is a link that may be accepted.
type Candidate struct {
	From, To int
	// Via is the resource that it passes through, or NoResource.
	Via          int
	F, P, Weight float64
	// Parts are the hypotheses that must all be rejected: one for a direct link,
	// and source → resource then resource → target for one through a resource.
	Parts []*granger.Hypothesis
	// Kind is empty in a version that has only one. Doubt names a check that it failed.
	Kind, Doubt string
	// Overuse and Harm belong to a load link.
	Overuse *Overuse
	Harm    Harm
}

// A Change is a shift in level that began at sample Index.
type Change struct{ Index, Slice, Delay int }

// A Route holds both parts of the hops through one resource.
type Route struct {
	Resource int
	Holders  []int // the tested slices that hold a share
	// Drives tests each holder's past against the utilisation. Follows tests the
	// utilisation against each holder, which is its hypothesis's Source too.
	Drives, Follows granger.Hypotheses
}

// A Fit is one signal's restricted model. Shifts[r] is the t statistic of one more
// step at row r, and Alarm the level above which that is a change.
type Fit struct {
	Slice int
	*granger.Model
	Shifts []float64
	Alarm  float64
}
