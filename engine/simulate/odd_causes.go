package simulate

import (
	"math"

	"github.com/slicecert/slicecert/engine"
)

// Oddities in which slices move together for a reason that is not measured.

// timers gives two slices a job every five minutes, 30 s apart.
func (n *network) timers() *engine.Window {
	const period, length, height = 20, 3, 8
	h, phase := n.isolated(), n.rng.IntN(period)
	for order, i := range n.rng.Perm(n.Slices)[:2] {
		for t := range h.state[i] {
			if (t+phase+period-2*order)%period < length {
				h.state[i][t] += height
			}
		}
	}
	return every(15_000, n.measure(h))
}

// cycles gives every slice a sine of one period, in a phase of its own.
func (n *network) cycles(period, amplitude, interval float64) *engine.Window {
	h := n.isolated()
	for _, state := range h.state {
		phase := n.rng.Float64()
		add(state, func(t int) float64 { return amplitude * math.Sin(2*math.Pi*(float64(t)/period+phase)) })
	}
	return every(interval, n.measure(h))
}

// trend raises every slice by six errors in the course of the window.
func (n *network) trend() *engine.Window {
	h := n.isolated()
	for _, state := range h.state {
		add(state, func(t int) float64 { return 6 * float64(t-warmUp) / float64(n.Samples) })
	}
	return n.measure(h)
}

// hiddenCause is unmeasured, and reaches one slice two samples before another.
func (n *network) hiddenCause() *engine.Window {
	h := n.run()
	cause := n.wander(warmUp+n.Samples, 0.5)
	for _, i := range n.rng.Perm(n.Slices)[:2] {
		add(h.state[i], func(t int) float64 { return 1.5 * cause[t] })
		delay(cause, 2)
	}
	return n.measure(h)
}

// hiddenLoad is unmeasured, and reaches all slices at once.
func (n *network) hiddenLoad() *engine.Window {
	h := n.isolated()
	load := n.wander(warmUp+n.Samples, utilisationMemory)
	for _, state := range h.state {
		add(state, func(t int) float64 { return 1.5 * load[t] })
	}
	return n.measure(h)
}
