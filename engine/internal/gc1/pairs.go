package gc1

import (
	"cmp"
	"context"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/internal/parallel"
)

const (
	// A source with p under RetestBelow is retested against up to maxRivals of
	// the strongest other such sources.
	RetestBelow = 0.01
	maxRivals   = 3
	// screenBlock is how many targets share one multiplication. Their vectors
	// then stay in cache while the sources stream past.
	screenBlock = 8
	// margin covers the rounding of the screen's p-values.
	margin = 1.01
)

// cutoff is the p-value above which a test can no longer matter.
func (a *Search) cutoff() float64 {
	if a.AllPairs {
		return 1
	}
	return cmp.Or(a.Cutoff, max(a.Alpha, RetestBelow))
}

// pastOf returns the tested lags of slice i's signal.
func (a *Search) pastOf(i int) []granger.Term {
	return granger.Lags(1, a.Lags.Source, a.Slices[i].Scores)
}

// KeepDirect retests the significant sources against each other, which removes
// a → c where the truth is a → b → c. The last retest has the rivals together,
// as two common causes each leave the other's share unexplained. It leaves the
// hypotheses in the order of their sources. One above the level serves only as a rival.
func KeepDirect(s *ols.Scratch, hs *granger.Hypotheses, level float64) {
	slices.SortFunc(hs.Kept, func(x, y granger.Hypothesis) int { return cmp.Compare(x.Source, y.Source) })
	var strong []*granger.Hypothesis
	for i := range hs.Kept {
		if hs.Kept[i].P < RetestBelow {
			strong = append(strong, &hs.Kept[i])
		}
	}
	slices.SortStableFunc(strong, func(x, y *granger.Hypothesis) int { return cmp.Compare(x.P, y.P) })
	for _, h := range strong {
		if h.P > level {
			break
		}
		var rivals [][]granger.Term
		for _, rival := range strong[:min(len(strong), maxRivals+1)] {
			if rival != h && len(rivals) < maxRivals {
				rivals = append(rivals, rival.Tests[0].Tested)
				h.Retest(s, rival.Tests[0].Tested...)
			}
		}
		if len(rivals) > 1 {
			h.Retest(s, slices.Concat(rivals...)...)
		}
	}
}

// TestPairs tests every ordered pair, and returns the hypotheses by target.
//
// All pairs are screened together, and only those that could matter are fitted in full: the
// ones that could be accepted, and their rivals. Every reported figure comes from a full fit.
func (a *Search) TestPairs(ctx context.Context) ([]granger.Hypotheses, error) {
	models, memory := a.Design.Models, ols.NewSharedScratch()
	defer memory.Release()
	screen, err := a.newScreen(ctx, memory, a.Design.Shared, models)
	if err != nil {
		return nil, err
	}
	floors := make([][]granger.Floor, len(models))
	err = parallel.For(ctx, (len(models)+screenBlock-1)/screenBlock, func(block int) {
		s := ols.NewScratch()
		defer s.Release()
		first := block * screenBlock
		for j, found := range screen.Floors(s, slices.Collect(slices.Chunk(models[first:min(first+screenBlock, len(models))], 1))...) {
			floors[first+j] = found[0]
		}
	})
	if err != nil {
		return nil, err
	}
	sources := make([][]int, len(models))
	for j, m := range models {
		for i, s := range a.Slices {
			if m != nil && i != j && s.Scores != nil {
				sources[j] = append(sources[j], i)
			}
		}
	}
	level, out := a.level(floors, sources), make([]granger.Hypotheses, len(models))
	err = parallel.For(ctx, len(out), func(j int) {
		s := ols.NewScratch()
		defer s.Release()
		if out[j] = a.testSources(ctx, s, models[j], sources[j], floors[j], level); a.Cutoff == 0 {
			KeepDirect(s, &out[j], level)
		}
	})
	return out, err
}

// newScreen returns the screen of every slice's past, for models on the base.
func (a *Search) newScreen(ctx context.Context, memory *ols.Scratch, base *granger.Base, models []*granger.Model) (*granger.Screen, error) {
	sources := make([][]granger.Term, len(a.Slices))
	for i, m := range a.Design.Models {
		if m != nil {
			sources[i] = a.pastOf(i)
		}
	}
	return base.NewScreen(ctx, memory, granger.ScreenOptions{Sources: sources, Width: a.Lags.Source, Level: a.cutoff(), Rough: a.Rough, Glance: a.Glance, Models: models})
}

// level returns a p-value above which no pair can be accepted. Benjamini and Hochberg's procedure
// accepts none above α·k/m, where k counts those under that same level, and the floors bound k.
func (a *Search) level(floors [][]granger.Floor, sources [][]int) float64 {
	if a.AllPairs || a.Cutoff > 0 {
		return a.cutoff()
	}
	var tested float64
	var under []float64
	for j := range sources {
		for _, i := range sources[j] {
			p := floors[j][i].P
			if p > 0 {
				tested++
			}
			if p <= a.Alpha*margin {
				under = append(under, p)
			}
		}
	}
	slices.Sort(under)
	for k := len(under); ; k-- {
		if level := a.Alpha * min(float64(k+a.Others)/max(tested, 1), 1); k == 0 || under[k-1] <= level*margin {
			return level
		}
	}
}

// testSources fits the sources whose p-value may be at most the level, with any rivals of theirs,
// and those that may be copies. It counts the others as tested.
func (a *Search) testSources(ctx context.Context, s *ols.Scratch, m *granger.Model, sources []int, floors []granger.Floor, level float64) (hs granger.Hypotheses) {
	if slices.ContainsFunc(sources, func(i int) bool { return floors[i].P <= level*margin }) {
		level = max(level, min(RetestBelow, a.cutoff()))
	}
	for _, i := range sources {
		switch {
		case floors[i].P > level*margin && floors[i].Gain < copyGain:
			hs.Tested++
		case ctx.Err() == nil:
			hs.Try(s, i, granger.Test{Model: m, Tested: a.pastOf(i)}, a.cutoff())
		}
	}
	return hs
}
