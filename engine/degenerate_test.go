package engine

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"testing"
)

func fill(s Series, value func(t int) float64) {
	for t := range s {
		s[t] = value(t)
	}
}

// gaps drops the samples for which missing is true.
func gaps(s Series, missing func(t int) bool) {
	for t := range s {
		if missing(t) {
			s[t] = math.NaN()
		}
	}
}

// Each case spoils slice s5 or the memory, which must be named in a warning
// while the chain among the other slices is still found.
func TestAwkwardSeriesAreNamedAndPassedOver(t *testing.T) {
	memory := func(w *Window) Series { return w.Resources[1].Utilisation }
	copyOf := func(w *Window, i int, f func(float64) float64) {
		fill(series(w, 5), func(t int) float64 { return f(series(w, i)[t]) })
	}
	for _, c := range []struct {
		code  string
		spoil func(w *Window)
	}{
		{"constant_series", func(w *Window) { fill(series(w, 5), func(int) float64 { return 0.1 }) }},
		{"duplicate_series", func(w *Window) { copyOf(w, 1, func(x float64) float64 { return x }) }},
		{"duplicate_series", func(w *Window) { copyOf(w, 0, func(x float64) float64 { return 3 - 2*x }) }},
		{"mostly_missing", func(w *Window) { gaps(series(w, 5), func(t int) bool { return t%10 != 0 }) }},
		{"mostly_missing", func(w *Window) { gaps(series(w, 5), func(int) bool { return true }) }},
		{"gaps", func(w *Window) { gaps(series(w, 5), func(t int) bool { return t%50 == 0 }) }},
		{"untested_pairs", func(w *Window) { gaps(series(w, 5), func(t int) bool { return t%4 == 0 }) }},
		{"lagged_copy", func(w *Window) { copy(series(w, 5)[3:], series(w, 4)) }},
		{"repeated_samples", func(w *Window) { fill(series(w, 5), func(t int) float64 { return series(w, 5)[t/3*3] }) }},
		{"missing_signal", func(w *Window) { w.Signal, w.Slices[5].Metrics = "x", map[string]Series{"y": series(w, 5)} }},
		{"collinear_resources", func(w *Window) { fill(memory(w), func(t int) float64 { return w.Resources[0].Utilisation[t] / 2 }) }},
		{"constant_resource", func(w *Window) { fill(memory(w), func(int) float64 { return 0.3 }) }},
		{"resource_gaps", func(w *Window) { memory(w)[100] = math.NaN() }},
		{"resource_mostly_missing", func(w *Window) { gaps(memory(w), func(t int) bool { return t%5 == 0 }) }},
		{"overcommitted", func(w *Window) { w.Slices[5].Allocation["memory"] = Series{0.9} }},
		{"unknown_usage_metric", func(w *Window) { w.Resources[1].UsageMetric = "rss" }},
	} {
		for _, profile := range []Profile{Robust, Paper} {
			w := chain(2, 6, 400, 2)
			c.spoil(w)
			a := attribute(t, w, Options{Profile: profile, AllPairs: true})
			if !slices.ContainsFunc(a.Warnings, func(w Warning) bool { return w.Code == c.code && (w.Slice == "s5" || w.Resource == "memory") }) {
				t.Errorf("%s, %s: warnings are %+v", c.code, profile, a.Warnings)
			}
			for _, hop := range [][2]string{{"s0", "s1"}, {"s1", "s2"}} {
				if !slices.ContainsFunc(a.Links, func(l Link) bool { return [2]string{l.From, l.To} == hop }) {
					t.Errorf("%s, %s: %v was lost", c.code, profile, hop)
				}
			}
			if data, err := json.Marshal(a); err != nil || bytes.Contains(data, []byte("null")) {
				t.Errorf("%s, %s: the JSON has a null, or %v", c.code, profile, err)
			}
		}
	}
}

func TestACleanWindowHasNoWarnings(t *testing.T) {
	if a := attribute(t, chain(2, 6, 400, 2), Options{}); len(a.Warnings) > 0 {
		t.Errorf("%+v", a.Warnings)
	}
}

func TestScaleChangesNoTest(t *testing.T) {
	for _, profile := range []Profile{Robust, Paper} {
		want := attribute(t, chain(4, 4, 200, 2), Options{Profile: profile, AllPairs: true})
		w := chain(4, 4, 200, 2)
		for i, scale := range []float64{1e306, 1e-300, -1, 1} {
			fill(series(w, i), func(t int) float64 { return series(w, i)[t] * scale })
		}
		shift(series(w, 3), 0, 1e6)
		for i, got := range attribute(t, w, Options{Profile: profile, AllPairs: true}).Tests {
			if !agree(got.F, want.Tests[i].F) {
				t.Errorf("%s: got %+v, want %+v", profile, got, want.Tests[i])
			}
		}
	}
}

func TestShortWindows(t *testing.T) {
	for _, c := range []struct {
		samples int
		tested  bool
		code    string
	}{{1, false, "short_window"}, {19, false, "short_window"}, {20, true, "lags_shortened"}, {50, true, "lags_shortened"}} {
		a := attribute(t, chain(1, 3, c.samples, 1), Options{})
		if (a.Outcome != InsufficientData) != c.tested || !slices.ContainsFunc(a.Warnings, func(w Warning) bool { return w.Code == c.code }) {
			t.Errorf("%d samples: %s, %+v", c.samples, a.Outcome, a.Warnings)
		}
	}
}

func TestWithoutResourcesTheReportWarns(t *testing.T) {
	w := chain(1, 3, 200, 1)
	w.Resources = nil
	for i := range w.Slices {
		w.Slices[i].Allocation = nil
	}
	if a := attribute(t, w, Options{}); a.Outcome != Attributed || len(a.Warnings) != 1 || a.Warnings[0].Code != "no_resources" {
		t.Errorf("%s, %+v", a.Outcome, a.Warnings)
	}
}

func TestTheSignalIsChosenAmongDecoys(t *testing.T) {
	w, noise := chain(6, 4, 300, 3), chain(7, 4, 300, 0)
	for i, s := range w.Slices {
		s.Metrics["a_constant"], s.Metrics["b_counter"], s.Metrics["c_white"] = make(Series, 300), make(Series, 300), make(Series, 300)
		fill(s.Metrics["b_counter"], func(t int) float64 { return float64(t) })
		fill(s.Metrics["c_white"], func(t int) float64 { return series(noise, i)[t*97%300] })
		s.Metrics["d_sparse"] = slices.Clone(series(w, i))
		gaps(s.Metrics["d_sparse"], func(t int) bool { return t > 200 })
	}
	a := attribute(t, w, Options{})
	if slices.ContainsFunc(a.Window.Signals, func(s Signal) bool { return s.Metric != "x" }) || len(a.Path.Hops) != 3 {
		t.Errorf("signals %v, path %v", a.Window.Signals, a.Path.Slices)
	}
}
