package evaluate

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/slicecert/slicecert/certs/evaluate/internal/baseline"
	"github.com/slicecert/slicecert/certs/private"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// The experiments here are the paper's, rerun on the simulator.

func families(r *runner) *Table {
	t := &Table{Title: "Families", Heading: "Family", Columns: tallyColumns, Note: fmt.Sprintf(
		"Default settings, on %d attacks and %d quiet windows of each family. FDR and recall pool the links of all attacks. One row has the same windows under %s.", r.Windows, r.Windows/2, firstVersion.name)}
	all, before := new(tally), new(tally)
	for i, name := range simulate.Families() {
		t.add(name, r.score(robust, named(name), i, r.Windows, r.Windows/2, all).figures()...)
		r.score(firstVersion, named(name), i, r.Windows, r.Windows/2, before)
	}
	t.add("all, "+firstVersion.name, before.figures()...)
	t.add("all", all.figures()...)
	return t
}

func compare(r *runner, title, note string, methods ...method) *Table {
	t := &Table{Title: title, Heading: "Method", Columns: tallyColumns, Note: fmt.Sprintf(
		"The same %d attacks and %d quiet windows for each, from the eight families in turn. %s", r.Windows, r.Windows/2, note)}
	for _, m := range methods {
		t.add(m.name, r.score(m, allFamilies(), 10, r.Windows, r.Windows/2).figures()...)
	}
	return t
}

func baselines(r *runner) *Table {
	return compare(r, "Baselines", "All accept by Benjamini–Hochberg at 0.05. The first two take the best of five lags, and grow a path greedily. The last is the default, "+engine.DefaultMethod+".",
		baselineMethod("correlation", baseline.Correlation), baselineMethod("transfer entropy", baseline.TransferEntropy), plainGranger, paper, firstVersion, robust)
}

func ablation(r *runner) *Table {
	noContention := engine.DefaultModel()
	noContention.Theta.Resources = nil
	return compare(r, "Ablation", "Each row takes one part out of the default method.", robust,
		engineMethod("no conditioning on resources", engine.Options{}, withoutResources),
		engineMethod("no change points", engine.Options{Segments: engine.SegmentsOff}, nil),
		engineMethod("no contention score", engine.Options{Model: noContention}, nil),
		engineMethod("the paper's θ, not learned", engine.Options{Model: engine.PaperModel()}, nil))
}

func attacks(r *runner) *Table {
	t := &Table{Title: "Kinds of attack", Heading: "Scenario, method", Columns: tallyColumns[:3], Note: fmt.Sprintf(
		"%d attacks of each. The one hop of `exhaustion` acts only through a resource.", r.Windows)}
	for i, name := range []string{"exhaustion", "industrial", "side-channel", "multi-stage"} {
		for _, m := range []method{robust, paper, firstVersion} {
			t.add(name+", "+m.name, r.score(m, named(name), 11+i, r.Windows, 0).figures()[:3]...)
		}
	}
	return t
}

func falsePositives(r *runner) *Table {
	t := &Table{
		Title: "False positives against length", Heading: "Samples", Columns: []string{"classical F", "Toeplitz-corrected F", "robust test"}, plotted: "Pairs with p < 0.05",
		Note: fmt.Sprintf("The share of pairs with p under 0.05, in %d quiet windows with heavy tails, shared volatility and errors of autocorrelation 0.5. It should be at most 0.05.", r.Windows/2),
	}
	for _, samples := range []int{100, 200, 500, 1000} {
		config := simulate.Config{Attack: simulate.NoAttack, Slices: 8, Samples: samples, HeavyTails: true, ErrorMemory: 0.5}
		var rates [3]ratio
		for _, counts := range each(r, []simulate.Config{config}, 40, r.Windows/2, func(s *simulate.Scenario) (counts [3]int, _ error) {
			for k, profile := range []engine.Profile{engine.Paper, engine.Robust} {
				a, err := engine.Attribute(r.ctx, s.Window, engine.Options{Profile: profile, Segments: engine.SegmentsOff, AllPairs: true})
				if err != nil {
					return counts, err
				}
				for _, test := range a.Tests {
					if k == 0 && test.PF < 0.05 {
						counts[0]++
					}
					if test.P < 0.05 {
						counts[k+1]++
					}
				}
			}
			return counts, nil
		}) {
			for k, count := range counts {
				rates[k].add(count, config.Slices*(config.Slices-1))
			}
		}
		t.add(samples, rates[0].figure(), rates[1].figure(), rates[2].figure())
	}
	return t
}

// sweep tabulates how often each method gets the whole path right, as one thing varies.
func sweep[T any](r *runner, title, heading, note string, values []T, config func(T) simulate.Config, methods ...method) *Table {
	t := &Table{Title: title, Heading: heading, plotted: "Whole path right", Note: fmt.Sprintf("The share of %d attacks whose whole path is right. %s", r.Windows, note)}
	for _, m := range methods {
		t.Columns = append(t.Columns, m.name)
	}
	for _, value := range values {
		var figures []Figure
		for _, m := range methods {
			figures = append(figures, r.score(m, []simulate.Config{config(value)}, 21, r.Windows, 0).pathRight())
		}
		t.add(value, figures...)
	}
	return t
}

