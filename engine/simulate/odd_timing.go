package simulate

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine"
)

// Oddities of when samples are taken.

// earlyClock stamps one slice's samples two too early. If there is an attack, it
// is the first victim's, by three, and that hop takes one sample: so the victim
// seems to lead its attacker by two.
func (n *network) earlyClock() *engine.Window {
	early, by := n.rng.IntN(n.Slices), 2
	if len(n.chain) > 0 {
		early, by = n.chain[1], 3
		n.tenants[early].lag = 1
	}
	h := n.run()
	for i, series := range slices.Concat(h.state, h.utilisation) {
		if i != early {
			delay(series, by)
		}
	}
	return n.measure(h)
}

// staggered has one slice scraped at each 15 s step, and the other slices and the
// counter 12 s before it. All follow one load, and are stamped with the step.
func (n *network) staggered() *engine.Window {
	const ticks, stale = 5, 4 // of 3 s each
	h, fresh := n.isolated(), n.rng.IntN(n.Slices)
	load := n.wander(ticks*len(h.utilisation[0]), math.Pow(utilisationMemory, 1./ticks))
	at := func(t, age int) float64 { return meanUtilisation + utilisationSpread*load[ticks*t+stale-age] }
	for t := range h.utilisation[0] {
		h.utilisation[0][t] = at(t, stale)
	}
	for i, state := range h.state {
		age := stale
		if i == fresh {
			age = 0
		}
		add(state, func(t int) float64 { return 2 * sensitivity * at(t, age) })
	}
	return every(15_000, n.measure(h))
}

// unevenStep is the rate of a counter that is scraped every 15 s and read every
// 28 s, so that a step holds two scrapes, and now and then one.
func (n *network) unevenStep() *engine.Window {
	const scrape, step = 15, 28
	return every(1000*step, n.replaceSignal(n.isolated(), "packets_per_second", func(state []float64) []float64 {
		offset, rates := n.rng.IntN(scrape), make([]float64, len(state))
		for t, x := range state {
			scrapes := (offset+(t+1)*step)/scrape - (offset+t*step)/scrape
			rates[t] = float64(scrapes) * (1000 + 20*x) / step
		}
		return rates
	}))
}

// interpolated measures each slice at every fifth row, and draws straight lines
// between.
func (n *network) interpolated() *engine.Window {
	const gap = 5
	h := n.isolated()
	for _, state := range h.state {
		measured, phase := slices.Clone(state), n.rng.IntN(gap)
		for t := range state {
			k, since := (t+phase)/gap, (t+phase)%gap
			state[t] = measured[k] + (measured[k+1]-measured[k])*float64(since)/gap
		}
	}
	return n.measure(h)
}
