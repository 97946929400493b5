package engine

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func hasVia(l Link) bool { return l.Via != "" }

// drive makes slice s0 move the CPU, and with it every other slice that follows
// the CPU.
func drive(w *Window) {
	var level float64
	effects := make([]float64, len(w.Slices))
	for t := 1; t < w.Samples(); t++ {
		level = 0.5*level + 0.012*series(w, 0)[t-1]
		w.Resources[0].Utilisation[t] = min(w.Resources[0].Utilisation[t]+level, 1)
		for i := 2; i < len(w.Slices); i += 2 {
			effects[i] = 0.4*effects[i] + 15*level
			series(w, i)[t] += effects[i]
		}
	}
}

func TestAnAttackThroughAResourceIsFound(t *testing.T) {
	found := 0
	for seed := range uint64(40) {
		w := chain(seed, 10, 300, 0)
		drive(w)
		a := attribute(t, w, Options{})
		if len(a.Path.Hops) > 0 && a.Path.Hops[0].From == "s0" && a.Path.Hops[0].Via == "cpu" && a.Path.Hops[0].Weight == 1./16 {
			found++
		}
		if slices.ContainsFunc(a.Links, func(l Link) bool { return hasVia(l) && index(l.To)%2 != slices.Index(a.Window.Resources, l.Via) }) {
			t.Errorf("seed %d: a hop ends at a slice with no share: %+v", seed, a.Links)
		}
	}
	if found < 36 {
		t.Errorf("found in %d of 40 windows", found)
	}
}

func TestAFollowerIsNotNamedAsTheDriver(t *testing.T) {
	for _, noise := range []float64{0, 0.02, 0.05} {
		named := 0
		for seed := range uint64(100) {
			w, rng := chain(seed, 10, 300, 0), rand.New(rand.NewPCG(seed, 9))
			for _, r := range w.Resources {
				fill(r.Utilisation, func(t int) float64 { return min(r.Utilisation[t]+noise*rng.NormFloat64(), 1) })
			}
			if slices.ContainsFunc(attribute(t, w, Options{}).Links, hasVia) {
				named++
			}
		}
		if named > 3 {
			t.Errorf("counter noise %v: a driver was named in %d of 100 windows", noise, named)
		}
	}
}
