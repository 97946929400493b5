package decode

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// everyPath lists all simple paths, best first.
func everyPath(edges []Edge) (all []Path) {
	var grow func(p Path, visited []int)
	grow = func(p Path, visited []int) {
		for i, e := range edges {
			if visited == nil {
				grow(Path{}, []int{e.From})
			} else if e.From == visited[len(visited)-1] && !slices.Contains(visited, e.To) {
				longer := Path{append(slices.Clone(p.Edges), i), p.Score + e.Weight}
				all = append(all, longer)
				grow(longer, append(slices.Clone(visited), e.To))
			}
		}
	}
	grow(Path{}, nil)
	slices.SortFunc(all, func(a, b Path) int { return cmp.Compare(b.Score, a.Score) })
	return all
}

func randomGraph(rng *rand.Rand, nodes int, density float64) (edges []Edge) {
	for from := range nodes {
		for to := range nodes {
			if from != to && rng.Float64() < density {
				edges = append(edges, Edge{from, to, 0.01 + rng.Float64()})
			}
		}
	}
	return edges
}

func TestBestAgreesWithListingEveryPath(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		nodes := 2 + rng.IntN(7)
		edges := randomGraph(rng, nodes, 0.45*rng.Float64())
		var want []Path
		for _, p := range everyPath(edges) {
			if len(want) < 4 && !slices.ContainsFunc(want, p.within) {
				want = append(want, p)
			}
		}
		got, exhaustive := Best(nodes, edges, 4)
		same := func(a, b Path) bool { return slices.Equal(a.Edges, b.Edges) && math.Abs(a.Score-b.Score) < 1e-12 }
		if !exhaustive || !slices.EqualFunc(got, want, same) {
			t.Fatalf("edges %v: got %v, want %v", edges, got, want)
		}
	}
}

func TestTheHeavierOfParallelEdgesIsUsed(t *testing.T) {
	got, _ := Best(3, []Edge{{0, 1, 1}, {0, 1, 2}, {1, 2, 1}}, 4)
	if len(got) != 1 || !slices.Equal(got[0].Edges, []int{1, 2}) {
		t.Errorf("got %v", got)
	}
}

func TestADenseGraphIsCutShortAndSaysSo(t *testing.T) {
	for nodes, want := range map[int]bool{8: true, 120: false} {
		got, exhaustive := Best(nodes, randomGraph(rand.New(rand.NewPCG(2, 2)), nodes, 1), 1)
		if exhaustive != want || len(got[0].Edges) != nodes-1 {
			t.Errorf("%d nodes: exhaustive is %v, with %d hops", nodes, exhaustive, len(got[0].Edges))
		}
	}
}

// BenchmarkComplete decodes the densest graph that a window can give.
func BenchmarkComplete(b *testing.B) {
	edges := randomGraph(rand.New(rand.NewPCG(2, 2)), 500, 1)
	for b.Loop() {
		Best(500, edges, 4)
	}
}