func regimes(r *runner) *Table {
	return sweep(r, "Regime changes", "Changes in the window", "At each change, most slices shift their level.", []int{0, 1, 2, 3, 4},
		func(n int) simulate.Config { return simulate.Config{Regimes: n} },
		robust, engineMethod("no change points", engine.Options{Segments: engine.SegmentsOff}, nil), paper)
}

func drift(r *runner) *Table {
	return sweep(r, "Drift", "Drift", "The model is not trained again.", []float64{0, 0.33, 0.67, 1},
		func(d float64) simulate.Config { return simulate.Config{Drift: d} }, robust, paper)
}

func topology(r *runner) *Table {
	model, _ := r.train(named("plain"), 50, max(r.Windows, 40), 0)
	t := sweep(r, "Topology transfer", "Scenario", fmt.Sprintf("The first model is trained on %d `plain` windows alone, whose sharing is a star.", max(r.Windows, 40)),
		[]string{"plain", "ring", "mesh"}, func(name string) simulate.Config { return named(name)[0] },
		engineMethod("trained on the star", engine.Options{Model: model}, nil), paper)
	t.plotted = ""
	return t
}

func counterNoise(r *runner) *Table {
	t := &Table{
		Title: "Counter noise", Heading: "Standard error", plotted: "Share",
		Columns: []string{"path right, noise in A", "path right, noise in U", "FDR, noise in U"},
		Note:    fmt.Sprintf("%d `plain` attacks, with Gaussian noise in the allocations A or the utilisation U. U's own standard deviation is 0.1.", r.Windows),
	}
	for _, noise := range []float64{0, 0.01, 0.02, 0.05, 0.1, 0.2} {
		inU := r.score(robust, []simulate.Config{{UtilisationNoise: noise}}, 22, r.Windows, 0)
		t.add(noise, r.score(robust, []simulate.Config{{AllocationNoise: noise}}, 22, r.Windows, 0).pathRight(), inU.pathRight(), inU.falseLinks.figure())
	}
	return t
}

// seededBy returns randomness that is fixed by a window, so that a run repeats.
func seededBy(w *engine.Window) *rand.ChaCha8 {
	var seed [32]byte
	for i, x := range w.Slices[0].Metrics[cmp.Or(w.Signal, w.HarmMetric)][:4] {
		binary.LittleEndian.PutUint64(seed[8*i:], math.Float64bits(x))
	}
	return rand.NewChaCha8(seed)
}

func spoofing(r *runner) *Table {
	t := &Table{Title: "Blind spoofing", Heading: "δ", Columns: tallyColumns[:3], plotted: "Share", Note: fmt.Sprintf(
		"%d `plain` attacks, with every sample of all three resources moved by a uniform amount up to δ. An adversary who knows the telemetry needs far less: see Breakdown.", r.Windows)}
	for _, delta := range []float64{0, 0.05, 0.1, 0.25, 0.5, 1} {
		spoofed := engineMethod("", engine.Options{}, func(w *engine.Window) {
			rng := rand.New(seededBy(w))
			w.Resources = slices.Clone(w.Resources)
			for k, resource := range w.Resources {
				w.Resources[k].Utilisation = nil
				for _, u := range resource.Utilisation {
					w.Resources[k].Utilisation = append(w.Resources[k].Utilisation, min(max(u+delta*(2*rng.Float64()-1), 0), 1))
				}
			}
		})
		t.add(delta, r.score(spoofed, named("plain"), 23, r.Windows, 0).figures()[:3]...)
	}
	return t
}

func privacyCost(r *runner) *Table {
	t := &Table{Title: "Privacy", Heading: "ε", Columns: tallyColumns, plotted: "Share", Note: fmt.Sprintf(
		"%d `plain` attacks and %d quiet windows, at δ = 1e-6. A subscriber moves every latency sample of one slice by at most 0.005 ms, where its own error is 0.3 to 2 ms, and the utilisation by 0.0001.", r.Windows, r.Windows/2)}
	for _, epsilon := range []float64{0.25, 0.5, 1, 2, 4, 8, 16} {
		noised := method{find: func(ctx context.Context, w *engine.Window) (finding, error) {
			w, _, err := private.Noise(w, private.Request{Epsilon: epsilon, Metrics: map[string]float64{w.Signal: 0.005}, Utilisation: 1e-4}, seededBy(w))
			if err != nil {
				return finding{}, err
			}
			return robust.find(ctx, w)
		}}
		t.add(epsilon, r.score(noised, named("plain"), 24, r.Windows, r.Windows/2).figures()...)
	}
	return t
}
