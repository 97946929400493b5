package telemetry_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

// sampled returns n samples, step apart, that start offset after t0. Sample i
// is value(i). Times are in milliseconds.
func sampled(name, slice string, offset, step float64, n int, value func(i int) float64) telemetry.Series {
	s := telemetry.Series{Name: name, Labels: map[string]string{"slice": slice}}
	for i := range n {
		s.Times = append(s.Times, t0.UnixNano()+int64((offset+step*float64(i))*1e6))
		s.Values = append(s.Values, value(i))
	}
	return s
}

func index(i int) float64  { return float64(i) }
func zigzag(i int) float64 { return float64(i * 7 % 11) }
func tenths(i int) float64 { return float64(i) / 10 }

func TestAlign(t *testing.T) {
	type all = []telemetry.Series
	const tenth = "09:00:00Z every 100ms; "
	ms := func(n time.Duration) time.Time { return t0.Add(n * time.Millisecond) }
	a, b := sampled("x", "a", 0, 100, 4, index), sampled("x", "b", 0, 100, 4, index)
	cpu := sampled("cpu_util", "", 0, 100, 4, tenths)
	const both = tenth + "a/x 0 1 2 3; b/x 0 1 2 3"
	for _, c := range []struct {
		name           string
		series         all
		options        telemetry.Options
		want, warnings string
		fault          []string
	}{
		{name: "allocation at 50 ms", series: all{a, cpu, sampled("cpu_allocation", "a", 0, 50, 8, tenths)},
			want: tenth + "a/x 0 1 2 3; a holds cpu 0 0.2 0.4 0.6; busy cpu 0 0.1 0.2 0.3"},
		{name: "an allocation holds from before the window", series: all{a, cpu, sampled("cpu_allocation", "a", -9000, 9150, 2, func(i int) float64 { return tenths(i + 1) })},
			options: telemetry.Options{From: t0}, want: tenth + "a/x 0 1 2 3; a holds cpu 0.1 0.1 0.2 0.2; busy cpu 0 0.1 0.2 0.3"},
		{name: "an allocation does not reach back", series: all{a, cpu, sampled("cpu_allocation", "a", 150, 0, 1, func(int) float64 { return 0.5 })},
			want: tenth + "a/x 0 1 2 3; a holds cpu - - 0.5 0.5; busy cpu 0 0.1 0.2 0.3"},
		{name: "the slowest slice sets the interval", series: all{a, sampled("x", "b", 0, 50, 8, index)}, want: tenth + "a/x 0 1 2 3; b/x 0 2 4 6"},
		{name: "a slow metric is not repeated", series: all{a, sampled("y", "a", 0, 200, 2, index)}, want: tenth + "a/x 0 1 2 3; a/y 0 - 1 -", warnings: "slow_series a y"},
		{name: "the signal sets the interval", series: all{a, sampled("y", "a", 0, 200, 2, index)}, options: telemetry.Options{Mapping: telemetry.Mapping{Signal: "Y"}},
			want: "09:00:00Z every 200ms; a/x 0 2; a/y 0 1"},
		{name: "slow utilisation is repeated", series: all{a, sampled("cpu_util", "", 0, 200, 2, tenths)}, want: tenth + "a/x 0 1 2 3; busy cpu 0 0 0.1 0.1", warnings: "repeated_samples cpu"},
		{name: "utilisation just after the slices", series: all{a, sampled("cpu_util", "", 5, 100, 4, tenths)}, want: "09:00:00.005Z every 100ms; a/x 0 1 2 3; busy cpu 0 0.1 0.2 0.3"},
		{name: "utilisation well after them", series: all{a, sampled("cpu_util", "", 50, 100, 4, tenths)}, want: tenth + "a/x 0 1 2 3; busy cpu - 0 0.1 0.2"},
		{name: "skew", series: all{a, sampled("x", "b", 40, 100, 4, index)}, want: "09:00:00.04Z every 100ms; a/x 0 1 2 3; b/x 0 1 2 3", warnings: "skewed_sampling a; unchecked_clocks clock_error_ms"},
		{name: "a counter over several samples", series: all{sampled("x_total", "a", 0, 500, 6, func(i int) float64 { return float64(i * i) })},
			options: telemetry.Options{Mapping: telemetry.Mapping{Interval: "1s"}}, want: "09:00:00.5Z every 1000ms; a/x_total 2 8 16"},
		{name: "from and to", series: all{a, b}, options: telemetry.Options{From: ms(100), To: ms(250)}, want: "09:00:00.1Z every 100ms; a/x 1 2; b/x 1 2"},
		{name: "last", series: all{a, b}, options: telemetry.Options{Last: 200 * time.Millisecond}, want: "09:00:00.2Z every 100ms; a/x 2 3; b/x 2 3"},
		{name: "outside the recording", series: all{a}, options: telemetry.Options{From: ms(900)}, fault: []string{"runs from 2026-01-15T09:00:00Z to 2026-01-15T09:00:00.3Z"}},
		{name: "from without a date", series: all{a}, options: telemetry.Options{From: time.Unix(9*3600, 0)}, fault: []string{"from: has no date"}},
		{name: "stray samples", series: all{a, b, sampled("x", "a", -1e9, 100, 50, index)}, want: both, warnings: "stray_samples a"},
		{name: "a slice on another clock", series: all{a, b, sampled("x", "c", 3600e3, 100, 9, index)}, want: both, warnings: "no_overlap c"},
		{name: "a resource on another clock", series: all{a, b, sampled("cpu_util", "", -3600e3, 100, 4, tenths)}, want: both, warnings: "no_overlap cpu"},
		{name: "a metric on another clock", series: all{a, b, sampled("y", "b", 3600e3, 100, 4, index)}, want: both, warnings: "no_overlap b y; stray_samples b"},
		{name: "slices that take turns", series: all{sampled("x", "a", 0, 100, 2, index), sampled("x", "b", 200, 100, 2, index), sampled("x", "c", 0, 100, 4, index)},
			want: tenth + "a/x 0 1 - -; b/x - - 0 1; c/x 0 1 2 3", warnings: "no_overlap a; no_overlap b"},
		{name: "nothing overlaps", series: all{a, sampled("x", "b", 3600e3, 100, 4, index)},
			fault: []string{"no two slices overlap", "a runs from 2026-01-15T09:00:00Z", "b runs from 2026-01-15T10:00:00Z"}},
		{name: "no values", series: all{a, b, sampled("y", "b", 0, 100, 4, func(int) float64 { return math.NaN() })}, want: both, warnings: "empty_series b y"},
		{name: "lengths differ", series: all{{Name: "x", Times: []int64{1}}}, fault: []string{"1 time but 0 values"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			w, err := telemetry.Align(c.series, nil, c.options)
			if c.fault != nil {
				wantFault(t, err, c.fault...)
			} else if err != nil {
				t.Fatal(err)
			} else if sketch(w) != c.want || warnings(w) != c.warnings {
				t.Errorf("\n got %s (%s)\nwant %s (%s)", sketch(w), warnings(w), c.want, c.warnings)
			}
		})
	}
}

