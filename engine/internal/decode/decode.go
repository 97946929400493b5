// Package decode finds the heaviest simple paths in a directed graph whose
// edges all have positive weight.
//
// It runs Viterbi over the strongly connected components, from the sinks up,
// and searches the simple paths inside each component. That search is
// exponential, so it has a budget, and tries heavy edges first.
package decode

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// budget is the number of edges that all searches inside components may try.
// It covers a complete graph of eight nodes.
const budget = 1 << 21

// An Edge joins two different nodes, numbered from zero.
type Edge struct {
	From, To int
	Weight   float64
}

// A Path lists its edges by their index in the graph.
type Path struct {
	Edges []int
	Score float64
}

// Best returns up to count paths, best first, none of them part of a better
// one. Of parallel edges it uses the heaviest. It reports false if it ran out
// of budget, so that better paths may exist.
func Best(nodes int, edges []Edge, count int) (paths []Path, exhaustive bool) {
	d := newDecoder(nodes, edges, count)
	components := d.components()
	cyclic := 0
	for _, c := range components {
		if len(c) > 1 {
			cyclic += len(c)
		}
	}
	for _, c := range components {
		for _, v := range c {
			d.start, d.steps = v, budget/max(cyclic, 1)
			d.search(v, 0)
		}
	}
	all := slices.Concat(d.best...)
	slices.SortStableFunc(all, func(a, b Path) int { return cmp.Compare(b.Score, a.Score) })
	for _, p := range all {
		if len(paths) < count && !slices.ContainsFunc(paths, p.within) {
			paths = append(paths, p)
		}
	}
	return paths, !d.cut
}

func (p Path) within(other Path) bool {
	i := slices.Index(other.Edges, p.Edges[0])
	return i >= 0 && i+len(p.Edges) <= len(other.Edges) && slices.Equal(other.Edges[i:i+len(p.Edges)], p.Edges)
}

type decoder struct {
	edges     []Edge
	out       [][]int // edges by tail, heaviest first
	component []int
	count     int
	best      [][]Path // by first node: paths that cannot be continued
	cut       bool

	// The search in progress.
	start   int
	steps   int
	visited []bool
	prefix  []int
}

func newDecoder(nodes int, edges []Edge, count int) *decoder {
	d := &decoder{
		edges: edges, count: count, out: make([][]int, nodes), component: make([]int, nodes),
		best: make([][]Path, nodes), visited: make([]bool, nodes),
	}
	for i, e := range edges {
		d.out[e.From] = append(d.out[e.From], i)
	}
	for v, out := range d.out {
		slices.SortStableFunc(out, func(a, b int) int { return cmp.Compare(edges[b].Weight, edges[a].Weight) })
		d.out[v] = slices.DeleteFunc(out, func(e int) bool {
			parallel := d.visited[edges[e].To]
			d.visited[edges[e].To] = true
			return parallel
		})
		clear(d.visited)
	}
	return d
}

// components returns the strongly connected components, sinks first. Their
// order is otherwise arbitrary, and no result depends on it.
func (d *decoder) components() [][]int {
	g := simple.NewDirectedGraph()
	for _, e := range d.edges {
		g.SetEdge(simple.Edge{F: simple.Node(e.From), T: simple.Node(e.To)})
	}
	var components [][]int
	for c, nodes := range topo.TarjanSCC(g) {
		components = append(components, nil)
		for _, node := range nodes {
			components[c] = append(components[c], int(node.ID()))
			d.component[node.ID()] = c
		}
	}
	return components
}

// search continues the prefix, which ends at v, in every way. Past its budget
// it still finishes one greedy descent.
func (d *decoder) search(v int, score float64) {
	d.visited[v] = true
	descended, continued := false, false
	for _, e := range d.out[v] {
		d.steps--
		w := d.edges[e].To
		if d.visited[w] {
			continue
		}
		continued = true
		d.prefix = append(d.prefix, e)
		switch sum := score + d.edges[e].Weight; {
		case d.component[w] != d.component[v]:
			d.leave(w, sum)
		case descended && d.steps < 0:
			d.cut = true
		default:
			descended = true
			d.search(w, sum)
		}
		d.prefix = d.prefix[:len(d.prefix)-1]
	}
	if !continued && len(d.prefix) > 0 {
		d.offer(score, nil)
	}
	d.visited[v] = false
}

// leave joins the prefix to the best paths from w, in a finished component.
func (d *decoder) leave(w int, score float64) {
	if len(d.best[w]) == 0 {
		d.offer(score, nil)
	}
	for _, rest := range d.best[w] {
		d.offer(score+rest.Score, rest.Edges)
	}
}

func (d *decoder) offer(score float64, rest []int) {
	best := d.best[d.start]
	i := len(best)
	for i > 0 && best[i-1].Score < score {
		i--
	}
	if i < d.count {
		best = slices.Insert(best, i, Path{Edges: slices.Concat(d.prefix, rest), Score: score})
		d.best[d.start] = best[:min(len(best), d.count)]
	}
}
