package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// Each oddity makes da-gc/1 accept a link between slices that have none. da-gc/2 must refuse
// the link, or name its doubt.
func TestOrdinaryOdditiesGiveNoUndoubtedLink(t *testing.T) {
	each := func(w *Window, add func(i, t int) float64) {
		for i := range w.Slices {
			fill(series(w, i), func(t int) float64 { return series(w, i)[t] + add(i, t) })
		}
	}
	for name, spoil := range map[string]func(w *Window, rng *rand.Rand){
		"a hidden load": func(w *Window, rng *rand.Rand) {
			load := make(Series, w.Samples())
			fill(load[1:], func(t int) float64 { return 0.9*load[t] + 0.5*rng.NormFloat64() })
			each(w, func(_, t int) float64 { return load[t] })
		},
		"two timers": func(w *Window, _ *rand.Rand) {
			each(w, func(i, t int) float64 { return 5 * float64(1-min((t+30-2*i)%30, 1)) })
		},
		"a cycle": func(w *Window, _ *rand.Rand) {
			each(w, func(i, t int) float64 { return math.Sin(float64(t+i) / 7.3) })
		},
	} {
		misled := map[string]int{}
		for seed := range uint64(12) {
			w := chain(seed, 4, 1000, 0)
			spoil(w, rand.New(rand.NewPCG(seed, 3)))
			for _, version := range Methods() {
				links := attribute(t, w, Options{Version: version}).Links
				if slices.ContainsFunc(links, func(l Link) bool { return l.PHolm <= 0.01 && l.Doubt == "" && l.Via == "" }) {
					misled[version]++
				}
			}
		}
		if misled[MethodVersion] < 3 || misled[DefaultMethod] > 1 {
			t.Errorf("%s: of 12 windows, these misled each version: %v", name, misled)
		}
	}
}

func TestADoubtNamesItsCause(t *testing.T) {
	for doubt, spoil := range map[string]func(w *Window){
		"":                       func(w *Window) { w.ClockErrorMS = new(199.0) },
		"lag_within_clock_error": func(w *Window) { w.ClockErrorMS = new(200.0) },
		"common_period": func(w *Window) {
			for t := 10; t < 398; t += 25 {
				series(w, 0)[t] += 8
				series(w, 1)[t+2] += 8
			}
		},
		"same_sample_correlation": func(w *Window) { move(series(w, 1), series(w, 0), 0.6, 0) },
		"constant_sum": func(w *Window) {
			fill(series(w, 2), func(t int) float64 { return 100 - series(w, 0)[t] - series(w, 1)[t] })
		},
		"repeated_samples": func(w *Window) {
			for t := 1; t < 399; t += 2 {
				series(w, 0)[t] = (series(w, 0)[t-1] + series(w, 0)[t+1]) / 2
			}
		},
		"no_resources": func(w *Window) { clear(w.Resources[0].Utilisation); clear(w.Resources[1].Utilisation) },
	} {
		w := chain(1, 3, 400, 1)
		spoil(w)
		a := attribute(t, w, Options{})
		at := slices.IndexFunc(a.Links, func(l Link) bool { return l.From == "s0" && l.To == "s1" && l.Via == "" })
		if doubt == "constant_sum" && at < 0 && warned(a, doubt) {
			continue // The third share can explain the link away.
		}
		if at < 0 || a.Links[at].Doubt != doubt || doubt != "" && !warned(a, doubt) {
			t.Errorf("%q: links %+v, warnings %+v", doubt, a.Links, a.Warnings)
		}
	}
}