// Prometheus answers each step with the latest scrape, however old.
func TestRepeatedSamples(t *testing.T) {
	for scrape, want := range map[float64]string{1: "", 0.5: "", 1.25: "x", 1.5: "x", 2: "x", 2.5: "x", 5: "x", 15: "x", 30: "x"} {
		s := sampled("x", "a", 0, 1000, 200, func(i int) float64 { return zigzag(int((float64(i) + 0.3) / scrape)) })
		w, err := telemetry.Align([]telemetry.Series{s}, nil, telemetry.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.TrimPrefix(warnings(w), "repeated_samples a "); got != want {
			t.Errorf("scraped every %v steps: warnings %q", scrape, warnings(w))
		}
		// Following the warning's advice ends it.
		w, err = telemetry.Align([]telemetry.Series{s}, nil, telemetry.Options{Mapping: telemetry.Mapping{Interval: fmt.Sprint(math.Ceil(scrape), "s")}})
		if err != nil || warnings(w) != "" {
			t.Errorf("scraped every %v steps, at that interval: %v %v", scrape, err, warnings(w))
		}
	}
}

func TestUndeclaredCounterIsPointedOut(t *testing.T) {
	rare := func(i int) float64 { return math.Floor(math.Pow(float64(i), 1.5) / 25) }
	for _, count := range []func(int) float64{index, rare} {
		w, err := telemetry.Align([]telemetry.Series{sampled("sent", "a", 0, 100, 50, count), sampled("x", "a", 0, 100, 50, zigzag)}, nil, telemetry.Options{})
		if err != nil || warnings(w) != "looks_like_counter a sent" {
			t.Errorf("%v, warnings %q", err, warnings(w))
		}
	}
}

// untidy returns series at mixed rates with jitter, gaps, duplicates and no order.
func untidy(r *rand.Rand) []telemetry.Series {
	var all []telemetry.Series
	add := func(name, slice string, kind telemetry.Kind) {
		step := []float64{20, 50, 100, 100, 100, 130, 400}[r.IntN(7)]
		s := sampled(name, slice, r.Float64()*300, step, int(5000/step), func(i int) float64 { return (float64(i) + r.Float64()) / 400 })
		s.Kind = kind
		jitter := r.Float64() * step * 1e6
		for i := range s.Times {
			s.Times[i] += int64(r.Float64() * jitter)
		}
		for range r.IntN(4) {
			i, j := r.IntN(len(s.Times)), r.IntN(len(s.Times))
			s.Times[i], s.Values[i] = s.Times[j], s.Values[j]
		}
		all = append(all, s)
	}
	add("cpu_util", "", telemetry.Gauge)
	for _, slice := range []string{"a", "b", "c"} {
		add("cpu_allocation", slice, telemetry.Gauge)
		for _, kind := range []telemetry.Kind{telemetry.Gauge, telemetry.Counter, telemetry.Delta, telemetry.Rate} {
			add(string(kind), slice, kind)
		}
	}
	return all
}

// The values after any row's time can be changed without changing that row or
// any before it.
func TestNoLaterSampleEntersAnEarlierRow(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		series := untidy(r)
		options := telemetry.Options{Mapping: telemetry.Mapping{
			Interval: []string{"", "", "70ms", "250ms"}[r.IntN(4)],
			Series:   []telemetry.SeriesRule{{Match: "gauge", Reduce: []string{"last", "mean", "max", "sum"}[r.IntN(4)]}},
		}}
		before, err := telemetry.Align(series, nil, options)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		row := r.IntN(before.Samples() / 2)
		for _, s := range series {
			for i, at := range s.Times {
				if at > before.TimeAt(row).UnixNano() {
					s.Values[i] += 0.25
				}
			}
		}
		after, err := telemetry.Align(series, nil, options)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if diff := cmp.Diff(head(before, row+1), head(after, row+1), cmpopts.EquateNaNs()); diff != "" {
			t.Fatalf("seed %d: rows up to %d changed:\n%s", seed, row, diff)
		}
		if sketch(before) == sketch(after) {
			t.Fatalf("seed %d: the later rows did not change", seed)
		}
	}
}

