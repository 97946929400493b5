package gc2

import (
	"cmp"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/gc1"
	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
)

// promising is how many times the level that a first, rough p-value may be. One that is
// further off seldom reaches the level in the full test.
const promising = 100

// A screen picks the sources that are worth a full test. The full test has controls of
// its own for each pair; the screen has one set for all, and so factors them once. A
// pair that it drops has p = 1, which keeps the family's bound.
type screen struct {
	base *granger.Base
	// tested holds each slice's terms as a source. Those of the usual width and with no
	// gaps are in fast too, in the order of slices.
	tested [][]granger.Term
	fast   *ols.Screen
	slices []int
	width  int
	// critical is an F under which no test is significant.
	critical float64
}

func (s *spreadSearch) newScreen(v view) *screen {
	sc := &screen{base: s.base(), tested: make([][]granger.Term, len(s.Slices)), width: spreadLags}
	if v != totalView {
		sc.width *= len(s.metrics)
	}
	var bases []*ols.Basis
	for i, total := range s.totals {
		if total == nil {
			continue
		}
		if sc.tested[i] = s.source(v, i); len(total.Missing) > 0 {
			continue
		}
		if b := sc.base.Basis.Extend(nil, sc.base.Columns(sc.tested[i]...)); b.Rank() == sc.base.Basis.Rank()+sc.width {
			sc.slices, bases = append(sc.slices, i), append(bases, b)
		}
	}
	sc.critical = ols.CriticalF(gc1.RetestBelow, float64(sc.width), float64(s.Samples))
	sc.fast = ols.NewScreen(sc.width, bases)
	return sc
}

// strongest returns up to maxSources slices whose classical test is significant, or none unless
// one of them is promising at the level.
func (sc *screen) strongest(s *ols.Scratch, target int, response *granger.Column, own []granger.Term, level float64) (sources []int) {
	m := sc.base.Regress(nil, response, own)
	if m.Fit == nil {
		return nil
	}
	p := make([]float64, len(sc.tested))
	if q, dof := float64(sc.width), float64(m.Fit.Rows()-m.Fit.Rank()-sc.width); m.Base == sc.base && dof >= ols.MinDOF {
		sc.fast.Run(s, []*ols.Fit{m.Fit}, func(_, source int, explained float64, ok bool) {
			if f := explained / q / (max(m.Fit.RSS-explained, 1e-12*m.Fit.RSS) / dof); ok && f < sc.critical {
				p[sc.slices[source]] = 1
			} else if ok {
				p[sc.slices[source]] = ols.FTail(f, q, dof)
			}
		})
	}
	for i, tested := range sc.tested {
		if i == target || tested == nil {
			continue
		}
		if p[i] == 0 {
			s.Reset()
			r, ok := granger.Test{Model: m, Tested: tested}.Run(s)
			if !ok {
				continue
			}
			p[i] = r.PF()
		}
		if p[i] < gc1.RetestBelow {
			sources = append(sources, i)
		}
	}
	slices.SortStableFunc(sources, func(x, y int) int { return cmp.Compare(p[x], p[y]) })
	if len(sources) > 0 && p[sources[0]] > promising*level {
		return nil
	}
	return sources[:min(len(sources), maxSources)]
}
