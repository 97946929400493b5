package gc1

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/internal/parallel"
)

// routeWeight is that of each of the route's hops in the family. One test of a
// driver stands behind a hop to every other holder, so those hops share one weight.
// That is a quarter of a pair's, as one false driver makes many false links.
func routeWeight(r *study.Route) float64 { return 0.25 / float64(len(r.Holders)-1) }

// testRoutes tests the hops through each resource. Conditioning on a resource
// hides an attack that acts through it, so these are tested apart.
func (a *Search) testRoutes(ctx context.Context) ([]study.Route, error) {
	var routes []study.Route
	for _, c := range a.Conditioned(study.NoResource) {
		r := study.Route{Resource: c.Channel}
		for i, m := range a.Design.Models {
			if m != nil && m.Fit != nil && a.Slices[i].Holds(r.Resource) {
				r.Holders = append(r.Holders, i)
			}
		}
		if len(r.Holders) > 1 {
			routes = append(routes, r)
		}
	}
	if len(routes) == 0 {
		return nil, nil
	}
	past, memory := a.resourcesPast(), ols.NewSharedScratch()
	defer memory.Release()
	screen, err := a.newScreen(ctx, memory, past, nil)
	if err != nil {
		return nil, err
	}
	err = parallel.For(ctx, len(routes), func(k int) {
		s := ols.NewScratch()
		defer s.Release()
		a.testDrivers(ctx, s, &routes[k], past, screen)
		mayMatter := func(h granger.Hypothesis) bool { return h.P <= a.Alpha*routeWeight(&routes[k]) }
		if a.AllPairs || slices.ContainsFunc(routes[k].Drives.Kept, mayMatter) {
			a.testFollowers(s, &routes[k])
		}
	})
	return routes, err
}

// resourcesPast returns the base that has the resources' past and not their
// present. It is not safe for concurrent use.
func (a *Search) resourcesPast() *granger.Base {
	if a.past == nil {
		a.past = a.pastWithout(study.NoResource)
	}
	return a.past
}

func (a *Search) pastWithout(resource int) *granger.Base {
	return granger.NewBase(nil, a.Design.Shared.Frame, granger.Lags(1, a.Lags.Span(), a.Conditioned(resource)...))
}

// testDrivers tests source → U_k given the past of every resource.
//
// Where the counter is noisy, a slice that merely follows the resource knows
// its true past better than the counter does, and so seems to drive it. The
// other followers know the same, so a driver must also pass a retest against
// their sum, and explain the resource better than that sum does.
func (a *Search) testDrivers(ctx context.Context, s *ols.Scratch, r *study.Route, past *granger.Base, screen *granger.Screen) {
	m, level := past.Regress(nil, a.Resources[r.Resource].Column, nil), a.Alpha*routeWeight(r)
	if a.AllPairs {
		level = 1
	}
	r.Drives = a.testSources(ctx, s, m, r.Holders, screen.Floors(s, []*granger.Model{m})[0][0], level)
	KeepDirect(s, &r.Drives, level)
	for k := range r.Drives.Kept {
		if h := &r.Drives.Kept[k]; h.P <= a.Alpha*routeWeight(r) {
			if others, ok := a.otherHolders(r, h.Source); ok {
				compareNonNested(s, h, others)
			}
		}
	}
}

// compareNonNested retests against the rival. It then sets p to 1 unless the model
// with the source alone has a clearly smaller RSS than that with the rival alone.
func compareNonNested(s *ols.Scratch, h *granger.Hypothesis, rival granger.Term) {
	h.Retest(s, rival)
	source, _ := h.Tests[0].Run(s)
	h.FitMargin = fitMargin(source)
	if both, ok := h.Tests[len(h.Tests)-1].Run(s); !ok || h.FitMargin*source.RSSU() >= both.Restricted.RSS {
		h.P = 1
	}
}

// fitMargin is the ratio of sums of squares that counts as clearly smaller: the one
// that gives F = 3, or a p-value near 0.01.
func fitMargin(source ols.Test) float64 { return 1 + 3*float64(len(source.Q))/float64(source.DOF) }

// otherHolders returns the past of the sum of all holders but one, leaving out
// those with gaps.
func (a *Search) otherHolders(r *study.Route, except int) (t granger.Term, ok bool) {
	sum := &granger.Column{Values: make([]float64, a.Samples), Channel: granger.Telemetry}
	for _, i := range r.Holders {
		if c := a.Slices[i].Scores; i != except && len(c.Missing) == 0 {
			floats.Add(sum.Values, c.Values)
			ok = true
		}
	}
	return granger.Term{Column: sum, First: 1, Last: a.Lags.Source}, ok
}

// testFollowers tests U_k, now and lagged, → target given the target's past
// and the other resources.
func (a *Search) testFollowers(s *ols.Scratch, r *study.Route) {
	b := granger.NewBase(nil, a.Design.Shared.Frame, granger.Lags(0, a.Lags.Resource, a.Conditioned(r.Resource)...))
	tested := granger.Lags(0, a.Lags.Resource, a.Resources[r.Resource].Column)
	for _, j := range r.Holders {
		m := b.Regress(nil, a.Slices[j].Scores, a.Design.Models[j].Own)
		r.Follows.Try(s, j, granger.Test{Model: m, Tested: tested}, a.cutoff())
	}
}
