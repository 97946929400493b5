package telemetry_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

func clockError(w *engine.Window) string {
	if w.ClockErrorMS == nil {
		return "unknown"
	}
	return fmt.Sprint(*w.ClockErrorMS)
}

func TestClockErrorOfFiles(t *testing.T) {
	long := func(late float64) string {
		text := "time,slice,rtt\n"
		for i := range 10 {
			text += fmt.Sprintf("%d,a,%v\n%.3f,b,%v\n", t0.Unix()+int64(i), zigzag(i), float64(t0.Unix())+float64(i)+late, zigzag(i+3))
		}
		return text
	}
	wide := rows("time,a.rtt,b.rtt", "1,2", "3,1", "2,2")
	for name, c := range map[string]struct{ text, mapping, want, warnings string }{
		"one time column":         {wide, "", "unknown", ""},
		"the same, made long":     {long(0), "", "unknown", ""},
		"the same, in turns":      {rows("time,a.rtt,b.rtt", "1,", ",2", "3,", ",1", "2,", ",2"), "interval: 4s", "unknown", ""},
		"a saved range query":     {matrix("rtt slice=a", "1 2 1", "rtt slice=b", "2 1 3"), "", "unknown", ""},
		"one clock, declared":     {wide, "clock_error_ms: 0", "0", ""},
		"own times":               {long(0.125), "", "125", "unchecked_clocks clock_error_ms"},
		"own times, and less":     {long(0.125), "clock_error_ms: 5", "125", ""},
		"own times, and more":     {long(0.125), "clock_error_ms: 3000", "3000", ""},
		"own times, well apart":   {long(0.375), "clock_error_ms: 0", "375", "skewed_sampling a"},
		"a window keeps its own":  {`{"clock_error_ms":9,"start":"2026-01-15T09:00:00Z","interval_ms":1,"slices":[{"id":"a","metrics":{"x":[1]}}]}`, "clock_error_ms: 5", "9", ""},
		"a window gets the first": {`{"start":"2026-01-15T09:00:00Z","interval_ms":1,"slices":[{"id":"a","metrics":{"x":[1]}}]}`, "clock_error_ms: 0", "0", ""},
	} {
		w, err := reading{files: one(c.text), mapping: c.mapping}.read()
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := warnings(w); clockError(w) != c.want || got != c.warnings {
			t.Errorf("%s: a clock error of %s, and warnings %q", name, clockError(w), got)
		}
	}
}

// restamped returns a counter that is scraped every 15 s, as a query with a step sees it.
func restamped(r *rand.Rand, step int, noise float64) telemetry.Series {
	totals, offset := []float64{0}, r.IntN(15)
	for range 300*step/15 + 2 {
		totals = append(totals, totals[len(totals)-1]+1000*(1+noise*r.NormFloat64()))
	}
	return sampled("packets_total", "a", 0, float64(step)*1000, 300, func(i int) float64 { return totals[(i*step+offset)/15] })
}

func TestAStepThatIsNoMultipleOfTheScrapeIntervalIsNamed(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 4))
	named := func(step int, noise float64) bool {
		w, err := telemetry.Align([]telemetry.Series{restamped(r, step, noise)}, nil, telemetry.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return strings.Contains(fmt.Sprint(w.Conversion.Warnings), "no multiple of the scrape interval")
	}
	for _, step := range []int{17, 20, 22, 28, 31, 40, 50} {
		if !named(step, 0.02) {
			t.Errorf("a step of %d s was not named", step)
		}
	}
	for i := range 600 {
		if step, noise := 15*(1+i%3), 0.3*r.Float64(); named(step, noise) {
			t.Errorf("a step of %d s was named, at noise %.2f", step, noise)
		}
	}
}
