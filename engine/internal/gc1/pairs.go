package gc1

import (
	"cmp"
	"context"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/parallel"
)

const (
	// A source with p under RetestBelow is retested against up to maxRivals of
	// the strongest other such sources.
	RetestBelow = 0.01
	maxRivals   = 3
	// screenBlock is how many targets share one multiplication. Their vectors
	// then stay in cache while the sources stream past.
	screenBlock = 4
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
// hypotheses in the order of their sources.
func KeepDirect(s *ols.Scratch, hs *granger.Hypotheses) {
	slices.SortFunc(hs.Kept, func(x, y granger.Hypothesis) int { return cmp.Compare(x.Source, y.Source) })
	var strong []*granger.Hypothesis
	for i := range hs.Kept {
		if hs.Kept[i].P < RetestBelow {
			strong = append(strong, &hs.Kept[i])
		}
	}
	slices.SortStableFunc(strong, func(x, y *granger.Hypothesis) int { return cmp.Compare(x.P, y.P) })
	for _, h := range strong {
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
// Pairs whose series have no gaps are screened together, and only those whose F
// could matter are fitted in full. Every reported figure comes from a full fit.
func (a *Search) TestPairs(ctx context.Context) ([]granger.Hypotheses, error) {
	d := a.Design
	screened, screen := a.newScreen()
	critical := 0.0
	if a.cutoff() < 1 {
		// More rows only lower the critical value, so this suits every target.
		critical = 0.999 * ols.CriticalF(a.cutoff(), float64(a.Lags.Source), float64(d.Shared.Rows()))
	}
	out := make([]granger.Hypotheses, len(d.Models))
	err := parallel.For(ctx, (len(out)+screenBlock-1)/screenBlock, func(block int) {
		s := ols.NewScratch()
		defer s.Release()
		first := block * screenBlock
		targets := d.Models[first:min(first+screenBlock, len(out))]
		ruledOut := make([]bool, len(targets)*len(out))
		var fits []*ols.Fit
		var places []int
		for j, m := range targets {
			if m != nil && m.Fit != nil && m.Base == d.Shared {
				fits, places = append(fits, m.Fit), append(places, j)
			}
		}
		screen.Run(s, fits, func(fit, source int, explained float64, ok bool) {
			f, q := fits[fit], a.Lags.Source
			dof := f.Rows() - f.Rank() - q
			ruledOut[places[fit]*len(out)+screened[source]] = ok && dof >= ols.MinDOF &&
				explained*float64(dof) < critical*float64(q)*(f.RSS-explained)
		})
		for j := range targets {
			out[first+j] = a.testTarget(ctx, s, first+j, ruledOut[j*len(out):])
		}
	})
	return out, err
}

// newScreen returns the screen and the slices that it has as sources.
func (a *Search) newScreen() (screened []int, screen *ols.Screen) {
	d := a.Design
	var sources []*ols.Basis
	for i, m := range d.Models {
		if m == nil || m.Fit == nil || m.Base != d.Shared {
			continue
		}
		basis := m.Fit.Basis
		if a.Lags.Source != a.Lags.Own {
			basis = m.Basis.Extend(nil, m.Columns(a.pastOf(i)...))
		}
		if basis.Rank() == m.Basis.Rank()+a.Lags.Source {
			screened, sources = append(screened, i), append(sources, basis)
		}
	}
	return screened, ols.NewScreen(a.Lags.Source, sources)
}

func (a *Search) testTarget(ctx context.Context, s *ols.Scratch, target int, ruledOut []bool) (hs granger.Hypotheses) {
	m := a.Design.Models[target]
	for i := range a.Slices {
		switch {
		case m == nil || i == target || a.Slices[i].Scores == nil:
		case ruledOut[i]:
			hs.Tested++
		case ctx.Err() == nil:
			hs.Try(s, i, granger.Test{Model: m, Tested: a.pastOf(i)}, a.cutoff())
		}
	}
	KeepDirect(s, &hs)
	return hs
}
