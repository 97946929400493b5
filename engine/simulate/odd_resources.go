package simulate

import (
	"math"

	"github.com/slicecert/slicecert/engine"
)

// Oddities of how latency follows a resource, and of how that is reported.

// respond makes the first resource's utilisation a function of a slow load with
// unit variance, and every slice follow a curve of it in the same sample.
func (n *network) respond(utilisation, curve func(float64) float64) *engine.Window {
	h := n.isolated()
	for t, load := range n.wander(warmUp+n.Samples, 0.96) {
		h.utilisation[0][t] = min(max(utilisation(load), 0), 1)
	}
	for _, state := range h.state {
		gain := n.uniform(0.5, 1.5)
		add(state, func(t int) float64 { return gain * curve(h.utilisation[0][t]) })
	}
	return n.measure(h)
}

// busy is a utilisation that is over 70% a quarter of the time.
func busy(load float64) float64 { return meanUtilisation + 0.15*load }

// skewed has a utilisation that is mostly low, and latency exactly linear in it.
func (n *network) skewed() *engine.Window {
	return n.respond(func(load float64) float64 { return 0.1 * math.Exp(0.8*load) }, func(u float64) float64 { return 30 * u })
}

func (n *network) threshold() *engine.Window {
	return n.respond(busy, func(u float64) float64 { return 40 * max(u-0.7, 0) })
}

// queueing has a utilisation that nears 1 and never reaches it.
func (n *network) queueing() *engine.Window {
	return n.respond(func(load float64) float64 { return 1 / (1 + math.Exp(-0.5-0.7*load)) }, func(u float64) float64 { return 2 / (1 - u) })
}

// proportional has latency that follows the load about as closely as a noisy
// counter does.
func (n *network) proportional() *engine.Window {
	return n.respond(busy, func(u float64) float64 { return 14 * u })
}

// constantCounter reports the mean of a CPU's eight states, which sum to 1 but for
// rounding. One slice feels the real load sooner and more than the others.
func (n *network) constantCounter() *engine.Window {
	first := n.rng.IntN(n.Slices)
	for i, t := range n.tenants {
		t.gain[0], t.delay[0] = sensitivity/2, 2
		if i == first {
			t.gain[0], t.delay[0] = 3*sensitivity, 0
		}
	}
	h := n.run()
	for t := range h.utilisation[0] {
		h.utilisation[0][t] = 1./8 + n.uniform(-2e-4, 2e-4)
	}
	return n.measure(h)
}

// framed falsifies a counter by at most 0.05, so that one slice seems to drive it:
// it is raised after each of the slice's own upward errors, and else lowered.
func (n *network) framed() *engine.Window {
	h, i := n.run(), n.counters.rng.IntN(n.Slices)
	lie := make([]float64, len(h.state[i]))
	for t := warmUp; t < len(lie); t++ {
		surprise := h.state[i][t-1] - n.next(h, i, t-1, 0, 0)
		lie[t] = 0.05 * min(max(surprise, -1), 1)
	}
	add(h.utilisation[0], func(t int) float64 { return lie[t] })
	return n.measure(h)
}

func (n *network) noAllocations() *engine.Window {
	w := n.play()
	for i := range w.Slices {
		w.Slices[i].Allocation = nil
	}
	return w
}
