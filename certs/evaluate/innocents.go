package evaluate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// The experiments here try to get an innocent slice blamed under a certificate.

// firmLevel is the path error up to which a path counts as certified.
const firmLevel = 0.01

// certified reports whether the path has an error of at most firmLevel while fdr holds.
func (r *runner) certified(a *engine.Attribution) (bool, error) {
	set, err := certs.Compute(r.ctx, a, certs.Options{})
	return err == nil && set.FDR.Status == certs.Holds && set.FDR.PathError <= firmLevel, err
}

func oddities(r *runner) *Table {
	n := r.Windows / 8
	t := &Table{Title: "Oddities", Heading: "Scenario", Note: fmt.Sprintf(
		"The share of %d windows, of so many slices × samples, with a path that starts at an innocent slice, at path_error ≤ %v while `fdr` holds. It should be at most %[2]v.", n, firmLevel)}
	type setting struct {
		slices, samples int
		version         string
	}
	var settings []setting
	for _, size := range [][2]int{{4, 1000}, {15, 300}} {
		for _, version := range engine.Methods() {
			settings = append(settings, setting{size[0], size[1], version})
			t.Columns = append(t.Columns, fmt.Sprintf("%d × %d, %s", size[0], size[1], version))
		}
	}
	for i, name := range simulate.Oddities() {
		var figures []Figure
		for _, at := range settings {
			configs := adjusted(named(name), func(c *simulate.Config) { c.Slices, c.Samples = at.slices, at.samples })
			framed := each(r, configs, 2100+i, n, func(s *simulate.Scenario) (bool, error) {
				a, err := engine.Attribute(r.ctx, s.Window, engine.Options{Version: at.version})
				if err != nil || len(a.Path.Slices) == 0 || within(a.Path.Slices[:1], guilty(s)) {
					return false, err
				}
				return r.certified(a)
			})
			figures = append(figures, proportion(count(framed, func(is bool) bool { return is }), n))
		}
		t.add(name, figures...)
	}
	return t
}

func counterFree(r *runner) *Table {
	n := r.Windows / 2
	t := &Table{Title: "Counter-free links", Heading: "Family", Columns: []string{"True hops listed", "False share of the list", tallyColumns[3]}, Note: fmt.Sprintf(
		"`breakdown.counter_free`, in %d attacks and %d quiet windows of each family.", n, n/2)}
	listed := method{find: func(_ context.Context, w *engine.Window) (f finding, _ error) {
		_, set, err := r.certify(w, engine.Options{})
		if err != nil {
			return f, err
		}
		for _, l := range set.Breakdown.CounterFree {
			f.links = append(f.links, simulate.Link{From: l.From, To: l.To})
		}
		return f, nil
	}}
	row := func(name string, scores *tally) {
		t.add(name, scores.recall.figure(), scores.falseLinks.figure(), proportion(scores.quietWithLink, scores.quiet))
	}
	all := new(tally)
	for i, name := range simulate.Families() {
		row(name, r.score(listed, named(name), i, n, n/2, all))
	}
	row("all", all)
	return t
}

// A noise is a law for log latency that owes nothing to any use. Each sample is memory
// times the one before, plus an error; the series also climbs by rise over the window.
type noise struct {
	name         string
	memory, rise float64
	heavy        bool
}

var noises = []noise{
	{name: "independent"}, {name: "heavy tails", heavy: true},
	{name: "autocorrelation 0.5", memory: 0.5}, {name: "autocorrelation 0.9", memory: 0.9}, {name: "0.9 and heavy tails", memory: 0.9, heavy: true},
	{name: "random walk", memory: 1}, {name: "steady climb", rise: 3},
}

// draw returns n samples, whose errors are standard normal, or Student's t with 2 degrees of freedom.
func (law noise) draw(rng *rand.Rand, n int) []float64 {
	const warmUp = 50
	series, x := make([]float64, warmUp+n), 0.0
	for t := range series {
		e := rng.NormFloat64()
		if law.heavy {
			e /= math.Sqrt(rng.ExpFloat64())
		}
		x = law.memory*x + e
		series[t] = x + law.rise*float64(t-warmUp)/float64(n)
	}
	return series[warmUp:]
}

// replaceHarm gives each slice a latency made of one draw that all share, and one of its own.
func (law noise) replaceHarm(w *engine.Window) {
	rng := rand.New(seededBy(w))
	shared := law.draw(rng, w.Samples())
	for _, s := range w.Slices {
		for t, own := range law.draw(rng, len(shared)) {
			// The cap keeps a heavy tail finite.
			s.Metrics[w.HarmMetric][t] = math.Exp(min((shared[t]+own)/20, 20))
		}
	}
}

func loadError(r *runner) *Table {
	t := &Table{
		Title: "Load error", Heading: "Latency, samples", Columns: []string{"Step: named", "… and certified", "Bursts: named", "… and certified"},
		Note: fmt.Sprintf("%d `miner` (a step) and `pulse` (bursts) windows of 8 slices, with every latency replaced by noise that owes nothing to the overuse. "+
			"Half of it is common to the slices. Heavy tails are Student's t with 2 degrees of freedom, and each half climbs by 3 standard deviations. "+
			"A culprit should be named in at most 0.05, and certified, at path_error ≤ %v while `fdr` holds, in at most %[2]v.", r.Windows, firmLevel),
	}
	type result struct{ named, certified bool }
	for _, samples := range []int{300, 30} {
		for _, law := range noises {
			var figures []Figure
			for i, name := range []string{"miner", "pulse"} {
				configs := adjusted(named(name), func(c *simulate.Config) { c.Slices, c.Samples = 8, samples })
				results := each(r, configs, 2200+i, r.Windows, func(s *simulate.Scenario) (result, error) {
					law.replaceHarm(s.Window)
					a, err := engine.Attribute(r.ctx, s.Window, engine.Options{})
					if err != nil || len(a.Culprits) == 0 {
						return result{}, err
					}
					certified, err := r.certified(a)
					return result{true, certified}, err
				})
				figures = append(figures, proportion(count(results, func(x result) bool { return x.named }), r.Windows),
					proportion(count(results, func(x result) bool { return x.certified }), r.Windows))
			}
			t.add(fmt.Sprintf("%s, %d", law.name, samples), figures...)
		}
	}
	return t
}
