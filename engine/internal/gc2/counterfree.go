package gc2

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine/internal/gc1"
	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/engine/internal/vec"
	"github.com/slicecert/slicecert/internal/parallel"
	"github.com/slicecert/slicecert/internal/workings"
)

const (
	// counterFreeLevel is the chance allowed for any false link in the list.
	counterFreeLevel = 0.05
	// proxyLeads is how far ahead the other slices are read. They show a load late, and
	// their future sharpens the estimate of its present.
	proxyLeads = 3
	// A proxy is noisy, and so leaves every slice a little to tell of the load. Any window would show
	// that if long enough, so a link must be as strong as mostDOF degrees of freedom would need.
	mostDOF = 300
)

// counterFree returns the signal links that are found without reading any utilisation. In
// its place stands, for each resource, the sum of the holders' scores weighted by their
// allocations. Lags, change points and rivals all come from this pass alone.
func counterFree(ctx context.Context, given *study.Data) (links []study.Pair, err error) {
	d := &study.Data{
		Samples: given.Samples, Slices: given.Slices, Segment: given.Segment,
		Lags: given.Asked.Within(given.Samples, len(given.Resources)),
	}
	p := newProxies(given)
	if p.members < workings.CounterFreeSlices || len(given.Resources) == 0 {
		return nil, nil
	}
	// The first pass has the past of all slices' proxies, the pair's own among them, so that
	// one factoring serves every pair.
	level := counterFreeLevel / float64(p.members*(p.members-1))
	search := &gc1.Search{Data: d, Tie: rounding, Rough: true, Glance: p.members >= roughSlices, Cutoff: min(promising*level, gc1.RetestBelow), Given: granger.Lags(1, d.Lags.Span(), p.without(nil)...)}
	search.Memory = ols.NewSharedScratch()
	defer search.Memory.Release()
	if err := search.FindChanges(ctx); err != nil {
		return nil, err
	}
	byTarget, err := search.TestPairs(ctx)
	if err != nil {
		return nil, err
	}
	found, least := make([][]study.Pair, len(byTarget)), ols.CriticalF(level, float64(d.Lags.Source), mostDOF)/mostDOF
	err = parallel.For(ctx, len(byTarget), func(j int) {
		s := ols.NewScratch()
		defer s.Release()
		found[j] = p.confirm(s, search, j, byTarget[j], level, least)
	})
	return slices.Concat(found...), err
}

// confirm tests the first pass's strong sources of target j with the proxies of the slices
// outside the pair, and returns those that pass at the level with an F/DOF no lower than least.
func (p *proxies) confirm(s *ols.Scratch, search *gc1.Search, j int, first granger.Hypotheses, level, least float64) (links []study.Pair) {
	models := ols.NewScratch()
	defer models.Release()
	var hs granger.Hypotheses
	for _, h := range first.Kept {
		if h.F/float64(h.DOF) < least/3 {
			continue // The full test has more controls, and seldom finds so much more.
		}
		t, terms := h.Tests[0], granger.Lags(-min(proxyLeads, search.Lags.Resource), search.Lags.Resource, p.without(models, h.Source, j)...)
		t.Model = granger.NewBase(models, t.Frame, terms).Regress(models, t.Response, t.Own)
		hs.Try(s, h.Source, t, gc1.RetestBelow)
	}
	gc1.KeepDirect(s, &hs, level)
	for _, h := range hs.Kept {
		if h.P <= level && h.F/float64(h.DOF) >= least {
			links = append(links, study.Pair{From: h.Source, To: j, Kind: study.Signal})
		}
	}
	return links
}

// proxies stand in for the resources' utilisation.
type proxies struct {
	slices  []study.Slice
	members int
	// weights[k][i] is slice i's part in totals[k].
	weights, totals [][]float64
}

// newProxies has one proxy for each resource that is allocated, or else one of all slices alike.
func newProxies(d *study.Data) *proxies {
	p, alike := &proxies{slices: d.Slices}, make([]float64, len(d.Slices))
	for i, s := range d.Slices {
		if s.Scores != nil {
			alike[i] = 1
			p.members++
		}
	}
	for k := range d.Resources {
		weights := make([]float64, len(d.Slices))
		for i, s := range d.Slices {
			if s.Holds(k) {
				weights[i] = alike[i] * stat.Mean(present(s.Allocation[k], nil), nil)
			}
		}
		if floats.Max(weights) > 0 {
			p.weights = append(p.weights, weights)
		}
	}
	if len(p.weights) == 0 {
		p.weights = [][]float64{alike}
	}
	for _, weights := range p.weights {
		total := make([]float64, d.Samples)
		for i, w := range weights {
			if w > 0 {
				floats.AddScaled(total, w, d.Slices[i].Scores.Values)
			}
		}
		p.totals = append(p.totals, total)
	}
	return p
}

// without returns the proxies that the other slices give. Each goes on with proxyLeads zeros.
func (p *proxies) without(s *ols.Scratch, except ...int) (columns []*granger.Column) {
	for k, weights := range p.weights {
		padded := s.Floats(len(p.totals[k]) + proxyLeads)
		values := padded[:copy(padded, p.totals[k])]
		clear(padded[len(values):])
		for _, i := range except {
			floats.AddScaled(values, -weights[i], p.slices[i].Scores.Values)
		}
		if math.Sqrt(vec.Dot(values, values)) > 1e-9*floats.Max(weights) {
			columns = append(columns, plain(padded))
		}
	}
	return columns
}
