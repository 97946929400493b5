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

// strongest picks the sources that are worth a full test: up to maxSources slices whose classical
// test against m is significant, or none unless one of them is promising at its level. The full
// test has controls of its own for each pair; m has one set for all, and so can be screened. A
// pair that is dropped has p = 1, which keeps the family's bound.
func strongest(s *ols.Scratch, m *granger.Model, target int, tested [][]granger.Term, floors []granger.Floor, level func(source int) float64) (sources []int) {
	if m == nil || m.Fit == nil {
		return nil
	}
	for i := range floors {
		if i == target || tested[i] == nil {
			continue
		}
		if floors[i].P == 0 {
			s.Reset()
			r, ok := granger.Test{Model: m, Tested: tested[i]}.Run(s)
			if !ok {
				continue
			}
			floors[i].P = r.PF()
		}
		if floors[i].P < gc1.RetestBelow {
			sources = append(sources, i)
		}
	}
	if !slices.ContainsFunc(sources, func(i int) bool { return floors[i].P <= promising*level(i) }) {
		return nil
	}
	slices.SortStableFunc(sources, func(x, y int) int { return cmp.Compare(floors[x].P, floors[y].P) })
	return sources[:min(len(sources), maxSources)]
}
