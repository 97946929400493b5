package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/internal/parallel"
)

// An analysis is the state of one run of the pipeline.
type analysis struct {
	window  *Window
	options Options
	roles   *Roles // nil in a version that has none
	data    *study.Data
	found   *study.Findings
	graph   *graph
}

// Attribute finds the links between the window's slices, and the best path
// along them.
//
// It returns an [*InputError] for an invalid window or options, and ctx's error
// if ctx ends first. Series that cannot be tested are not errors: they are
// named in the warnings. The attribution refers to w, which must not change
// while the attribution is in use.
func Attribute(ctx context.Context, w *Window, options Options) (*Attribution, error) {
	options, err := options.resolved()
	if err != nil {
		return nil, err
	}
	if err := w.Validate(); err != nil {
		return nil, err
	}
	ctx = parallel.WithThreads(ctx, options.Threads)
	m, a := methods[options.Version], &analysis{window: w, options: options}
	if m.roles {
		a.roles = new(w.Roles())
		w = a.roles.cast(w)
	}
	if a.data, err = prepare(ctx, w, options); err != nil {
		return nil, err
	}
	a.data.HarmFalls = m.roles && a.roles.HarmFalls
	if a.found, err = m.find(ctx, a.data); err != nil {
		return nil, err
	}
	a.graph = accept(a)
	out := a.attribution()
	if out.Origins, err = m.rank(ctx, w, out); err != nil {
		return nil, err
	}
	return out, nil
}

func (a *analysis) attribution() *Attribution {
	if a.roles != nil {
		a.graph.date()
	}
	path, hops := a.graph.path()
	if !path.Exhaustive {
		a.data.Warn("dense_graph", "The accepted links form too many cycles to search in full, so the path may not be the best.")
	}
	a.found.Examine(candidates(hops))
	out := &Attribution{
		Outcome: Attributed, Path: path, Links: []Link{}, Family: Family(a.found.Family), OriginsNote: originsNote,
		ChangePoints: []ChangePoint{}, Warnings: []Warning{}, Window: a.summary(), Method: a.method(), analysis: a,
	}
	for _, l := range a.graph.links {
		out.Links = append(out.Links, l.Link)
	}
	for _, c := range a.found.Changes {
		out.ChangePoints = append(out.ChangePoints, ChangePoint{c.Index, a.window.TimeAt(c.Index), a.id(c.Slice), c.Delay})
	}
	for _, w := range a.data.Warnings {
		out.Warnings = append(out.Warnings, Warning(w))
	}
	if out.Family.Size == 0 {
		out.Outcome = InsufficientData
	} else if len(hops) == 0 {
		out.Outcome = NoPath
	}
	if a.options.AllPairs {
		out.Tests, out.ResourceTests = a.allTests(), a.allResourceTests()
	}
	if a.roles != nil {
		a.addRoles(out, a.roles)
	}
	return out
}

func (a *analysis) id(slice int) string { return a.window.Slices[slice].ID }

func (a *analysis) summary() Summary {
	w := a.window
	s := Summary{
		Start: w.Start.UTC(), IntervalMS: w.IntervalMS, Samples: w.Samples(), IncidentStart: w.IncidentStart.UTC(),
		Resources: []string{}, Signals: make([]Signal, len(w.Slices)),
	}
	for _, r := range w.Resources {
		s.Resources = append(s.Resources, r.Name)
	}
	for i, slice := range a.data.Slices {
		if s.Signals[i].Slice = slice.ID; slice.Scores != nil {
			s.Signals[i].Metric = slice.Metric
		}
	}
	return s
}

func (a *analysis) method() Method {
	model := a.options.Model
	m := Method{
		Options: a.options, Lags: Lags(a.data.Lags), RetestBelow: a.found.RetestBelow, FalseAlarmRate: a.found.FalseAlarmRate,
		PhiMidpoint: phiMidpoint(a.data.Lags.Source), ModelName: model.Name, ModelDigest: model.Digest(), Theta: model.Theta,
	}
	if m.Theta.Resources == nil {
		m.Theta.Resources = []ResourceTheta{}
	}
	if a.options.Profile == Paper {
		m.Lags.Resource, m.RetestBelow, m.PhiMidpoint = 0, 0, 0
	}
	return m
}

func (a *analysis) allTests() []Test {
	index := make(map[string]int, len(a.window.Slices))
	var tests []Test
	for to, hs := range a.found.Direct {
		index[a.id(to)] = to
		for _, h := range hs.Kept {
			tests = append(tests, Test{a.id(h.Source), a.id(to), Statistic(h.Statistic)})
		}
	}
	slices.SortStableFunc(tests, func(x, y Test) int { return cmp.Compare(index[x.From], index[y.From]) })
	return tests
}

func (a *analysis) allResourceTests() (tests []ResourceTest) {
	for _, r := range a.found.Routes {
		name := a.window.Resources[r.Resource].Name
		for _, h := range r.Drives.Kept {
			tests = append(tests, ResourceTest{a.id(h.Source), name, "drives", Statistic(h.Statistic)})
		}
		for _, h := range r.Follows.Kept {
			tests = append(tests, ResourceTest{a.id(h.Source), name, "follows", Statistic(h.Statistic)})
		}
	}
	return tests
}
