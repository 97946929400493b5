package simulate

import (
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine"
)

// latency names the metric in which slices suffer.
const latency = "latency_ms"

func newWindow() *engine.Window {
	return &engine.Window{Start: time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC), IntervalMS: 100}
}

// reading returns f of each sample in the window, rounded as monitoring does.
func reading(truth []float64, f func(x float64) float64) engine.Series {
	s := make(engine.Series, len(truth))
	for t, x := range truth {
		s[t] = math.Round(f(x)*1e4) / 1e4
	}
	return s
}

// allocationReading is a constant, unless the counter is noisy.
func (c Config) allocationReading(share float64, counters dice) engine.Series {
	truth := []float64{share}
	if c.AllocationNoise > 0 {
		truth = slices.Repeat(truth, c.Samples)
	}
	return reading(truth, counters.fraction(c.AllocationNoise))
}

// measure turns the true series into what monitoring reports.
func (n *network) measure(h history) *engine.Window {
	w := newWindow()
	w.Signal = latency
	for k, u := range h.utilisation {
		w.Resources = append(w.Resources, engine.Resource{Name: resourceName(k), Utilisation: reading(u[warmUp:], n.counters.fraction(n.UtilisationNoise))})
	}
	for i, t := range n.tenants {
		state, scale := h.state[i][warmUp:], n.uniform(0.3, 2)
		level := max(n.uniform(10, 90), 1-scale*slices.Min(state))
		s := engine.Slice{ID: n.sliceName(i), Allocation: map[string]engine.Series{}, Metrics: map[string]engine.Series{
			w.Signal: reading(state, func(x float64) float64 { return level + scale*x }),
		}}
		for k, share := range t.share {
			if share > 0 || n.AllocationNoise > 0 {
				s.Allocation[resourceName(k)] = n.allocationReading(share, n.counters)
			}
		}
		if n.Industrial {
			n.addUsage(&s, i, state)
			w.Resources[0].UsageMetric = "cpu_percent"
		}
		w.Slices = append(w.Slices, s)
	}
	return w
}

// addUsage adds the slice's own use of the CPU, which only an exhausting
// slice's load moves, and a throughput that falls as its latency rises.
func (n *network) addUsage(s *engine.Slice, i int, state []float64) {
	var load float64
	if n.Attack == Exhaustion && i == n.chain[0] {
		load = 100 * drivePerUnit / 0.4
	}
	rate := n.uniform(20, 200)
	s.Metrics["cpu_percent"] = reading(state, func(x float64) float64 { return min(max(4+load*x+0.5*n.rng.NormFloat64(), 0), 100) })
	s.Metrics["throughput_mbps"] = reading(state, func(x float64) float64 { return rate * math.Exp(0.03*n.rng.NormFloat64()-0.01*x) })
}
