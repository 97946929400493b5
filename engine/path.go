package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/decode"
	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
)

const (
	maxRunnersUp = 3
	// A culprit's path prefers a victim with a Holm-adjusted p of at most firmVictim, and
	// takes none above fairLink if it has a choice. Nor does a path of spread links.
	firmVictim, fairLink = 0.01, 0.05
	// culpritWeight outweighs any chain of other links, and victimStep is too small to matter
	// but among victims from which none leads on.
	culpritWeight, victimStep = 1e6, 1e-6
)

// A scoredPath is a path that the decoder found.
type scoredPath struct {
	hops  []*link
	score float64
}

func (c scoredPath) slices() []string {
	ids := []string{c.hops[0].From}
	for _, l := range c.hops {
		ids = append(ids, l.To)
	}
	return ids
}

// decode returns the best paths under the given strengths. A path scores
// Σ log(Γ/τ_causal), so that every hop adds to it; under the paper's ∏Γ a single hop
// would always win. If there is a culprit, the path starts with one of its load links.
func (g *graph) decode(strength func(Link) float64) (paths []scoredPath, exhaustive bool) {
	links := g.openings()
	var edges []decode.Edge
	for rank, l := range links {
		edges = append(edges, decode.Edge{From: l.tested.From, To: l.tested.To, Weight: culpritWeight - victimStep*float64(rank)})
	}
	openings, mayJoin := len(links), g.mayJoin(links)
	for _, l := range g.links {
		if gamma := strength(l.Link); gamma > g.theta.TauCausal && mayJoin(l) {
			edges = append(edges, decode.Edge{From: l.tested.From, To: l.tested.To, Weight: math.Log(gamma / g.theta.TauCausal)})
			links = append(links, l)
		}
	}
	best, exhaustive := decode.Best(len(g.window.Slices), edges, 1+maxRunnersUp)
	for _, p := range best {
		path := scoredPath{score: p.Score}
		for _, e := range p.Edges {
			path.hops = append(path.hops, links[e])
		}
		if p.Edges[0] < openings {
			path.score -= edges[p.Edges[0]].Weight
		}
		// The culprit's other victims are no rival paths, and nor is one without the culprit.
		if openings == 0 || len(paths) == 0 || p.Edges[0] < openings && len(p.Edges) > 1 {
			paths = append(paths, path)
		}
	}
	return paths, exhaustive
}

// mayJoin returns a test for the links that can be on the path besides an opening. Where use
// shows the attack, a signal link in doubt does not lengthen it.
func (g *graph) mayJoin(openings []*link) func(*link) bool {
	switch {
	case len(openings) > 0:
		culprit := openings[0].From
		return func(l *link) bool {
			return l.Kind == SignalLink && l.Doubt == "" && l.From != culprit && l.To != culprit
		}
	case slices.ContainsFunc(g.links, func(l *link) bool { return l.Kind == SpreadLink }):
		return func(l *link) bool { return l.Kind == SpreadLink || l.Doubt == "" && l.PHolm <= fairLink }
	}
	return func(*link) bool { return true }
}

// openings returns the load links that the path may start with, the worst-hit firm victim's first.
func (g *graph) openings() []*link {
	loads := g.loads()
	if len(loads) == 0 {
		return nil
	}
	// Beyond firmVictim, a smaller p comes before a worse harm.
	slices.SortStableFunc(loads[0], func(x, y *link) int { return cmp.Compare(max(x.PHolm, firmVictim), max(y.PHolm, firmVictim)) })
	return slices.DeleteFunc(loads[0], func(l *link) bool { return l.PHolm > max(loads[0][0].PHolm, fairLink) })
}

// outline returns the path without its hops' lags, times and intervals.
func (g *graph) outline(strength func(Link) float64) (path Path, hops []*link) {
	paths, exhaustive := g.decode(strength)
	path = Path{Slices: []string{}, Hops: []Hop{}, Exhaustive: exhaustive, RunnersUp: []Alternative{}, Affected: []string{}}
	if len(paths) == 0 {
		return path, nil
	}
	hops = paths[0].hops
	path.Slices, path.Score, path.Affected = paths[0].slices(), paths[0].score, g.affected(hops)
	for _, l := range hops {
		path.Hops = append(path.Hops, Hop{Link: l.Link})
	}
	for _, p := range paths[1:] {
		path.RunnersUp = append(path.RunnersUp, Alternative{Slices: p.slices(), Score: p.score})
	}
	return path, hops
}

// affected returns the slices off the path that accepted links lead to from it.
func (g *graph) affected(hops []*link) []string {
	next := make([][]int, len(g.window.Slices))
	for _, l := range g.links {
		next[l.tested.From] = append(next[l.tested.From], l.tested.To)
	}
	reached := []int{hops[0].tested.From}
	for _, l := range hops {
		reached = append(reached, l.tested.To)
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
	for _, i := range slices.Sorted(slices.Values(reached[len(hops)+1:])) {
		ids = append(ids, g.window.Slices[i].ID)
	}
	return ids
}

// path decodes the best path, and gives each hop its lag, time and interval.
func (g *graph) path() (Path, []*link) {
	path, hops := g.outline(func(l Link) float64 { return l.Gamma })
	s := ols.NewScratch()
	defer s.Release()
	reached := 0
	for h, l := range hops {
		hop := &path.Hops[h]
		onset := g.measure(s, hop, l.tested)
		reached = min(max(onset, l.earliest, reached+hop.Lag), g.window.Samples()-1)
		hop.LagMS, hop.Time = float64(hop.Lag)*g.window.IntervalMS, g.window.TimeAt(reached)
	}
	return path, hops
}

// measure sets the hop's lag and interval, and returns the sample at which it began.
func (g *graph) measure(s *ols.Scratch, hop *Hop, c *study.Candidate) (onset int) {
	for k, part := range c.Parts {
		s.Reset()
		test := part.Tests[0]
		t, _ := test.Run(s)
		lag := test.StrongestLag(s, t)
		if hop.Lag += lag; k == 0 {
			onset = test.FirstActiveSample(s, t)
		} else {
			onset += lag
		}
		if part.F == hop.F {
			low, high := granger.IntervalForF(s, t)
			hop.GammaLow, hop.GammaHigh = g.theta.fuse(g.phi(c, low), hop.Rho), g.theta.fuse(g.phi(c, high), hop.Rho)
		}
	}
	if c.Overuse != nil {
		return c.Overuse.Onset
	}
	return onset
}
