package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/multitest"
	"github.com/slicecert/slicecert/engine/internal/study"
)

// A graph holds the accepted links, most significant first.
type graph struct {
	window *Window
	theta  Theta
	// phi maps the F of a link's first test into [0, 1].
	phi   func(c *study.Candidate, f float64) float64
	links []*link
}

// A link is an accepted candidate.
type link struct {
	Link
	tested *study.Candidate
	// earliest is the sample of Onset.Earliest, or 0.
	earliest int
}

func candidates(links []*link) []*study.Candidate {
	out := make([]*study.Candidate, len(links))
	for i, l := range links {
		out[i] = l.tested
	}
	return out
}

// accept adjusts over the whole family, and keeps the links that BH accepts.
func accept(a *analysis) *graph {
	g := &graph{window: a.window, theta: a.options.Model.Theta, phi: newPhi(a.data, a.found)}
	members := make([]multitest.Hypothesis, len(a.found.Candidates))
	for i, c := range a.found.Candidates {
		members[i] = multitest.Hypothesis{P: c.P, Weight: c.Weight}
	}
	contention := newContention(a.window, g.theta)
	for i, p := range a.found.Family.Adjust(members) {
		if p.BH > a.options.Alpha {
			continue
		}
		c := &a.found.Candidates[i]
		l := Link{
			From: a.id(c.From), To: a.id(c.To), Kind: LinkKind(c.Kind), Doubt: c.Doubt, F: c.F, P: c.P, Weight: c.Weight, PBH: p.BH, PBY: p.BY, PHolm: p.Holm,
			Phi: g.phi(c, c.F), Rho: contention.rho(c.From, c.To),
		}
		if l.Gamma = g.theta.fuse(l.Phi, l.Rho); c.Via != study.NoResource {
			l.Via = a.window.Resources[c.Via].Name
		}
		g.links = append(g.links, &link{Link: l, tested: c})
	}
	slices.SortStableFunc(g.links, func(x, y *link) int { return cmp.Compare(x.order(), y.order()) })
	return g
}

// order is the link's p-value. Slices that overused together share one test, so a load link's is
// rounded, or each processor would break those ties in its own way.
func (l *link) order() float64 {
	if l.Kind == LoadLink {
		return math.Exp(float64(float32(math.Log(l.P))))
	}
	return l.P
}

// find returns the accepted link with l's ends, kind and resource, or nil.
func (g *graph) find(l Link) *link {
	for _, c := range g.links {
		if c.From == l.From && c.To == l.To && c.Kind == l.Kind && c.Via == l.Via {
			return c
		}
	}
	return nil
}

func (t Theta) fuse(phi, rho float64) float64 { return t.Omega*phi + (1-t.Omega)*rho }

// phiMidpoint returns the F at which the robust profile's φ is one half. It is
// 10 for five tested columns, and follows F's critical value for other numbers, so
// that one model serves them all.
func phiMidpoint(columns int) float64 { return 4 + 30/float64(columns) }

// newPhi returns the profile's φ. The paper scales by the window's smallest and
// largest F, so that one strong pair pushes all other links towards zero.
func newPhi(d *study.Data, found *study.Findings) func(*study.Candidate, float64) float64 {
	if !d.Paper {
		return func(c *study.Candidate, f float64) float64 {
			first := c.Parts[0].Tests[0]
			return f / (f + phiMidpoint(len(first.Columns(first.Tested...))))
		}
	}
	lowest, highest := math.Inf(1), 0.0
	for _, hs := range found.Direct {
		for _, h := range hs.Kept {
			lowest, highest = min(lowest, h.F), max(highest, h.F)
		}
	}
	return func(_ *study.Candidate, f float64) float64 {
		switch {
		case f >= highest:
			return 1
		case f <= lowest:
			return 0
		}
		return (f - lowest) / (highest - lowest)
	}
}
