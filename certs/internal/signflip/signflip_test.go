package signflip

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

func columns(rng *rand.Rand, count, n int) [][]float64 {
	g := make([][]float64, count)
	for k := range g {
		for range n {
			g[k] = append(g[k], rng.NormFloat64())
		}
	}
	return g
}

func TestDrawAgreesWithAddingEachRow(t *testing.T) {
	const count = 50
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 7, 8, 63, 64, 65, 295} {
		g, source := columns(rng, 1+rng.IntN(20), n), rand.NewPCG(2, 3)
		words := make([]uint64, count*(n+63)/64+count)
		for i := range words {
			words[i] = source.Uint64()
		}
		want := make([]float64, count)
		for d := range want {
			for _, column := range g {
				var sum float64
				for r, x := range column {
					sum += x * (2*float64(words[count*(r/64)+d]>>(r%64)&1) - 1)
				}
				want[d] += sum * sum
			}
		}
		if got := new(workspace).draw(rand.NewPCG(2, 3), g, count); !floats.EqualApprox(got, want, 1e-4) {
			t.Errorf("%d rows: got %v, want %v", n, got, want)
		}
	}
}

func TestDistanceAgreesWithCheckingEveryDraw(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, n := range []int{1, 3, 12, 300} {
		for _, count := range []int{1, 2, 4096} {
			g := columns(rng, 5, n)
			draws := new(workspace).draw(rand.NewPCG(5, 6), g, count)
			tail := func(s float64) float64 { return distuv.ChiSquared{K: 5}.Survival(s / float64(n)) }
			var want float64
			for i, s := range slices.Sorted(slices.Values(draws)) {
				want = max(want, 1-tail(s)-float64(i)/float64(count), float64(i+1)/float64(count)-1+tail(s))
			}
			if got := Distance(rand.NewPCG(5, 6), g, count, tail); math.Abs(got-want) > 1e-12 {
				t.Errorf("%d rows, %d draws: got %v, want %v", n, count, got, want)
			}
		}
	}
}

func TestPortableKernelsAgreeExactly(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	var tables [4][256]vector
	for b := range tables {
		fill(&tables[b], columns(rng, lanes, 8), 0)
	}
	signs := []uint64{rng.Uint64(), rng.Uint64(), 0, math.MaxUint64}
	got, want := make([]vector, len(signs)), make([]vector, len(signs))
	add(got, tables[0][:], &tables[1][9])
	addGo(want, tables[0][:], &tables[1][9])
	for _, shift := range []uint64{0, 32} {
		lookUp(got, signs, shift, &tables)
		lookUpGo(want, signs, shift, &tables)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
