package simulate

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine"
)

func runNamed(t *testing.T, name string, slices, samples int, seed uint64) *Scenario {
	t.Helper()
	c, err := Named(name)
	if err != nil {
		t.Fatal(err)
	}
	if slices > 0 {
		c.Slices, c.Samples = slices, samples
	}
	return run(t, c, seed)
}

func metric(s *Scenario, id, name string) engine.Series {
	return s.Window.Slices[slices.IndexFunc(s.Window.Slices, func(s engine.Slice) bool { return s.ID == id })].Metrics[name]
}

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

func TestFairShare(t *testing.T) {
	for _, c := range []struct{ demand, want []float64 }{
		{[]float64{0.5, 0, 0.2}, []float64{0.5, 0, 0.2}},
		{[]float64{2, 0.1, 0.3}, []float64{0.6, 0.1, 0.3}},
		{[]float64{0.5, 0.2, 0.9}, []float64{0.4, 0.2, 0.4}},
	} {
		if got := fairShare(c.demand); !cmp.Equal(got, c.want, cmpopts.EquateApprox(0, 1e-12)) {
			t.Errorf("%v: got %v, want %v", c.demand, got, c.want)
		}
	}
}

// The books balance, and the culprits are exactly those far over their allocation.
func TestLoadsKeepTheirAccounts(t *testing.T) {
	for _, name := range Loads() {
		for seed, size := range [][2]int{{4, 60}, {4, 1000}, {8, 300}, {15, 300}, {200, 60}} {
			s := runNamed(t, name, size[0], size[1], uint64(seed))
			var greedy []string
			for _, r := range s.Window.Resources {
				rest := slices.Clone(r.Utilisation)
				for _, slice := range s.Window.Slices {
					var over int
					for row, use := range slice.Metrics[r.UsageMetric] {
						rest[row] -= use / r.Capacity
						if use/r.Capacity > slice.Allocation[r.Name][0]+0.1 {
							over++
						}
					}
					if over >= size[1]/10 {
						greedy = append(greedy, slice.ID)
					}
				}
				if slices.Min(rest) < -1e-3 || r.Name == "network" && slices.Max(rest) > 1e-3 {
					t.Errorf("%s %v: use of %s is off its utilisation by %v to %v", name, size, r.Name, slices.Min(rest), slices.Max(rest))
				}
			}
			// Among four slices, a burst of probes is itself a tenth of the host.
			if slices.Sort(greedy); name != "chain" && !slices.Equal(greedy, slices.Sorted(slices.Values(s.Culprits))) {
				t.Errorf("%s %v: %v overused, but the culprits are %v", name, size, greedy, s.Culprits)
			}
		}
	}
}

func TestHarmComesWithinTheSample(t *testing.T) {
	for _, name := range []string{"miner", "flood", "outsider", "factory"} {
		for seed := range uint64(5) {
			s := runNamed(t, name, 0, 0, seed)
			var before, at []float64
			for _, slice := range s.Window.Slices {
				harm := slice.Metrics[s.Window.HarmMetric]
				before, at = append(before, median(harm[:s.Onset])), append(at, harm[s.Onset])
			}
			if median(at) < 2*median(before) {
				t.Errorf("%s %d: latency went from %v to only %v at the onset", name, seed, median(before), median(at))
			}
		}
	}
}

func TestAFloodSaturatesTheLink(t *testing.T) {
	s := runNamed(t, "flood", 0, 0, 1)
	if u := s.Window.Resources[link].Utilisation; s.Via != "network" || median(u[:s.Onset]) > 0.5 || median(u[s.Onset:]) != 1 {
		t.Errorf("the utilisation of %s is %v", s.Via, u)
	}
}

func TestAChainShowsInUse(t *testing.T) {
	s := runNamed(t, "chain", 8, 1000, 1)
	// lead is how well from's use foretells to's, at the best of the holding times.
	lead := func(from, to string) (best float64) {
		x, y := metric(s, from, "cpu_percent")[s.Onset:], metric(s, to, "cpu_percent")[s.Onset:]
		for lag := 1; lag <= 3; lag++ {
			best = max(best, stat.Correlation(x[:len(x)-lag], y[lag:], nil))
		}
		return best
	}
	if len(s.Links) < 2 || len(s.Culprits) > 0 {
		t.Fatalf("links %v, culprits %v", s.Links, s.Culprits)
	}
	for _, l := range s.Links {
		if forward, back := lead(l.From, l.To), lead(l.To, l.From); forward < 0.5 || back > forward {
			t.Errorf("%v: the correlation is %v, and backwards %v", l, forward, back)
		}
	}
}

func TestInnocentLoadsAreRealLoads(t *testing.T) {
	for _, name := range []string{"crowd", "outsider", "entitled"} {
		s := runNamed(t, name, 0, 0, 1)
		u := s.Window.Resources[cpu].Utilisation
		if rise := stat.Mean(u[s.Onset:], nil) - median(u[:s.Onset]); rise < 0.1 || len(s.Path)+len(s.Links) > 0 {
			t.Errorf("%s: the CPU rose by %v, with the path %v and the links %v", name, rise, s.Path, s.Links)
		}
	}
}

func TestTheCaseStudyIsAsPrinted(t *testing.T) {
	for seed := range uint64(10) {
		s := runNamed(t, "case-study", 0, 0, seed)
		w := s.Window
		u, harm := w.Resources[cpu].Utilisation, metric(s, "urllc-robot-control", w.HarmMetric)
		for _, f := range []struct {
			name              string
			got, want, within float64
		}{
			{"onset", w.TimeAt(s.Onset).Sub(w.Start).Seconds(), 2.1, 0},
			{"end", w.TimeAt(w.Samples()).Sub(w.Start).Seconds(), 6.7, 0},
			{"CPU before", median(u[:21]), 0.15, 0.025},
			{"CPU at 2.1 s", u[21], 0.87, 0.05},
			{"CPU after", median(u[21:]), 0.87, 0.025},
			{"latency before", median(harm[:21]), 12, 1},
			{"latency halfway", median(harm[34:39]), 30, 5},
			{"latency from 5.2 s", median(harm[52:]), 48, 8},
			{"objective", *w.Slices[1].Objective, 20, 0},
		} {
			if math.Abs(f.got-f.want) > f.within+1e-9 {
				t.Errorf("seed %d: %s is %v, want %v", seed, f.name, f.got, f.want)
			}
		}
		if !slices.Equal(s.Culprits, []string{"mmtc-iot-gateway"}) {
			t.Errorf("the culprits are %v", s.Culprits)
		}
	}
}
