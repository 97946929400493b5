package engine

import (
	"context"

	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/parallel"
)

// testPaper runs the published test on every ordered pair, in each segment
// alone, and returns the trials by target. The paper does not say how segments
// combine: a pair takes its best segment's p, times the number of segments.
func (a *analysis) testPaper(ctx context.Context) ([]trials, error) {
	columns := make([]*column, len(a.signals))
	for i, s := range a.signals {
		if s.scores != nil {
			columns[i] = asGiven(s.raw)
		}
	}
	var bases []*base
	from := 0
	for _, end := range append(a.changeIndices(), a.window.Samples()) {
		bases = append(bases, newBase(nil, newFrame(from, end, a.lags.span(), nil), resourceTerms(a.resources, 0, 0)))
		from = end
	}
	out := make([]trials, len(columns))
	err := parallel.For(ctx, len(columns), func(j int) {
		if columns[j] == nil {
			return
		}
		s := ols.NewScratch()
		defer s.Release()
		var models []*model
		for _, b := range bases {
			models = append(models, b.model(nil, columns[j], []term{{columns[j], 1, a.lags.Own}}))
		}
		for i, x := range columns {
			if i == j || x == nil || ctx.Err() != nil {
				continue
			}
			if tr, ok := bestSegment(s, models, term{x, 1, a.lags.Source}); ok {
				tr.source = i
				out[j].tested++
				out[j].kept = append(out[j].kept, tr) // Min-max scaling needs every F.
			}
		}
	})
	return out, err
}

func bestSegment(s *ols.Scratch, models []*model, source term) (best trial, ok bool) {
	segments := 0
	for _, m := range models {
		s.Reset()
		g := gate{model: m, source: source}
		t, ok := g.run(s)
		if !ok {
			continue
		}
		segments++
		if p := t.Toeplitz(s).Tail(t.S, t.RSSU()); segments == 1 || p < best.PRobust {
			best = trial{Statistic: Statistic{F: t.F(), DOF: t.DOF, PF: t.PF(), PRobust: p}, gates: []gate{g}}
		}
	}
	best.P = min(1, best.PRobust*float64(segments))
	return best, segments > 0
}

func (a *analysis) changeIndices() []int {
	indices := make([]int, len(a.changes))
	for i, c := range a.changes {
		indices[i] = c.Index
	}
	return indices
}
