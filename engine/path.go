package engine

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/decode"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/vec"
)

const maxRunnersUp = 3

// decode returns the best paths under the given strengths, as indices into
// a.links. A path scores Σ log(Γ/τ_causal), so that every hop adds to it; under
// the paper's ∏Γ a single hop would always win.
func (a *analysis) decode(strength func(Link) float64, count int) (paths []decode.Path, exhaustive bool) {
	tau := a.options.Model.Theta.TauCausal
	var edges []decode.Edge
	var links []int
	for i, l := range a.links {
		if gamma := strength(l.Link); gamma > tau {
			edges, links = append(edges, decode.Edge{From: l.from, To: l.to, Weight: math.Log(gamma / tau)}), append(links, i)
		}
	}
	paths, exhaustive = decode.Best(len(a.signals), edges, count)
	for _, p := range paths {
		for i, e := range p.Edges {
			p.Edges[i] = links[e]
		}
	}
	return paths, exhaustive
}

// outline returns the path without its hops' lags, times and intervals.
func (a *analysis) outline(strength func(Link) float64) (path Path, links []int) {
	paths, exhaustive := a.decode(strength, 1+maxRunnersUp)
	path = Path{Slices: []string{}, Hops: []Hop{}, Exhaustive: exhaustive, RunnersUp: []Alternative{}, Affected: []string{}}
	if len(paths) == 0 {
		return path, nil
	}
	links = paths[0].Edges
	path.Slices, path.Score, path.Affected = a.slicesOn(links), paths[0].Score, a.affected(links)
	for _, i := range links {
		path.Hops = append(path.Hops, Hop{Link: a.links[i].Link})
	}
	for _, p := range paths[1:] {
		path.RunnersUp = append(path.RunnersUp, Alternative{Slices: a.slicesOn(p.Edges), Score: p.Score})
	}
	return path, links
}

func (a *analysis) slicesOn(links []int) []string {
	ids := []string{a.links[links[0]].From}
	for _, i := range links {
		ids = append(ids, a.links[i].To)
	}
	return ids
}

// affected returns the slices off the path that accepted links lead to from it.
func (a *analysis) affected(path []int) []string {
	next := make([][]int, len(a.signals))
	for _, l := range a.links {
		next[l.from] = append(next[l.from], l.to)
	}
	reached := []int{a.links[path[0]].from}
	for _, i := range path {
		reached = append(reached, a.links[i].to)
	}
	seen := make([]bool, len(next))
	for _, i := range reached {
		seen[i] = true
	}
	for k := 0; k < len(reached); k++ {
		for _, to := range next[reached[k]] {
			if !seen[to] {
				seen[to], reached = true, append(reached, to)
			}
		}
	}
	ids := []string{}
	for _, i := range slices.Sorted(slices.Values(reached[len(path)+1:])) {
		ids = append(ids, a.window.Slices[i].ID)
	}
	return ids
}

// path decodes the best path, and gives each hop its lag, time and interval.
func (a *analysis) path() Path {
	var path Path
	path, a.hops = a.outline(func(l Link) float64 { return l.Gamma })
	if !path.Exhaustive {
		a.warn("dense_graph", "The accepted links form too many cycles to search in full, so the path may not be the best.")
	}
	s := ols.NewScratch()
	defer s.Release()
	reached := 0
	for h, i := range a.hops {
		hop, onset := &path.Hops[h], 0
		for k, leg := range a.links[i].legs {
			s.Reset()
			g := leg.gates[0]
			t, _ := g.run(s)
			lag := strongestLag(s, t, g.source)
			if hop.Lag += lag; k == 0 {
				onset = g.start + firstActiveRow(s, g, t)
			} else {
				onset += lag
			}
			if leg.F == hop.F {
				low, high := intervalForF(s, t)
				hop.GammaLow = a.options.Model.Theta.fuse(a.phi(low), hop.Rho)
				hop.GammaHigh = a.options.Model.Theta.fuse(a.phi(high), hop.Rho)
			}
		}
		reached = min(max(onset, reached+hop.Lag), a.window.Samples()-1)
		hop.LagMS, hop.Time = float64(hop.Lag)*a.window.IntervalMS, a.window.TimeAt(reached)
	}
	return path
}

// strongestLag returns the source's lag with the largest t statistic.
func strongestLag(s *ols.Scratch, t ols.Test, source term) int {
	coefficients := t.Coefficients()
	first := len(coefficients) - (source.last - source.first + 1)
	best, bestT := source.first, 0.0
	for k, c := range coefficients[first:] {
		if dual := t.Full.Dual(s, first+k); dual != nil && c*c/vec.Dot(dual, dual) > bestT {
			best, bestT = source.first+k, c*c/vec.Dot(dual, dual)
		}
	}
	return best
}

// firstActiveRow returns the row from which on the source's fitted effect, less
// its mean in each segment, best explains what the other columns leave.
func firstActiveRow(s *ols.Scratch, g gate, t ols.Test) (row int) {
	columns, coefficients := g.columns(g.source), t.Coefficients()
	negated := s.Floats(g.rows())
	clear(negated)
	vec.Subtract(negated, columns, coefficients[len(coefficients)-len(columns):])
	levels := ols.NewBasis(g.rows(), t.Full.Excluded).Extend(s, g.steps).Fit(s, negated)
	if levels == nil {
		return 0
	}
	var product, squares, best float64
	for r, residual := range slices.Backward(t.FullResiduals(s)) {
		effect := -levels.Residuals[r]
		product, squares = product+effect*(effect+residual), squares+effect*effect
		if product > 0 && product*product > best*squares {
			row, best = r, product*product/squares
		}
	}
	return row
}

// intervalForF returns an approximate 95% interval. √F is near normal, with
// variance 1/q from its numerator and F/2·dof from its denominator. The first
// part is widened where the rows that carry the effect are the noisier ones.
func intervalForF(s *ols.Scratch, t ols.Test) (low, high float64) {
	q, dof := float64(len(t.Q)), float64(t.DOF)
	widening := max(1, t.Moments(s).TraceA/q/(t.Restricted.RSS/(dof+q)))
	root, half := math.Sqrt(t.F()), 1.96*math.Sqrt(widening/q+t.F()/(2*dof))
	return math.Pow(max(root-half, 0), 2), math.Pow(root+half, 2)
}
