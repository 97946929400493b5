package engine

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/parallel"
)

// A route holds both legs of the hops through one resource. Conditioning on a
// resource hides an attack that acts through it, so these are tested apart.
type route struct {
	resource *column
	holders  []int // the tested slices that hold a share
	// drives tests each holder's past against the utilisation. follows tests
	// the utilisation against each holder, which is the trial's "source" too.
	drives, follows trials
}

// weight is that of each hop in the family. One test of a driver stands behind
// a hop to every other holder, so those hops share one weight. That is a quarter
// of a pair's, as one false driver makes many false links.
func (r *route) weight() float64 { return 0.25 / float64(len(r.holders)-1) }

func (a *analysis) testRoutes(ctx context.Context) ([]route, error) {
	var routes []route
	for _, c := range a.resources {
		r := route{resource: c}
		for i, s := range a.window.Slices {
			if m := a.design.models[i]; m != nil && m.fit != nil && s.holds(a.window.Resources[c.channel].Name) {
				r.holders = append(r.holders, i)
			}
		}
		if len(r.holders) > 1 {
			routes = append(routes, r)
		}
	}
	if len(routes) == 0 {
		return nil, nil
	}
	past := a.resourcesPast()
	err := parallel.For(ctx, len(routes), func(k int) {
		s := ols.NewScratch()
		defer s.Release()
		a.testDrivers(s, &routes[k], past)
		mayMatter := func(tr trial) bool { return tr.P <= a.options.Alpha*routes[k].weight() }
		if a.options.AllPairs || slices.ContainsFunc(routes[k].drives.kept, mayMatter) {
			a.testFollowers(s, &routes[k])
		}
	})
	return routes, err
}

// testDrivers tests source → U_k given the past of every resource.
//
// Where the counter is noisy, a slice that merely follows the resource knows
// its true past better than the counter does, and so seems to drive it. The
// other followers know the same, so a driver must also pass a retest against
// their sum, and explain the resource better than that sum does.
func (a *analysis) testDrivers(s *ols.Scratch, r *route, past *base) {
	m := past.model(nil, r.resource, nil)
	for _, i := range r.holders {
		r.drives.try(s, i, gate{model: m, source: a.sourceTerm(i)}, a.cutoff())
	}
	r.drives.keepDirect(s)
	for k := range r.drives.kept {
		if tr := &r.drives.kept[k]; tr.P <= a.options.Alpha*r.weight() {
			if others, ok := a.otherHolders(r, tr.source); ok {
				tr.contest(s, others)
			}
		}
	}
}

// contest retests against the rival, and sets p to 1 unless the source alone
// fits the response clearly better than the rival alone.
func (tr *trial) contest(s *ols.Scratch, rival term) {
	tr.retest(s, rival)
	tr.contested = true
	source, _ := tr.gates[0].run(s)
	if both, ok := tr.gates[len(tr.gates)-1].run(s); !ok || handicap(source)*source.RSSU() >= both.Restricted.RSS {
		tr.P = 1
	}
}

// handicap is the factor by which a source must win a contest: the ratio of
// sums of squares that gives F = 3, or a p-value near 0.01.
func handicap(source ols.Test) float64 { return 1 + 3*float64(len(source.Q))/float64(source.DOF) }

// otherHolders returns the past of the sum of all holders but one, leaving out
// those with gaps.
func (a *analysis) otherHolders(r *route, except int) (t term, ok bool) {
	sum := &column{values: make([]float64, a.window.Samples()), channel: telemetry}
	for _, i := range r.holders {
		if c := a.signals[i].scores; i != except && len(c.missing) == 0 {
			floats.Add(sum.values, c.values)
			ok = true
		}
	}
	return term{sum, 1, a.lags.Source}, ok
}

// testFollowers tests U_k, now and lagged, → target given the target's past
// and the other resources.
func (a *analysis) testFollowers(s *ols.Scratch, r *route) {
	others := slices.DeleteFunc(slices.Clone(a.resources), func(c *column) bool { return c == r.resource })
	b := newBase(nil, a.design.shared.frame, resourceTerms(others, 0, a.lags.Resource))
	for _, j := range r.holders {
		m := b.model(nil, a.signals[j].scores, a.design.models[j].own)
		r.follows.try(s, j, gate{model: m, source: term{r.resource, 0, a.lags.Resource}}, a.cutoff())
	}
}
