package simulate

import (
	"maps"
	"slices"
)

// loads holds the script of each load scenario.
var loads = map[string]func(*host){
	"miner":           func(h *host) { h.overuse(0, cpu, h.onset, h.step(0.6, 1)) },
	"pulse":           func(h *host) { h.overuse(0, cpu, h.onset, h.bursts(h.uniform(0.6, 1), 12)) },
	"ramp":            (*host).ramp,
	"flood":           func(h *host) { h.overuse(0, link, h.onset, h.step(0.65, 1)) },
	"two-miners":      func(h *host) { h.pair(cpu) },
	"miner-and-flood": func(h *host) { h.pair(link) },
	"chain":           (*host).chain,
	"calm":            func(*host) {},
	"crowd":           (*host).crowd,
	"outsider":        func(h *host) { h.demand(h.Slices, cpu, h.onset, h.step(0.6, 1)) },
	"entitled":        (*host).entitled,
	"factory":         (*host).factory,
	"case-study":      (*host).caseStudy,
}

// Loads lists the scenarios in which slices contend for a CPU and a link. Their
// windows keep use apart from harm, and declare capacities and the clock error.
func Loads() []string { return slices.Sorted(maps.Keys(loads)) }

// step returns a window's length of one level, drawn from low to high.
func (h *host) step(low, high float64) []float64 {
	return slices.Repeat([]float64{h.uniform(low, high)}, h.Samples)
}

// bursts returns a level that comes and goes, each for 2 to longest samples.
func (h *host) bursts(level float64, longest int) []float64 {
	var shape []float64
	for len(shape) < h.Samples {
		for _, x := range []float64{level, 0} {
			shape = append(shape, slices.Repeat([]float64{x}, 2+h.rng.IntN(longest-1))...)
		}
	}
	return shape
}

// change records that something began at a sample.
func (h *host) change(at int) {
	if !slices.Contains(h.truth.Changes, at) {
		h.truth.Changes = append(h.truth.Changes, at)
	}
	h.truth.Onset = h.truth.Changes[0]
}

// demand makes a party ask for more of pool k, from a sample on.
func (h *host) demand(party, k, from int, shape []float64) {
	h.change(from)
	for t := from; t < h.Samples; t++ {
		h.pools[k].extra[party][t] += shape[t-from]
	}
}

// overuse is a demand that makes the slice in a role a culprit, and all the
// others its victims.
func (h *host) overuse(role, k, from int, shape []float64) {
	h.demand(h.cast[role], k, from, shape)
	culprit := h.sliceName(h.cast[role])
	if role == 0 {
		h.truth.Path, h.truth.Via = []string{culprit}, h.pools[k].name
	}
	h.truth.Culprits = append(h.truth.Culprits, culprit)
	for i := range h.Slices {
		if i != h.cast[role] {
			h.truth.Links = append(h.truth.Links, Link{culprit, h.sliceName(i), h.pools[k].name})
		}
	}
}

// ramp is a miner that takes half the remaining time to reach its full demand.
func (h *host) ramp() {
	shape := h.step(0.7, 1)
	for t := range shape {
		shape[t] *= min(2*float64(t+1)/float64(h.Samples-h.onset), 1)
	}
	h.overuse(0, cpu, h.onset, shape)
}

// pair is a miner, and a second culprit on pool k that starts with it or later.
func (h *host) pair(k int) {
	// Two miners split what the traffic leaves. With few slices that could be
	// within their allocations, so they hold at most a tenth each.
	for _, i := range h.cast[:2] {
		h.allocation[i] = min(h.allocation[i], 0.1)
	}
	h.overuse(0, cpu, h.onset, h.step(0.6, 1))
	h.overuse(1, k, h.onset+h.rng.IntN(2)*h.Samples/8, h.step(0.65, 1))
}

// chain passes bursts of probes along the cast. A burst is about an average
// slice's traffic. Each slice works on it, holds it, and sends most of it on.
func (h *host) chain() {
	hops := h.Hops
	if hops == 0 {
		hops = min(2+h.rng.IntN(2), h.Slices-1)
	}
	probes := append(make([]float64, h.onset), h.bursts(h.Coupling*h.uniform(1, 1.6)/float64(h.Slices), 6)...)
	h.change(h.onset)
	for hop, i := range h.cast[:hops+1] {
		h.truth.Path = append(h.truth.Path, h.sliceName(i))
		if hop > 0 {
			h.truth.Links = append(h.truth.Links, Link{From: h.truth.Path[hop-1], To: h.truth.Path[hop]})
		}
		work, passed := h.uniform(1.5, 2.5), h.uniform(0.8, 1)
		for t := range h.Samples {
			probes[t] *= h.jitter(0.25)
			h.pools[cpu].extra[i][t] = work * h.pools[cpu].traffic * probes[t]
			h.pools[link].extra[i][t] = h.pools[link].traffic * probes[t]
			probes[t] *= passed
		}
		probes = append(make([]float64, 1+h.rng.IntN(3)), probes...)
	}
}

// crowd makes everyone's traffic surge in waves, up to three samples apart.
func (h *host) crowd() {
	waves := h.bursts(h.uniform(0.8, 1.4), 12)
	h.change(h.onset)
	for _, surge := range h.surge {
		from := h.onset + h.rng.IntN(4)
		for t := from; t < h.Samples; t++ {
			surge[t] += waves[t-from]
		}
	}
}

// entitled gives one slice half the host, which it then starts to use.
func (h *host) entitled() {
	owner := h.cast[0]
	for i := range h.allocation {
		h.allocation[i] = 0.45 * h.size[i] / (1 - h.size[owner])
	}
	h.allocation[owner] = 0.5
	h.demand(owner, cpu, h.onset, h.step(0.2, 0.3))
}

// factory has the figures of the paper's case: a miner takes a CPU that does no
// other work from 15% to 87%, and latency from 12 ms to 48, past a limit of 20.
func (h *host) factory() {
	const calm, mined, usual, harmed = 0.15, 0.87, 12, 48
	p := &h.pools[cpu]
	clear(p.extra[h.Slices])
	// The queue is all but unlimited, and its service time joins the two points.
	p.traffic, p.longest = calm-housekeeping, 1e4
	p.service = (harmed - usual) / (mined/(1-mined) - calm/(1-calm))
	h.idle, h.objective = usual-p.wait(calm), 20
	h.overuse(0, cpu, h.onset, h.step(mined-calm, mined-calm))
}

// caseStudy adds the paper's times: the miner starts at 2.1 s, and the backlog
// has built up by 5.2 s.
func (h *host) caseStudy() {
	const starts, builtUp = 21, 52
	h.onset, h.backlog = min(starts, h.Samples/2), builtUp-starts+1
	h.factory()
}
