package engine

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// white returns a window of unrelated slices that all hold the CPU.
func white(seed uint64, count int) *Window {
	w, rng := chain(seed, count, 300, 0), rand.New(rand.NewPCG(seed, 11))
	for i := range w.Slices {
		fill(series(w, i), func(int) float64 { return rng.NormFloat64() })
		w.Slices[i].Allocation = map[string]Series{"cpu": {1 / float64(count)}}
	}
	return w
}

// move adds gain times x, lag samples late, to y.
func move(y, x Series, gain float64, lag int) {
	for t := lag; t < len(y); t++ {
		y[t] += gain * x[t-lag]
	}
}

// Slices s0 and s1 both move s2, and s3 a sample later. Given either one of
// them, s2 still predicts s3.
func TestTwoCommonCausesMakeNoLink(t *testing.T) {
	linked := 0
	for seed := range uint64(40) {
		w := white(seed, 4)
		for cause := range 2 {
			move(series(w, 2), series(w, cause), 1, 1)
			move(series(w, 3), series(w, cause), 1, 2)
		}
		links := attribute(t, w, Options{}).Links
		if slices.ContainsFunc(links, func(l Link) bool { return l.From == "s2" && l.To == "s3" }) {
			linked++
		}
		if !slices.ContainsFunc(links, func(l Link) bool { return l.From == "s0" && l.To == "s2" }) {
			t.Errorf("seed %d: a true link is missing from %+v", seed, links)
		}
	}
	if linked > 3 {
		t.Errorf("s2 → s3 was accepted in %d of 40 windows", linked)
	}
}

func TestAHopThatRestsOnTheSameSampleIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		window      func(seed uint64) *Window
		least, most int
	}{
		"two slices that only load the CPU": {func(seed uint64) *Window {
			w := white(seed, 3)
			move(w.Resources[0].Utilisation, series(w, 0), 0.03, 1)
			move(w.Resources[0].Utilisation, series(w, 1), 0.03, 0)
			return w
		}, 38, 40},
		"direct hops":              {func(seed uint64) *Window { return chain(seed, 6, 300, 3) }, 0, 2},
		"a hop through a resource": {func(seed uint64) *Window { w := white(seed, 3); starve(w); return w }, 0, 2},
	} {
		paths, named := 0, 0
		for seed := range uint64(40) {
			a := attribute(t, c.window(seed), Options{})
			if len(a.Path.Hops) > 0 {
				paths++
			}
			if slices.ContainsFunc(a.Warnings, func(w Warning) bool { return w.Code == "same_sample_hop" }) {
				named++
			}
		}
		if paths < 38 || named < c.least || named > c.most {
			t.Errorf("%s: %d paths and %d warnings in 40 windows", name, paths, named)
		}
	}
}

// starve makes s0 load the CPU, which s1 feels within the same sample.
func starve(w *Window) {
	move(w.Resources[0].Utilisation, series(w, 0), 0.03, 1)
	move(series(w, 1), w.Resources[0].Utilisation, 20, 0)
}