// head returns the first n rows of every series.
func head(w *engine.Window, n int) map[string][]float64 {
	all := map[string][]float64{"cpu": w.Resources[0].Utilisation[:n]}
	for _, s := range w.Slices {
		for _, byName := range []map[string]engine.Series{s.Metrics, s.Allocation} {
			for name, series := range byName {
				all[s.ID+name] = series[:min(n, len(series))]
			}
		}
	}
	return all
}

func TestJitterLeavesEachSampleInItsOwnRow(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 2))
		step, n, jitter := []float64{100, 250, 1000, 15000}[r.IntN(4)], 30+r.IntN(300), r.Float64()*0.4
		var series []telemetry.Series
		for _, slice := range []string{"a", "b", "c"} {
			s := sampled("x", slice, 0, step, n, zigzag)
			for i := range s.Times {
				s.Times[i] += int64((r.Float64() - 0.5) * jitter * step * 1e6)
			}
			series = append(series, s)
		}
		w, err := telemetry.Align(series, nil, telemetry.Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, s := range w.Slices {
			if w.IntervalMS != step || !slices.Equal(s.Metrics["x"], series[0].Values) {
				t.Fatalf("seed %d: %d samples %v ms apart, jitter %.2f: %s", seed, n, step, jitter, sketch(w))
			}
		}
	}
}

func TestAlignLeavesItsInputAlone(t *testing.T) {
	series, same := untidy(rand.New(rand.NewPCG(1, 3))), untidy(rand.New(rand.NewPCG(1, 3)))
	if _, err := telemetry.Align(append(series[:len(series):len(series)], series...), nil, telemetry.Options{}); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(same, series, cmpopts.IgnoreUnexported(telemetry.Series{})); diff != "" {
		t.Error(diff)
	}
}

func TestWindowNarrowsWhenMostSlicesAreBrief(t *testing.T) {
	series := []telemetry.Series{sampled("x", "a", 0, 100, 300, zigzag), sampled("x", "b", 5000, 100, 40, zigzag), sampled("x", "c", 6000, 100, 60, zigzag)}
	w, err := telemetry.Align(series, nil, telemetry.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if !w.Start.Equal(t0.Add(6*time.Second)) || w.Samples() != 30 || warnings(w) != "partial_overlap b; partial_overlap c" {
		t.Errorf("%d rows from %v, warnings %q", w.Samples(), w.Start, warnings(w))
	}
}
