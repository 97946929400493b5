package gc1

import (
	"context"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/internal/parallel"
)

// testPaper runs the published test on every ordered pair, in each segment
// alone, and returns the hypotheses by target. The paper does not say how segments
// combine: a pair takes its best segment's p, times the number of segments.
func (a *Search) testPaper(ctx context.Context) ([]granger.Hypotheses, error) {
	columns := make([]*granger.Column, len(a.Slices))
	for i, s := range a.Slices {
		if s.Scores != nil {
			columns[i] = granger.AsGiven(s.Signal)
		}
	}
	bases := a.segmentBases()
	out := make([]granger.Hypotheses, len(columns))
	err := parallel.For(ctx, len(columns), func(j int) {
		if columns[j] == nil {
			return
		}
		s := ols.NewScratch()
		defer s.Release()
		var models []*granger.Model
		for _, b := range bases {
			models = append(models, b.Regress(nil, columns[j], granger.Lags(1, a.Lags.Own, columns[j])))
		}
		for i, x := range columns {
			if i == j || x == nil || ctx.Err() != nil {
				continue
			}
			if h, ok := bestSegment(s, models, granger.Lags(1, a.Lags.Source, x)); ok {
				h.Source = i
				out[j].Tested++
				out[j].Kept = append(out[j].Kept, h) // Min-max scaling needs every F.
			}
		}
	})
	return out, err
}

func (a *Search) segmentBases() (bases []*granger.Base) {
	from, resources := 0, granger.Lags(0, 0, a.Conditioned(study.NoResource)...)
	add := func(end int) {
		bases = append(bases, granger.NewBase(nil, granger.NewFrame(from, end, a.Lags.Span(), nil), resources))
		from = end
	}
	for _, c := range a.Changes {
		add(c.Index)
	}
	add(a.Samples)
	return bases
}

func bestSegment(s *ols.Scratch, models []*granger.Model, source []granger.Term) (best granger.Hypothesis, ok bool) {
	segments := 0
	for _, m := range models {
		s.Reset()
		test := granger.Test{Model: m, Tested: source, Errors: granger.Stationary}
		t, ok := test.Run(s)
		if !ok {
			continue
		}
		segments++
		if p := t.Toeplitz(s).Tail(t.S, t.RSSU()); segments == 1 || p < best.PRobust {
			best = granger.Hypothesis{Statistic: granger.Statistic{F: t.F(), DOF: t.DOF, PF: t.PF(), PRobust: p}, Tests: []granger.Test{test}}
		}
	}
	best.P = min(1, best.PRobust*float64(segments))
	return best, segments > 0
}
