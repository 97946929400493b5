package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/parallel"
)

const (
	// A source with p under retestBelow is retested against up to maxRivals of
	// the strongest other such sources.
	retestBelow = 0.01
	maxRivals   = 3
	// screenBlock is how many targets share one multiplication. Their vectors
	// then stay in cache while the sources stream past.
	screenBlock = 4
)

// A trial is everything that was tested of one source and one response.
type trial struct {
	source int // a slice
	Statistic
	// gates[0] is the first test, and the rest are retests. The one at deciding
	// gave P.
	gates    []gate
	deciding int
	// contested is set if the last retest was a contest.
	contested bool
}

// trials holds the trials of one response.
type trials struct {
	// tested counts them all. kept holds those that might be accepted, or all
	// of them under Options.AllPairs, in the order of their sources.
	tested int
	kept   []trial
}

// cutoff is the p-value above which a test can no longer matter.
func (a *analysis) cutoff() float64 {
	if a.options.AllPairs {
		return 1
	}
	return max(a.options.Alpha, retestBelow)
}

func (a *analysis) sourceTerm(i int) term { return term{a.signals[i].scores, 1, a.lags.Source} }

// try makes the robust test, and keeps the trial if it can matter.
func (ts *trials) try(s *ols.Scratch, source int, g gate, cutoff float64) {
	s.Reset()
	t, ok := g.run(s)
	if !ok {
		return
	}
	ts.tested++
	stat := Statistic{F: t.F(), DOF: t.DOF, PF: t.PF()}
	if stat.PF > cutoff {
		return
	}
	stat.PRobust = t.Moments(s).Tail(t.S)
	if stat.P = max(stat.PF, stat.PRobust); stat.P <= cutoff {
		ts.kept = append(ts.kept, trial{source: source, Statistic: stat, gates: []gate{g}})
	}
}

// p returns the robust test's p-value, or 1 if the test cannot be made.
func (g gate) p(s *ols.Scratch) float64 {
	t, ok := g.run(s)
	if !ok {
		return 1
	}
	return max(t.PF(), t.Moments(s).Tail(t.S))
}

// retest repeats the first test with rivals in the restricted model, and keeps
// the larger p. A source that cannot be told from its rivals gets p = 1.
func (tr *trial) retest(s *ols.Scratch, rivals ...term) {
	s.Reset()
	g := tr.gates[0]
	g.rivals = rivals
	if p := g.p(s); p > tr.P {
		tr.P, tr.deciding = p, len(tr.gates)
	}
	tr.gates = append(tr.gates, g)
}

// keepDirect retests the significant sources against each other, which removes
// a → c where the truth is a → b → c. The last retest has the rivals together,
// as two common causes each leave the other's share unexplained.
func (ts *trials) keepDirect(s *ols.Scratch) {
	slices.SortFunc(ts.kept, func(x, y trial) int { return cmp.Compare(x.source, y.source) })
	var strong []*trial
	for i := range ts.kept {
		if ts.kept[i].P < retestBelow {
			strong = append(strong, &ts.kept[i])
		}
	}
	slices.SortStableFunc(strong, func(x, y *trial) int { return cmp.Compare(x.P, y.P) })
	for _, tr := range strong {
		var rivals []term
		for _, rival := range strong[:min(len(strong), maxRivals+1)] {
			if rival != tr && len(rivals) < maxRivals {
				rivals = append(rivals, rival.gates[0].source)
				tr.retest(s, rival.gates[0].source)
			}
		}
		if len(rivals) > 1 {
			tr.retest(s, rivals...)
		}
	}
}

// testRobust tests every ordered pair, and returns the trials by target.
//
// Pairs whose series have no gaps are screened together, and only those whose F
// could matter are fitted in full. Every reported figure comes from a full fit.
func (a *analysis) testRobust(ctx context.Context) ([]trials, error) {
	d := a.design
	screened, screen := a.newScreen()
	critical := 0.0
	if a.cutoff() < 1 {
		// More rows only lower the critical value, so this suits every target.
		critical = 0.999 * ols.CriticalF(a.cutoff(), float64(a.lags.Source), float64(d.shared.rows()))
	}
	out := make([]trials, len(d.models))
	err := parallel.For(ctx, (len(out)+screenBlock-1)/screenBlock, func(block int) {
		s := ols.NewScratch()
		defer s.Release()
		first := block * screenBlock
		targets := d.models[first:min(first+screenBlock, len(out))]
		ruledOut := make([]bool, len(targets)*len(out))
		var fits []*ols.Fit
		var places []int
		for j, m := range targets {
			if m != nil && m.fit != nil && m.base == d.shared {
				fits, places = append(fits, m.fit), append(places, j)
			}
		}
		screen.Run(s, fits, func(fit, source int, explained float64, ok bool) {
			f, q := fits[fit], a.lags.Source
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
func (a *analysis) newScreen() (screened []int, screen *ols.Screen) {
	d := a.design
	var sources []*ols.Basis
	for i, m := range d.models {
		if m == nil || m.fit == nil || m.base != d.shared {
			continue
		}
		basis := m.fit.Basis
		if a.lags.Source != a.lags.Own {
			basis = m.basis.Extend(nil, m.columns(a.sourceTerm(i)))
		}
		if basis.Rank() == m.basis.Rank()+a.lags.Source {
			screened, sources = append(screened, i), append(sources, basis)
		}
	}
	return screened, ols.NewScreen(a.lags.Source, sources)
}

func (a *analysis) testTarget(ctx context.Context, s *ols.Scratch, target int, ruledOut []bool) (ts trials) {
	m := a.design.models[target]
	for i, source := range a.signals {
		switch {
		case m == nil || i == target || source.scores == nil:
		case ruledOut[i]:
			ts.tested++
		case ctx.Err() == nil:
			ts.try(s, i, gate{model: m, source: a.sourceTerm(i)}, a.cutoff())
		}
	}
	ts.keepDirect(s)
	return ts
}
