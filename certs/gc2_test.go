package certs

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func TestNoCounterAltersTheCounterFreeLinks(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, name := range []string{"plain", "regimes", "exhaustion", "chain"} {
		w := scenario(t, name, 1).Window
		_, before := certify(t, w, engine.Options{})
		fill := []func() float64{rng.Float64, func() float64 { return 0.5 }, math.NaN}
		for k, r := range w.Resources {
			for i := range r.Utilisation {
				r.Utilisation[i] = fill[k]()
			}
		}
		_, after := certify(t, w, engine.Options{})
		if want := before.Breakdown.CounterFree; len(want) == 0 || !slices.Equal(after.Breakdown.CounterFree, want) {
			t.Errorf("%s: %v became %v", name, want, after.Breakdown.CounterFree)
		}
	}
}

func TestMostTrueHopsAreCounterFree(t *testing.T) {
	var hops, listed, right int
	for _, name := range simulate.Families() {
		for seed := range uint64(12) {
			s := scenario(t, name, 200_000+seed)
			_, set := certify(t, s.Window, engine.Options{})
			hops, listed = hops+len(s.Links), listed+len(set.Breakdown.CounterFree)
			for _, l := range set.Breakdown.CounterFree {
				if slices.Contains(s.Links, simulate.Link{From: l.From, To: l.To}) {
					right++
				}
			}
		}
	}
	if 10*right < 9*hops || 20*(listed-right) > listed {
		t.Errorf("%d of %d hops are among the %d listed", right, hops, listed)
	}
}

// The other slices are a noisy stand-in for the load, which a long window must not take for links.
func TestALongWindowBacksNoFalseHopWithoutTheCounters(t *testing.T) {
	for oddity, samples := range map[string]int{"constant-counter": 1000, "early-clock": 6000} {
		for seed := range uint64(4) {
			config, _ := simulate.Named(oddity)
			config.Slices, config.Samples = 15, samples
			s, err := simulate.Run(config, seed)
			if err != nil {
				t.Fatal(err)
			}
			a, set := certify(t, s.Window, engine.Options{})
			if len(a.Path.Hops) == 0 || set.FDR.Status == Holds || len(set.Breakdown.CounterFree) > 0 {
				t.Errorf("%s, seed %d: the path is %v, fdr %s, and these are counter-free: %v", oddity, seed, a.Path.Slices, set.FDR.Status, set.Breakdown.CounterFree)
			}
		}
	}
}

// None of these windows has an attack, and the promise is one firm path in a hundred.
func TestOrdinaryDataSeldomGivesAFirmPath(t *testing.T) {
	firm := map[string]int{}
	for _, name := range []string{"skewed", "threshold", "queueing", "noisy-counter", "timers", "shares", "cycles", "trend", "interpolated", "hidden-load", "constant-counter"} {
		config, err := simulate.Named(name)
		if err != nil {
			t.Fatal(err)
		}
		config.Slices, config.Samples = 4, 1000
		before := firm[engine.DefaultMethod]
		for seed := range uint64(15) {
			s, err := simulate.Run(config, 200_000+seed)
			if err != nil {
				t.Fatal(err)
			}
			for _, version := range engine.Methods() {
				if _, set := certify(t, s.Window, engine.Options{Version: version}); set.FDR.Status == Holds && set.FDR.PathError <= 0.01 {
					firm[version]++
				}
			}
		}
		if n := firm[engine.DefaultMethod] - before; n > 1 {
			t.Errorf("%s: %d of 15 windows have a firm path", name, n)
		}
	}
	if firm[engine.MethodVersion] < 30 || firm[engine.DefaultMethod] > 3 {
		t.Errorf("firm paths in 165 windows: %v", firm)
	}
}

func TestAFramedSliceGetsNoErrorBound(t *testing.T) {
	for seed := range uint64(10) {
		a, set := certify(t, scenario(t, "framed", seed).Window, engine.Options{})
		if a.Outcome != engine.Attributed || set.FDR.Status != Fails || set.Breakdown.Status == Holds || set.FDR.FailedChecks[0].Check != "counter_dependent" {
			t.Errorf("seed %d: %s, %+v, %+v", seed, a.Outcome, set.FDR, set.Breakdown.Statement)
		}
	}
}

func TestARadiusBelowTheResolutionIsVacuous(t *testing.T) {
	s, err := simulate.Run(simulate.Config{Slices: 5, Hops: 2}, 1)
	if err != nil {
		t.Fatal(err)
	}
	if _, set := certify(t, s.Window, engine.Options{}); set.Breakdown.Proved == 0 || set.Breakdown.Status != Vacuous || !strings.Contains(set.Breakdown.Claim, "no protection") {
		t.Errorf("%+v", set.Breakdown)
	}
}

