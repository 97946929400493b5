package engine

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// probe passes bursts of use along the slices from sample 120 on, two samples a hop. Each
// slice passes on a varying part of what reached it.
func (h *host) probe(chain ...int) {
	var burst float64
	for t := 120; t < h.Samples(); t++ {
		if h.rng.Float64() < 0.4 {
			burst = 6 * h.rng.Float64()
		}
		passed := burst
		for hop, i := range chain {
			if at := t + 2*hop; at < h.Samples() {
				passed *= 0.6 + 0.8*h.rng.Float64()
				h.use(i)[at] += 2 + passed
			}
		}
	}
}

func TestLateralMovementIsTracedInUse(t *testing.T) {
	right, movers := 0, 0
	for seed := range uint64(20) {
		h := newHost(seed, 8, 300)
		h.probe(5, 1, 6)
		a := attribute(t, h.run(6), Options{})
		if fmt.Sprint(a.Path.Slices) == "[s5 s1 s6]" && !slices.ContainsFunc(a.Path.Hops, func(h Hop) bool { return h.Kind != SpreadLink || h.Lag != 2 }) {
			right++
		}
		if m := a.Path.FirstMover; m != nil {
			if movers++; m.Slice != "s5" || len(m.Harmed) == 0 {
				t.Errorf("seed %d: the first mover is %+v", seed, m)
			}
		}
		h.Slices[5].DependsOn = []string{"s1"}
		if m := attribute(t, h.Window, Options{}).Path.FirstMover; m != nil {
			t.Errorf("seed %d: a caller is the first mover", seed)
		}
	}
	if right < 18 || movers < 10 {
		t.Errorf("%d of 20 paths are right, and %d have a first mover", right, movers)
	}
}

func TestTheSpreadTestMatchesTheOracle(t *testing.T) {
	h := newHost(1, 7, 300)
	h.probe(5, 1)
	a := attribute(t, h.run(0), Options{})
	median := func(metric string, members ...int) Series {
		var all []Series
		for _, i := range members {
			all = append(all, oracleScores(h.Slices[i].Metrics[metric]))
		}
		m := make(Series, 300)
		fill(m, func(t int) float64 {
			var row []float64
			for _, s := range all {
				row = append(row, s[t])
			}
			slices.Sort(row)
			return row[len(row)/2]
		})
		return m
	}
	y := oracleScores(h.use(1))
	restricted := slices.Concat(delayed(y, 1, 3), delayed(median("cpu_percent", 0, 2, 3, 4, 6), 0, 3), delayed(median("latency_ms", 0, 1, 2, 3, 4, 5, 6), 0, 2))
	times, step := make(Series, 300), make(Series, 300)
	fill(times, func(t int) float64 { return float64(t) })
	best, at := 0.0, 0
	for t := 30; t < 270; t++ {
		if z := (stat.Mean(y[t:], nil) - stat.Mean(y[:t], nil)) / math.Sqrt(1/float64(t)+1/float64(300-t)); z > best {
			best, at = z, t
		}
	}
	shift(step, at, 1)
	restricted = append(restricted, times, step)
	want := newOracleTest(y, restricted, delayed(oracleScores(h.use(5)), 1, 4), func(int) bool { return true }).robust()
	if l := a.Links[0]; l.From != "s5" || l.To != "s1" || !agree(l.F, want.F) || !agreeP(l.P, want.P) {
		t.Errorf("got %+v, want %+v", l, want)
	}
}

func TestUnrelatedStepsInUseMakeNoLink(t *testing.T) {
	linked := 0
	for seed := range uint64(40) {
		h := newHost(seed, 6, 300)
		shift(h.use(0), 140, 5)
		shift(h.use(1), 140+10*int(seed%2), 5)
		linked += min(len(attribute(t, h.run(1), Options{}).Links), 1)
	}
	if linked > 4 {
		t.Errorf("%d of 40 windows have a link", linked)
	}
}

func TestHeldUseIsADoubt(t *testing.T) {
	h := newHost(1, 8, 300)
	h.probe(5, 1)
	fill(h.use(1), func(t int) float64 { return h.use(1)[t/2*2] })
	if links := attribute(t, h.run(0), Options{}).Links; len(links) == 0 || links[0].Kind != SpreadLink || links[0].Doubt != "repeated_samples" {
		t.Errorf("%+v", links)
	}
}

func TestRolesAreInferredFromTheUsualNames(t *testing.T) {
	window := func(metrics ...string) *Window {
		s := Slice{Metrics: map[string]Series{}}
		for _, name := range metrics {
			s.Metrics[name] = Series{1, 2}
		}
		return &Window{Resources: []Resource{{Name: "CPU"}, {Name: "uplink"}}, Slices: []Slice{s}}
	}
	for want, w := range map[string]*Window{
		"rtt_ms cpu_cores tx_mbps": window("rtt_ms", "cpu_cores", "cpu_limit", "cpu_throttled", "tx_mbps", "memory_mb"),
		"a_latency  ":              window("a_latency", "b_latency", "cpu_user", "cpu_system"),
		"  ":                       window("load", "cpu_seconds_total"),
	} {
		if r := w.Roles(); r.Harm+" "+r.Use[0].Metric+" "+r.Use[1].Metric != want || len(r.Missing) == 0 {
			t.Errorf("got %+v, want %q", r, want)
		}
	}
	w := window("a_latency", "b_latency", "c_latency")
	if w.Signal = "b_latency"; w.Roles().Harm != w.Signal {
		t.Errorf("the harm is %q, not the signal", w.Roles().Harm)
	}
	if missing := newHost(1, 3, 50).run(1).Roles().Missing; len(missing) > 0 {
		t.Errorf("a window that declares everything lacks %q", missing)
	}
}
