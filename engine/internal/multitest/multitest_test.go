package multitest

import (
	"math"
	"math/rand/v2"
	"testing"
)

// With independent uniform p-values and no false null, BH rejects something with
// chance α exactly and Holm with at most α, whatever the weights.
func TestWeightedProceduresHoldTheirLevel(t *testing.T) {
	const alpha, rounds = 0.1, 20_000
	rng := rand.New(rand.NewPCG(1, 1))
	var f Family
	f.Add(4, 1)
	f.Add(12, 0.25)
	var bh, holm float64
	for range rounds {
		members := make([]Hypothesis, f.Size)
		for i := range members {
			members[i] = Hypothesis{rng.Float64(), 0.25}
			if i < 4 {
				members[i].Weight = 1
			}
		}
		least := Adjusted{1, 1, 1}
		for _, a := range f.Adjust(members) {
			least.BH, least.Holm = min(least.BH, a.BH), min(least.Holm, a.Holm)
		}
		if least.BH <= alpha {
			bh++
		}
		if least.Holm <= alpha {
			holm++
		}
	}
	if math.Abs(bh/rounds-alpha) > 0.006 || holm > bh || holm/rounds < 0.09 {
		t.Errorf("BH rejected in %v of rounds, Holm in %v", bh/rounds, holm/rounds)
	}
}

// The paper's p·m/rank gives 0.04 and 0.022 here, and would accept the weaker
// hypothesis at 0.03 but not the stronger.
func TestBHStepsUp(t *testing.T) {
	got := Family{Size: 4, Weight: 4}.Adjust([]Hypothesis{{0.011, 1}, {0.01, 1}})
	if got[0].BH != 0.022 || got[1].BH != 0.022 || got[0].Holm != 0.04 {
		t.Errorf("%+v", got)
	}
}
