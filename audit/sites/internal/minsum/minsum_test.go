package minsum

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
)

// draw deals hops among some slices to three sites. Times are small whole numbers.
func draw(rng *rand.Rand, slices, hops int, costs int64) []Site {
	sites := make([]Site, 3)
	for s := range sites {
		sites[s].ClockError = []float64{0, 0, 1, 2, math.Inf(1)}[rng.IntN(5)]
	}
	for range hops {
		from, site, began := rng.IntN(slices), &sites[rng.IntN(len(sites))], float64(rng.IntN(10))
		to := (from + 1 + rng.IntN(slices-1)) % slices
		site.Hops = append(site.Hops, Hop{strconv.Itoa(from), strconv.Itoa(to), -1 - rng.Int64N(costs), began, began + float64(rng.IntN(4))})
	}
	return sites
}

// inOrder is the definition: no hop surely began before any earlier one. Clock errors count
// unless the path stays at one site between the two.
func inOrder(sites []Site, steps []Step) bool {
	for i, first := range steps {
		left, slack := false, 0.0
		for _, later := range steps[i+1:] {
			if left = left || later.Site != first.Site; left {
				slack = sites[first.Site].ClockError + sites[later.Site].ClockError
			}
			if sites[later.Site].Hops[later.Hop].Latest+slack < sites[first.Site].Hops[first.Hop].Earliest {
				return false
			}
		}
	}
	return true
}

// bruteForce returns the least cost of all simple paths in order that continue a prefix.
func bruteForce(sites []Site, prefix []Step, visited []string) (best int64) {
	for s, site := range sites {
		for h, hop := range site.Hops {
			on := visited
			if len(on) == 0 {
				on = []string{hop.From}
			}
			steps := append(slices.Clone(prefix), Step{s, h})
			if hop.From == on[len(on)-1] && !slices.Contains(on, hop.To) && inOrder(sites, steps) {
				best = min(best, hop.Cost+bruteForce(sites, steps, append(slices.Clone(on), hop.To)))
			}
		}
	}
	return best
}

// check demands that the path is a chain in order, costs what it says, and repeats no slice.
func check(t *testing.T, sites []Site, p Path) {
	t.Helper()
	seen, at, cost := map[string]bool{}, sites[p.Steps[0].Site].Hops[p.Steps[0].Hop].From, int64(0)
	for _, s := range p.Steps {
		hop := sites[s.Site].Hops[s.Hop]
		if hop.From != at || seen[hop.To] {
			t.Fatalf("%v is no simple path in %v", p, sites)
		}
		seen[at], at, cost = true, hop.To, cost+hop.Cost
	}
	if cost != p.Cost || !inOrder(sites, p.Steps) {
		t.Fatalf("%v is out of order, or costs %d, in %v", p, cost, sites)
	}
}

func TestBestAgreesWithBruteForce(t *testing.T) {
	for seed := range uint64(2000) {
		rng := rand.New(rand.NewPCG(seed, 0))
		sites := draw(rng, 3+rng.IntN(6), 1+rng.IntN(22), 9)
		path, exhaustive := Best(sites)
		if want := bruteForce(sites, nil, nil); path.Cost != want || !exhaustive {
			t.Fatalf("seed %d: got %v, want the cost %d, in %v", seed, path, want, sites)
		}
		check(t, sites, path)
		if again, _ := Best(sites); !reflect.DeepEqual(path, again) {
			t.Fatalf("seed %d: a tie was broken in two ways", seed)
		}
	}
}

func TestClockErrorsAddUp(t *testing.T) {
	for _, c := range []struct {
		first, second float64
		hops          int
	}{{0, 0, 1}, {2, 2, 1}, {2, 3, 2}, {0, math.Inf(1), 2}} {
		path, _ := Best([]Site{{[]Hop{{"a", "b", -1, 10, 11}}, c.first}, {[]Hop{{"b", "c", -1, 4, 5}}, c.second}})
		if len(path.Steps) != c.hops {
			t.Errorf("%+v: got %v", c, path)
		}
	}
}

func TestPastTheBudgetThereIsStillAPath(t *testing.T) {
	const count = 60
	site := Site{}
	for i := range count * count {
		if i/count != i%count {
			site.Hops = append(site.Hops, Hop{From: fmt.Sprint(i / count), To: fmt.Sprint(i % count), Cost: -int64(1 + i%7)})
		}
	}
	path, exhaustive := Best([]Site{site})
	if check(t, []Site{site}, path); exhaustive || len(path.Steps) < count/4 {
		t.Errorf("exhaustive is %v, with %d steps", exhaustive, len(path.Steps))
	}
}
