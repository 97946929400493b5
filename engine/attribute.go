package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/multitest"
	"github.com/slicecert/slicecert/engine/internal/parallel"
)

// An analysis is the state of one run of the pipeline.
type analysis struct {
	window   *Window
	options  Options
	warnings []Warning

	signals   []signal  // by slice
	resources []*column // those conditioned on
	lags      Lags
	changes   []ChangePoint
	design    *design // nil if the window is too short
	past      *base   // see resourcesPast

	direct            []trials // by target
	routes            []route
	family            multitest.Family
	lowestF, highestF float64

	links []candidate // those accepted
	hops  []int       // the path, as indices into links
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
	a := &analysis{window: w, options: options, warnings: []Warning{}, changes: []ChangePoint{}}
	a.warnOfWindow()
	a.prepareResources()
	a.chooseLags()
	if err := a.prepareSignals(ctx); err != nil {
		return nil, err
	}
	if w.Samples() >= MinSamples {
		if err := a.test(ctx); err != nil {
			return nil, err
		}
	}
	a.accept()
	return a.attribution(ctx)
}

func (a *analysis) test(ctx context.Context) (err error) {
	if err := a.segment(ctx); err != nil {
		return err
	}
	if a.options.Profile == Paper {
		a.direct, err = a.testPaper(ctx)
	} else if a.direct, err = a.testRobust(ctx); err == nil {
		a.routes, err = a.testRoutes(ctx)
	}
	if err == nil {
		a.warnOfUntested()
		a.warnOfCopies()
	}
	return err
}

// warnOfUntested names the usable series that some source could not be tested
// against.
func (a *analysis) warnOfUntested() {
	sources := -1
	for _, s := range a.signals {
		if s.scores != nil {
			sources++
		}
	}
	if len(a.signals) == 1 {
		a.warn("single_slice", "The window has one slice, and a link needs two.")
	}
	for i, ts := range a.direct {
		if a.signals[i].scores != nil && ts.tested < sources {
			a.warnSlice(i, "untested_pairs", "could not be tested against %d of %d sources: too few complete rows are left, or its past and the resources explain it or the source exactly",
				sources-ts.tested, sources)
		}
	}
}

func (a *analysis) attribution(ctx context.Context) (out *Attribution, err error) {
	out = &Attribution{
		Outcome: Attributed, Path: a.path(), Links: make([]Link, len(a.links)), OriginsNote: originsNote,
		Family: Family(a.family), ChangePoints: a.changes, Window: a.summary(), Method: a.method(), analysis: a,
	}
	a.warnOfColliders()
	for i, l := range a.links {
		out.Links[i] = l.Link
	}
	if a.family.Size == 0 {
		out.Outcome = InsufficientData
	} else if len(a.hops) == 0 {
		out.Outcome = NoPath
	}
	if out.Origins, err = rankOrigins(ctx, a.window, out.Path); err != nil {
		return nil, err
	}
	if a.options.AllPairs {
		out.Tests, out.ResourceTests = a.allTests(), a.allResourceTests()
	}
	out.Warnings = a.warnings
	return out, nil
}

func (a *analysis) summary() Summary {
	w := a.window
	s := Summary{
		Start: w.Start.UTC(), IntervalMS: w.IntervalMS, Samples: w.Samples(), IncidentStart: w.IncidentStart.UTC(),
		Resources: []string{}, Signals: make([]Signal, len(w.Slices)),
	}
	for _, r := range w.Resources {
		s.Resources = append(s.Resources, r.Name)
	}
	for i, signal := range a.signals {
		if s.Signals[i].Slice = w.Slices[i].ID; signal.scores != nil {
			s.Signals[i].Metric = signal.metric
		}
	}
	return s
}

func (a *analysis) method() Method {
	model := a.options.Model
	m := Method{
		Options: a.options, Lags: a.lags, RetestBelow: retestBelow, FalseAlarmRate: falseAlarmRate,
		PhiMidpoint: a.lags.phiMidpoint(), ModelName: model.Name, ModelDigest: model.Digest(), Theta: model.Theta,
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
	index := make(map[string]int, len(a.signals))
	var tests []Test
	for to, ts := range a.direct {
		index[a.window.Slices[to].ID] = to
		for _, tr := range ts.kept {
			tests = append(tests, Test{a.window.Slices[tr.source].ID, a.window.Slices[to].ID, tr.Statistic})
		}
	}
	slices.SortStableFunc(tests, func(x, y Test) int { return cmp.Compare(index[x.From], index[y.From]) })
	return tests
}

func (a *analysis) allResourceTests() (tests []ResourceTest) {
	for _, r := range a.routes {
		name := a.window.Resources[r.resource.channel].Name
		for _, tr := range r.drives.kept {
			tests = append(tests, ResourceTest{a.window.Slices[tr.source].ID, name, "drives", tr.Statistic})
		}
		for _, tr := range r.follows.kept {
			tests = append(tests, ResourceTest{a.window.Slices[tr.source].ID, name, "follows", tr.Statistic})
		}
	}
	return tests
}
