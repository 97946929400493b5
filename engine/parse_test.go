package engine

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

const smallWindow = `{
  "start": "2026-01-05T09:00:00Z", "interval_ms": 100, "incident_start": "2026-01-05T10:00:12+01:00",
  "signal": "latency_ms", "harm_metric": "latency_ms", "clock_error_ms": 0,
  "resources": [{"name": "cpu", "usage_metric": "cpu_percent", "capacity": 100, "utilisation": [0.61, 0.64, 0.7]}],
  "slices": [
    {"id": "a", "objective": 0, "metrics": {"latency_ms": [12.1, null, 14.8], "cpu_percent": [8, 9, 31]}, "allocation": {"cpu": [0.2]}},
    {"id": "b\u00e9", "metrics": {"latency_ms": [-1e-3, 0, 2E+2]}, "depends_on": ["a"]}
  ],
  "conversion": {"sources": [{"name": "x.csv", "format": "csv", "sha256": "00"}], "steps": ["Read."],
    "warnings": [{"code": "c", "slice": "a", "message": "m"}]}
}`

func TestParseWindowRoundTrips(t *testing.T) {
	w, err := ParseWindow([]byte("\ufeff" + smallWindow))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(Series{12.1, math.NaN(), 14.8}, w.Slices[0].Metrics["latency_ms"], cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
	if w.Slices[1].ID != "bé" || w.IncidentStart.Sub(w.Start).Seconds() != 12 || w.Conversion.Warnings[0].Message != "m" {
		t.Errorf("misread: %+v", w)
	}
	declared := []any{w.HarmMetric, w.ClockErrorMS, w.Resources[0].Capacity, w.Slices[0].Objective, w.Slices[1].Objective, w.Slices[1].DependsOn}
	if diff := cmp.Diff([]any{"latency_ms", new(0.0), 100.0, new(0.0), (*float64)(nil), []string{"a"}}, declared); diff != "" {
		t.Error(diff)
	}
	data, err := json.Marshal(w)
	if err != nil {
		t.Fatal(err)
	}
	var again Window
	if err := json.Unmarshal(data, &again); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(w, &again, cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
}

// Evidence is committed to by its bytes, so optional fields must leave no trace.
func TestAWindowThatDeclaresNothingKeepsItsBytes(t *testing.T) {
	const text = `{"start":"2026-01-05T09:00:00Z","interval_ms":100,"resources":[{"name":"cpu","utilisation":[0.5]}],"slices":[{"id":"a","metrics":{"m":[1]}}]}`
	w, err := ParseWindow([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := json.Marshal(w); err != nil || string(got) != text {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestDeclaredNumbersMustBeFinite(t *testing.T) {
	for _, x := range []float64{math.NaN(), math.Inf(1)} {
		for field, spoil := range map[string]func(*Window){
			"clock_error_ms":        func(w *Window) { w.ClockErrorMS = &x },
			"resources[0].capacity": func(w *Window) { w.Resources[0].Capacity = x },
			"slices[1].objective":   func(w *Window) { w.Slices[1].Objective = &x },
		} {
			w, _ := ParseWindow([]byte(smallWindow))
			spoil(w)
			if e, ok := errors.AsType[*InputError](w.Validate()); !ok || e.Field != field {
				t.Errorf("%s of %v: got %v", field, x, e)
			}
		}
	}
}

func TestParseWindowNamesTheFault(t *testing.T) {
	for _, c := range []struct{ old, new, field, reason string }{
		{`[8, 9, 31]`, `[8, 9]`, `slices[0].metrics["cpu_percent"]`, "has length 2"},
		{`[0.2]`, `[0.2, 0.2]`, `slices[0].allocation["cpu"]`, "has length 2"},
		{`[8, 9, 31]`, `[]`, `slices[0].metrics["cpu_percent"]`, "no samples"},
		{`"b\u00e9"`, `"a"`, `slices[1].id`, "duplicate id"},
		{`"b\u00e9"`, `""`, `slices[1].id`, "empty"},
		{`"b\u00e9"`, "\"b\xe9\"", `slices[1].id`, "UTF-8"},
		{`"b\u00e9"`, `7`, `slices[1].id`, "expected a string, found a number"},
		{`"cpu_percent": [`, `"latency\u005fms": [`, `slices[0].metrics["latency_ms"]`, "duplicate key"},
		{`"signal"`, `"start"`, `start`, "duplicate key"},
		{`"utilisation"`, `"utilization"`, `resources[0].utilization`, "unknown field"},
		{`"signal"`, `"Signal"`, `Signal`, "unknown field"},
		{`"signal"`, `"\u001b[2J"`, `"\x1b[2J"`, "unknown field"},
		{`0.64`, `64`, `resources[0].utilisation[1]`, "percent"},
		{`[0.2]`, `[-0.2]`, `slices[0].allocation["cpu"][0]`, "negative"},
		{`{"cpu": [0.2]}`, `{"gpu": [0.2]}`, `slices[0].allocation["gpu"]`, "no resource"},
		{`14.8`, `"14.8"`, `slices[0].metrics["latency_ms"][2]`, "found a string"},
		{`14.8`, `NaN`, `slices[0].metrics["latency_ms"][2]`, "found NaN"},
		{`14.8`, `1e999`, `slices[0].metrics["latency_ms"][2]`, "too large"},
		{`14.8`, `014`, `slices[0].metrics["latency_ms"][2]`, "leading zero"},
		{`"signal": "latency_ms"`, `"signal": "loss"`, `signal`, "no slice has"},
		{`"harm_metric": "latency_ms"`, `"harm_metric": "loss"`, `harm_metric`, "no slice has"},
		{`"clock_error_ms": 0`, `"clock_error_ms": -1`, `clock_error_ms`, "0 or more"},
		{`"capacity": 100`, `"capacity": 0`, `resources[0].capacity`, "above 0"},
		{`"capacity": 100`, `"capacity": -4`, `resources[0].capacity`, "above 0"},
		{`"objective": 0`, `"objective": "5ms"`, `slices[0].objective`, "found a string"},
		{`["a"]`, `["c"]`, `slices[1].depends_on[0]`, "no slice has"},
		{`["a"]`, `["a", "a"]`, `slices[1].depends_on[1]`, "twice"},
		{`["a"]`, `["bé"]`, `slices[1].depends_on[0]`, "itself"},
		{`"interval_ms": 100`, `"interval_ms": 0`, `interval_ms`, "above 0"},
		{`"interval_ms": 100`, `"interval_ms": 1e300`, `interval_ms`, "longer than"},
		{`09:00:00Z`, `09:00:00`, `start`, "RFC 3339"},
		{`"start": "2026-01-05T09:00:00Z",`, ``, `start`, "missing"},
		{"}\n}", "}\n}}", ``, "more text"},
	} {
		_, err := ParseWindow([]byte(strings.Replace(smallWindow, c.old, c.new, 1)))
		e, ok := errors.AsType[*InputError](err)
		if !ok || e.Field != c.field || !strings.Contains(e.Reason, c.reason) || e.TooLarge {
			t.Errorf("with %s: got %v, want %s: …%s…", c.new, err, c.field, c.reason)
		}
	}
}

func TestEveryTruncationIsCalledOne(t *testing.T) {
	for n := range len(smallWindow) {
		if _, err := ParseWindow([]byte(smallWindow[:n])); err == nil || !strings.Contains(err.Error(), "truncated") {
			t.Errorf("cut after %q: %v", smallWindow[max(0, n-20):n], err)
		}
	}
}

func TestLimits(t *testing.T) {
	list := func(n int, item func(i int) string) string {
		items := make([]string, n)
		for i := range items {
			items[i] = item(i)
		}
		return strings.Join(items, ",")
	}
	window := func(slices, samples, metrics, resources int) []byte {
		series := "[" + list(samples, func(int) string { return "0" }) + "]"
		named := list(metrics, func(i int) string { return fmt.Sprintf(`"m%d":%s`, i, series) })
		return fmt.Appendf(nil, `{"start":"2026-01-05T09:00:00Z","interval_ms":1,"resources":[%s],"slices":[%s]}`,
			list(resources, func(i int) string { return fmt.Sprintf(`{"name":"r%d","utilisation":%s}`, i, series) }),
			list(slices, func(i int) string { return fmt.Sprintf(`{"id":"s%d","metrics":{%s}}`, i, named) }))
	}
	for i, limit := range []int{MaxSlices, MaxSamples, MaxMetrics, MaxResources} {
		size := [4]int{1, 1, 1, 1}
		size[i] = limit
		if _, err := ParseWindow(window(size[0], size[1], size[2], size[3])); err != nil {
			t.Errorf("at the limit %d: %v", limit, err)
		}
		size[i]++
		_, err := ParseWindow(window(size[0], size[1], size[2], size[3]))
		if e, ok := errors.AsType[*InputError](err); !ok || !e.TooLarge || !strings.Contains(e.Reason, strconv.Itoa(limit)) {
			t.Errorf("past the limit %d: %v", limit, err)
		}
	}
	if _, err := ParseWindow(window(19, MaxSamples, MaxMetrics, 0)); err == nil || !strings.Contains(err.Error(), "samples in all") {
		t.Errorf("past the total: %v", err)
	}
}

func TestNumbersRoundAsStrconvDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 50_000 {
		text := strconv.FormatFloat(rng.NormFloat64()*math.Pow(10, float64(rng.IntN(24)-8)), "feg"[rng.IntN(3)], rng.IntN(20), 64)
		want, _ := strconv.ParseFloat(text, 64)
		var got Series
		if err := got.UnmarshalJSON([]byte("[" + text + "]")); err != nil || math.Float64bits(got[0]) != math.Float64bits(want) {
			t.Fatalf("%s: got %v, %v", text, got, err)
		}
	}
}

// FuzzParseWindow holds the reader to encoding/json: what it accepts is JSON,
// and reads back the same after being written.
func FuzzParseWindow(f *testing.F) {
	f.Add([]byte(smallWindow))
	f.Fuzz(func(t *testing.T, data []byte) {
		w, err := ParseWindow(data)
		if err != nil {
			if _, ok := errors.AsType[*InputError](err); !ok {
				t.Fatalf("not an InputError: %v", err)
			}
			return
		}
		if !json.Valid([]byte(strings.TrimPrefix(string(data), "\ufeff"))) {
			t.Fatal("accepted invalid JSON")
		}
		written, err := json.Marshal(w)
		if err != nil {
			t.Fatal(err)
		}
		again, err := ParseWindow(written)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(w, again, cmpopts.EquateNaNs(), cmpopts.EquateEmpty()); diff != "" {
			t.Fatal(diff)
		}
	})
}
