package simulate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine"
)

// Oddities of what a metric holds.

// shares shows independent demands as percentages of their sum.
func (n *network) shares() *engine.Window {
	for i := range n.tenants {
		n.tenants[i].memory = n.uniform(0, 0.9)
	}
	demand := func(x float64) float64 { return math.Exp(x / 20) }
	h, total := n.isolated(), make([]float64, n.Samples)
	for _, state := range h.state {
		add(total, func(t int) float64 { return demand(state[warmUp+t]) })
	}
	return n.replaceSignal(h, "prb_percent", func(state []float64) []float64 {
		percent := make([]float64, len(state))
		add(percent, func(t int) float64 { return 100 * demand(state[t]) / total[t] })
		return percent
	})
}

// runningTotals are slow counts of events, under a name that does not say so.
func (n *network) runningTotals() *engine.Window {
	return every(15_000, n.replaceSignal(n.isolated(), "session_requests", func(state []float64) []float64 {
		events := make([]float64, len(state))
		add(events, func(t int) float64 { return max(math.Round(state[t]), 0) })
		return floats.CumSum(events, events)
	}))
}

// decoyMetric names no signal, and adds a smooth metric that the attack leaves alone.
func (n *network) decoyMetric() *engine.Window {
	w := n.play()
	w.Signal = ""
	for _, s := range w.Slices {
		s.Metrics["memory_mb"] = reading(n.wander(n.Samples, 0.99), func(x float64) float64 { return 500 + 50*x })
	}
	return w
}