// The worst falsification of each counter keeps the accounting just inside its margin, and
// undoes it just outside.
func TestTheMarginsOfALoadHopAreTight(t *testing.T) {
	excused := func(a *engine.Attribution, slice string, codes ...string) bool {
		return slices.ContainsFunc(a.Warnings, func(w engine.Warning) bool { return w.Slice == slice && slices.Contains(codes, w.Code) })
	}
	for seed := range uint64(5) {
		a, set := certify(t, scenario(t, "miner", seed).Window, engine.Options{})
		c, m := a.Culprits[0], set.Breakdown.Loads[0]
		if set.Breakdown.Status != Holds || set.Breakdown.Proved != 0 {
			t.Errorf("seed %d: %+v", seed, set.Breakdown)
		}
		for _, factor := range []float64{0.99, 1.01} {
			w := scenario(t, "miner", seed).Window
			use := w.Slices[slices.IndexFunc(w.Slices, func(s engine.Slice) bool { return s.ID == c.Slice })].Metrics["cpu_percent"]
			truth := slices.Clone(use)
			for i := range use {
				use[i] -= factor * m.Overuse * c.Capacity
			}
			a, _ := certify(t, w, engine.Options{})
			suspected := len(a.Culprits) > 0 || excused(a, c.Slice, "shared_surge", "overuse_without_harm", "standing_overuse")
			if suspected != (factor < 1) {
				t.Errorf("seed %d: at %v of the margin of use, suspected is %v", seed, factor, suspected)
			}
			// The counter cannot pass 1, so the whole move is made in the calm samples.
			copy(use, truth)
			for i, x := range use {
				if x/c.Capacity <= *c.Allocation+0.15 {
					w.Resources[0].Utilisation[i] = max(w.Resources[0].Utilisation[i]-2*factor*m.Share, 0)
				}
			}
			if a, _ := certify(t, w, engine.Options{}); excused(a, c.Slice, "shared_surge") != (factor > 1) {
				t.Errorf("seed %d: at %v of the margin of the share, the warnings are %+v", seed, factor, a.Warnings)
			}
		}
	}
}

func TestAWitnessErasesALoadHop(t *testing.T) {
	found, err := Find(t.Context(), scenario(t, "miner", 1).Window, engine.Options{}, Options{}, true)
	if err != nil {
		t.Fatal(err)
	}
	if c := found.Certificates.Breakdown; c.WitnessSearch != "found" || c.WitnessHop.Kind != engine.LoadLink || !strings.Contains(c.Claim, "did erase") {
		t.Errorf("%+v", c)
	}
}

func TestSegmentsJudgesOnlyThePathsTests(t *testing.T) {
	for _, onPath := range []bool{false, true} {
		s, err := simulate.Run(simulate.Config{Hops: 2, Coupling: 2}, 1)
		if err != nil {
			t.Fatal(err)
		}
		walk := s.Window.Slices[slices.IndexFunc(s.Window.Slices, func(x engine.Slice) bool {
			return x.ID == s.Path[len(s.Path)-1] && onPath || !slices.Contains(s.Path, x.ID) && !onPath
		})].Metrics["latency_ms"]
		mean := slices.Sorted(slices.Values(walk))[len(walk)/2]
		for i := range walk[1:] {
			walk[i+1] += walk[i] - mean
		}
		_, set := certify(t, s.Window, engine.Options{Segments: engine.SegmentsOff})
		if c := set.Segments; c.Failed == 0 || (c.Status == Fails) != onPath || (set.FDR.Status == Fails) != onPath {
			t.Errorf("on the path %v: %+v, and fdr %s", onPath, c, set.FDR.Status)
		}
	}
}

func TestConvergenceOwnsUpToAPathWithinReach(t *testing.T) {
	w, model := scenario(t, "plain", 1).Window, engine.DefaultModel()
	a, _ := certify(t, w, engine.Options{})
	strongest := slices.MaxFunc(a.Links, func(x, y engine.Link) int { return int(1e9 * (x.Gamma - y.Gamma)) }).Gamma
	for above, want := range map[float64]Status{0.001: Fails, 0.3: Holds} {
		model.Theta.TauCausal = strongest + above
		if a, set := certify(t, w, engine.Options{Model: model}); a.Outcome != engine.NoPath || set.Convergence.Status != want {
			t.Errorf("τ above Γ by %v: %s, %+v", above, a.Outcome, set.Convergence)
		}
	}
}

func TestNoHostGivesNaNOrNull(t *testing.T) {
	culprits := 0
	for seed := range uint64(600) {
		rng := rand.New(rand.NewPCG(seed, 2))
		s, err := simulate.Run(simulate.Config{Load: []string{"miner", "two-miners", "chain", "outsider"}[seed%4], Slices: 4 + rng.IntN(7), Samples: 60 + rng.IntN(100)}, seed)
		if err != nil {
			t.Fatal(err)
		}
		w := s.Window
		for range rng.IntN(8) {
			slice, r := &w.Slices[rng.IntN(len(w.Slices))], &w.Resources[rng.IntN(2)]
			switch rng.IntN(8) {
			case 0:
				spoil(rng, r.Utilisation, slices.Clone(w.Resources[0].Utilisation), true)
			case 1:
				r.Capacity = []float64{0, 1e-300, 1e300}[rng.IntN(3)]
			case 2:
				slice.Allocation[r.Name] = slices.Clone(r.Utilisation)
			case 3:
				w.HarmMetric, w.Signal = r.UsageMetric, ""
			case 4:
				spoil(rng, slice.Metrics["latency_ms"], r.Utilisation, false)
			default:
				spoil(rng, slice.Metrics[r.UsageMetric], slices.Clone(slice.Metrics["latency_ms"]), false)
			}
		}
		a, set := certify(t, w, engine.Options{})
		culprits += len(a.Culprits)
		if data, err := json.Marshal([]any{a, set}); err != nil || bytes.Contains(data, []byte(":null")) {
			t.Fatalf("seed %d: %v in %.2000s", seed, err, data)
		}
	}
	if culprits < 100 {
		t.Errorf("only %d culprits were reached", culprits)
	}
}
