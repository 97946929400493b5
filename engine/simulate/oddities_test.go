package simulate

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine"
)

// odd returns an oddity's window, and each slice's signal.
func odd(t *testing.T, name string) (*engine.Window, [][]float64) {
	t.Helper()
	w := runNamed(t, name, 4, 1000, 1).Window
	var signals [][]float64
	for _, s := range w.Slices {
		signals = append(signals, s.Metrics[w.Signal])
	}
	return w, signals
}

// lagged is the correlation of x with y a number of samples later.
func lagged(x, y []float64, lag int) float64 {
	if lag < 0 {
		return lagged(y, x, -lag)
	}
	return stat.Correlation(x[:len(x)-lag], y[lag:], nil)
}

// lead is the lag at which x and y agree best.
func lead(x, y []float64) (best int) {
	for lag := -5; lag <= 5; lag++ {
		if lagged(x, y, lag) > lagged(x, y, best) {
			best = lag
		}
	}
	return best
}

// each returns f of every series, in ascending order.
func each(all [][]float64, f func([]float64) float64) (values []float64) {
	for _, x := range all {
		values = append(values, f(x))
	}
	slices.Sort(values)
	return values
}

func differences(x []float64) []float64 {
	return floats.SubTo(make([]float64, len(x)-1), x[1:], x[:len(x)-1])
}

func TestOdditiesHaveTheirTruthAtBothSizes(t *testing.T) {
	hops := map[string]int{"no-allocations": 3, "early-clock-hop": 1, "decoy-metric": 2}
	for _, name := range Oddities() {
		for _, size := range [][2]int{{15, 300}, {4, 1000}} {
			s := runNamed(t, name, size[0], size[1], 1)
			if len(s.Window.Slices) != size[0] || s.Window.Samples() != size[1] {
				t.Errorf("%s is not %v", name, size)
			}
			if want := hops[name]; want == 0 && len(s.Path)+len(s.Links) > 0 || want > 0 && len(s.Path) != want+1 {
				t.Errorf("%s has the path %v and the links %v", name, s.Path, s.Links)
			}
		}
	}
}

func TestLatencyFollowsTheNamedCurve(t *testing.T) {
	curves := map[string]func(float64) float64{
		"skewed":    func(u float64) float64 { return u },
		"threshold": func(u float64) float64 { return max(u-0.7, 0) },
		"queueing":  func(u float64) float64 { return 1 / (1 - min(u, 0.99)) },
	}
	for name := range curves {
		w, signals := odd(t, name)
		u := w.Resources[0].Utilisation
		fit := func(curve string) float64 { return lagged(reading(u, curves[curve]), signals[0], 0) }
		for other := range curves {
			if fit(other) > fit(name) {
				t.Errorf("%s fits the curve of %s better: %v against %v", name, other, fit(other), fit(name))
			}
		}
		if skew := stat.Skew(u, nil); (skew > 1) != (name == "skewed") {
			t.Errorf("%s: the utilisation's skewness is %v", name, skew)
		}
	}
}

func TestAConstantCounterHidesARealLoad(t *testing.T) {
	w, signals := odd(t, "constant-counter")
	if u := w.Resources[0].Utilisation; slices.Max(u)-slices.Min(u) > 1e-3 || lagged(signals[0], signals[1], 0) < 0.3 {
		t.Errorf("the counter spans %v to %v, and slices correlate by %v", slices.Min(u), slices.Max(u), lagged(signals[0], signals[1], 0))
	}
}

func TestFramingMovesOnlyTheCounter(t *testing.T) {
	framed, honest := runNamed(t, "framed", 0, 0, 1).Window, run(t, quiet, 1).Window
	lie := floats.Distance(framed.Resources[0].Utilisation, honest.Resources[0].Utilisation, math.Inf(1))
	if math.Abs(lie-0.05) > 1e-9 || !reflect.DeepEqual(framed.Slices, honest.Slices) {
		t.Errorf("the counter moved by %v, and the slices must not", lie)
	}
}

func TestNoAllocationsIsIndustrialWithoutThem(t *testing.T) {
	c, _ := Named("industrial")
	c.Hops = 3
	want := run(t, c, 1)
	for i := range want.Window.Slices {
		want.Window.Slices[i].Allocation = nil
	}
	if !reflect.DeepEqual(runNamed(t, "no-allocations", 0, 0, 1), want) {
		t.Error("they differ in more")
	}
}

func TestClocksMakeOneSliceLead(t *testing.T) {
	for name, want := range map[string]float64{"early-clock": 2, "staggered": 1} {
		w, signals := odd(t, name)
		u := differences(w.Resources[0].Utilisation)
		leads := each(signals, func(x []float64) float64 { return float64(lead(differences(x), u)) })
		if !slices.Equal(leads, []float64{0, 0, 0, want}) {
			t.Errorf("%s: the slices lead the counter by %v", name, leads)
		}
	}
	s := runNamed(t, "early-clock-hop", 4, 1000, 1)
	if got := lead(differences(metric(s, s.Path[1], latency)), differences(metric(s, s.Path[0], latency))); got < 2 {
		t.Errorf("the victim leads its attacker by %d", got)
	}
}

func TestCommonPeriods(t *testing.T) {
	for name, c := range map[string]struct{ period, slices int }{
		"timers": {20, 2}, "cycles": {60, 4}, "daily": {96, 4}, "uneven-step": {15, 4},
	} {
		_, signals := odd(t, name)
		echoes := each(signals, func(x []float64) float64 { return lagged(x, x, c.period) })
		if first := slices.IndexFunc(echoes, func(r float64) bool { return r > 0.15 }); first != 4-c.slices {
			t.Errorf("%s: the autocorrelations at %d are %v", name, c.period, echoes)
		}
	}
}

func TestHiddenCauses(t *testing.T) {
	_, signals := odd(t, "hidden-cause")
	var pairs int
	for _, x := range signals {
		for _, y := range signals {
			if lagged(differences(x), differences(y), 2) > 0.3 {
				pairs++
			}
		}
	}
	if pairs != 1 {
		t.Errorf("one slice leads another in %d pairs", pairs)
	}
	for _, name := range []string{"hidden-load", "trend"} {
		w, signals := odd(t, name)
		together, counted := lagged(signals[0], signals[1], 0), lagged(signals[0], w.Resources[0].Utilisation, 0)
		if together < 0.5 || math.Abs(counted) > 0.25 {
			t.Errorf("%s: slices correlate by %v, and with the counter by %v", name, together, counted)
		}
	}
}

func TestOddMetrics(t *testing.T) {
	_, shares := odd(t, "shares")
	for _, x := range shares[1:] {
		floats.Add(shares[0], x)
	}
	if low, high := slices.Min(shares[0]), slices.Max(shares[0]); low < 99.999 || high > 100.001 {
		t.Errorf("the shares sum to between %v and %v", low, high)
	}

	_, lines := odd(t, "interpolated")
	bends := slices.DeleteFunc(differences(differences(lines[0])), func(x float64) bool { return math.Abs(x) < 3e-4 })
	if len(bends) < 195 || len(bends) > 200 {
		t.Errorf("the line bends in %d of 1,000 rows", len(bends))
	}

	if _, totals := odd(t, "running-totals"); !slices.IsSorted(totals[0]) || totals[0][999] < 100 {
		t.Errorf("not a running total: %v", totals[0])
	}

	if w, _ := odd(t, "decoy-metric"); w.Signal != "" || len(w.Slices[0].Metrics) != 2 {
		t.Errorf("the signal is %q, among %d metrics", w.Signal, len(w.Slices[0].Metrics))
	}
}
