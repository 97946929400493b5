package certs

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/slicecert/slicecert/engine"
)

// falsifications returns the gradient search's best at δ, random signs, and
// changes shaped like the residuals and the tested columns.
func falsifications(w *engine.Window, r *engine.Regression, set []int, delta float64, rng *rand.Rand) []map[int]engine.Series {
	at := attack{test: r, channels: set}
	at.descend(w, delta)
	out := []map[int]engine.Series{at.utilisation}
	random := make([]float64, len(r.Residuals))
	for t := range random {
		random[t] = rng.NormFloat64()
	}
	for _, shape := range [][]float64{random, r.Residuals, r.Q[0], r.Q[len(r.Q)-1]} {
		moved := map[int]engine.Series{}
		for _, k := range set {
			moved[k] = slices.Clone(w.Resources[k].Utilisation)
			for row, x := range shape {
				moved[k][w.Samples()-len(shape)+row] += math.Copysign(delta, x)
			}
		}
		out = append(out, moved)
	}
	return out
}

func TestNoFalsificationBeatsTheWorstCase(t *testing.T) {
	rng, informative := rand.New(rand.NewPCG(1, 1)), 0
	for seed, name := range []string{"plain", "heavy", "regimes", "exhaustion"} {
		w := scenario(t, name, uint64(seed)).Window
		a, _ := certify(t, w, engine.Options{})
		for _, r := range (adversary{Attribution: a}).kept(a.Path.Hops[0], func(*engine.Regression) bool { return true }) {
			for _, set := range [][]int{{0}, {1, 2}} {
				x, _ := r.Exposure(set)
				for _, delta := range []float64{1e-9, 1e-5, 1e-4, 1e-3} {
					worst := summarise(r).worstCase(r, x, delta)
					if worst.pRobust < 0.01 {
						informative++
					}
					for _, moved := range falsifications(w, r, set, delta, rng) {
						got := r.With(moved)
						s := got.RSSR - got.RSSU
						if f := s / float64(len(got.Q)) / (got.RSSU / float64(got.DOF)); f < worst.f || got.Tail(s) > worst.pRobust || math.Sqrt(got.RSSR) < worst.rootRSSR {
							t.Errorf("%s, δ=%v: F = %v and p = %v, past the bounds %+v", name, delta, f, got.Tail(s), worst)
						}
					}
				}
			}
		}
	}
	if informative < 20 {
		t.Errorf("only %d bounds said anything", informative)
	}
}

func TestTheChiSquareBoundHoldsAndIsNearlyTight(t *testing.T) {
	for _, nu := range []float64{1, 1.5, 2, 4.7, 5, 30} {
		for x := 0.5; x < 20; x *= 1.2 {
			bound := chiSquareTailBound(nu, x)
			for _, more := range []float64{1, 1.01, 1.5, 10} {
				if exact := (distuv.ChiSquared{K: nu * more}).Survival(nu * more * x); exact > bound || (more == 1 && x > 5 && bound > 2*exact) {
					t.Errorf("ν=%v·%v, x=%v: bound %v, exact %v", nu, more, x, bound, exact)
				}
			}
		}
	}
}

func TestNoSearchInsideTheRadiusErasesAHop(t *testing.T) {
	proved, windows := 0, 0
	for _, name := range []string{"plain", "heavy", "onset", "regimes", "exhaustion"} {
		for seed := range uint64(4) {
			a, _ := certify(t, scenario(t, name, 200_000+seed).Window, engine.Options{})
			adv, _ := newAdversary(a, 1+int(seed%2))
			set, err := Compute(t.Context(), a, Options{Channels: adv.channels})
			if windows++; err != nil || set.Breakdown.Proved == 0 {
				continue
			}
			proved++
			if witness, err := adv.searchAt(t.Context(), adv.attacks(), set.Breakdown.Proved); witness != nil || err != nil {
				t.Errorf("%s, seed %d: a hop was erased within %v (%v)", name, seed, set.Breakdown.Proved, err)
			}
		}
	}
	if proved < windows*8/10 {
		t.Errorf("a radius was proved for %d of %d paths", proved, windows)
	}
}

func TestAWitnessIsReplayedAndAFalseOneRefused(t *testing.T) {
	w := scenario(t, "plain", 3).Window
	a, _ := certify(t, w, engine.Options{})
	witness, err := SearchWitness(t.Context(), a, 0)
	if err != nil {
		t.Fatal(err)
	}
	set, err := Compute(t.Context(), a, Options{Witness: witness})
	if err != nil {
		t.Fatal(err)
	}
	if c := set.Breakdown; c.WitnessSearch != "found" || !(0 < c.Proved && c.Proved < *c.Witness && *c.Witness < 0.15) {
		t.Fatalf("%+v", c)
	}
	u := w.Resources[0].Utilisation
	for name, bad := range map[string]map[string]engine.Series{
		"harmless": {"cpu": u}, "unknown": {"disk": u}, "short": {"cpu": u[1:]}, "two": {"cpu": u, "memory": u},
		"gap": {"cpu": append(engine.Series{math.NaN()}, u[1:]...)},
	} {
		_, err := Compute(t.Context(), a, Options{Witness: &Witness{bad}})
		if _, ok := errors.AsType[*engine.InputError](err); !ok {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// An adversary can hide a copy of the source in a constant or collinear channel,
// at any scale.
func TestDegenerateResourcesGetNoRadius(t *testing.T) {
	for name, spoil := range map[string]func(u, other engine.Series){
		"constant":  func(u, _ engine.Series) { clear(u) },
		"collinear": func(u, other engine.Series) { copy(u, other) },
	} {
		w := scenario(t, "plain", 3).Window
		spoil(w.Resources[2].Utilisation, w.Resources[1].Utilisation)
		// In da-gc/2 the hops are counter-free, which holds without a radius.
		for version, status := range map[string]Status{engine.MethodVersion: Vacuous, engine.DefaultMethod: Holds} {
			if a, set := certify(t, w, engine.Options{Version: version}); a.Outcome != engine.Attributed || set.Breakdown.Status != status || set.Breakdown.Proved != 0 {
				t.Errorf("%s, %s: %s, %+v", name, version, a.Outcome, set.Breakdown)
			}
		}
	}
}

func TestSecondReadings(t *testing.T) {
	w := scenario(t, "plain", 3).Window
	for k := range w.Resources {
		w.Resources[k].SecondReading = slices.Clone(w.Resources[k].Utilisation)
	}
	w.Resources[1].SecondReading[10] -= 0.25
	w.Resources[2].SecondReading[10] = math.NaN()
	_, set := certify(t, w, engine.Options{})
	got := set.Breakdown.SecondReadings
	got[1].Gap = math.Round(got[1].Gap*1e9) / 1e9
	if want := []SecondReading{{"cpu", 0, 300, true}, {"memory", 0.25, 300, false}, {"network", 0, 299, false}}; !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}
