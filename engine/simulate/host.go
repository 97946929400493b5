package simulate

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine"
)

// A host's resources.
const (
	cpu = iota
	link
)

const (
	// packetsPerSample is the traffic of an average slice. The fewer, the
	// noisier its use.
	packetsPerSample = 18
	// The autocorrelation and the standard deviation of a slice's log rate.
	rateMemory, rateSpread = 0.9, 0.25
	// housekeeping is the part of the CPU that always goes to no slice.
	housekeeping = 0.02
)

// A pool is one resource of a host.
type pool struct {
	name, metric string
	// capacity is the whole pool in the metric's unit, and traffic the part of it
	// that the slices' ordinary packets take.
	capacity, traffic float64
	// service and longest shape the wait, in milliseconds: see [pool.wait].
	service, longest float64
	// extra is the demand beyond ordinary traffic, as a part of the pool, by party
	// and sample. The parties are the slices, and last whatever else runs.
	extra [][]float64
}

// wait is a queue's delay, service·u/(1 − u), bent so that it ends at longest
// when the pool is full: a buffer is finite, and a scheduler takes turns.
func (p *pool) wait(u float64) float64 { return p.service * u / (1 - u + p.service/p.longest) }

// A host is a CPU and a link that all slices share, and what is asked of them.
// A script in [loads] adjusts it before it runs.
type host struct {
	Config
	dice
	pools [2]pool
	// size is each slice's part of the ordinary traffic, and allocation its share
	// of both pools.
	size, allocation []float64
	// surge multiplies the ordinary traffic, by slice and sample.
	surge [][]float64
	// cast is the order in which slices are given roles.
	cast  []int
	onset int
	// idle is the latency without any wait, in milliseconds.
	idle float64
	// backlog is the number of samples over which a wait builds up.
	backlog int
	// objective is the latency promised to URLLC slices, if not 0.
	objective float64
	truth     Scenario
}

func newHost(c Config, rng *rand.Rand) *host {
	h := &host{Config: c, dice: dice{rng}, surge: matrix(c.Slices, c.Samples), cast: rng.Perm(c.Slices), idle: 0.25, backlog: 1}
	if c.Industrial {
		slices.Sort(h.cast)
	}
	h.onset = int(float64(c.Samples) * h.uniform(1./3, 0.6))
	h.pools = [2]pool{
		cpu:  {name: "cpu", metric: "cpu_percent", capacity: 100, traffic: h.uniform(0.3, 0.4), service: 0.3, longest: h.uniform(1.5, 6)},
		link: {name: "network", metric: "throughput_mbps", capacity: 30 * math.Ceil(float64(c.Slices)/10), traffic: 0.35, service: 0.1, longest: 36},
	}
	for k := range h.pools {
		h.pools[k].extra = matrix(c.Slices+1, c.Samples)
	}
	var total float64
	for i := range c.Slices {
		h.size = append(h.size, h.uniform(0.5, 1.5))
		total += h.size[i]
		fill(h.surge[i], 1)
	}
	for i := range h.size {
		h.size[i] /= total
		h.allocation = append(h.allocation, 0.95*h.size[i])
	}
	// Other work comes and goes, about once in 300 samples.
	for t := range c.Samples {
		if rng.IntN(300) == 0 {
			fill(h.pools[cpu].extra[c.Slices][t:min(t+2+rng.IntN(15), c.Samples)], h.uniform(0.2, 0.7))
		}
	}
	return h
}

func fill(series []float64, value float64) {
	for t := range series {
		series[t] = value
	}
}

// fairShare divides a capacity of 1 by max-min fairness: each party gets what it
// demands, or an equal part of what the more modest ones leave.
func fairShare(demand []float64) []float64 {
	order := make([]int, len(demand))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(demand[a], demand[b]) })
	use, left := make([]float64, len(demand)), 1.0
	for served, i := range order {
		use[i] = min(demand[i], left/float64(len(demand)-served))
		left -= use[i]
	}
	return use
}

// packets returns each slice's ordinary traffic, as a part of the usual total.
func (h *host) packets() [][]float64 {
	traffic := make([][]float64, h.Slices)
	for i := range traffic {
		traffic[i] = h.wander(h.Samples, rateMemory)
		perUnit := packetsPerSample * float64(h.Slices)
		for t, x := range traffic[i] {
			mean := perUnit * h.size[i] * h.surge[i][t] * math.Exp(rateSpread*x-rateSpread*rateSpread/2)
			traffic[i][t] = max(math.Round(mean+math.Sqrt(mean)*h.rng.NormFloat64()), 0) / perUnit
		}
	}
	return traffic
}

// serve shares out pool k, and returns each slice's use and the utilisation.
func (h *host) serve(k int, traffic [][]float64) (use [][]float64, utilisation []float64) {
	p, demand := &h.pools[k], make([]float64, h.Slices+1)
	use, utilisation = matrix(h.Slices, h.Samples), make([]float64, h.Samples)
	for t := range h.Samples {
		for i := range demand {
			demand[i] = p.extra[i][t] * h.jitter(0.02)
		}
		for i := range traffic {
			cost := p.traffic
			if k == cpu {
				// Packets have one size, but not one cost.
				cost *= h.jitter(0.1)
			}
			demand[i] += cost * traffic[i][t]
		}
		if k == cpu {
			demand[h.Slices] += housekeeping
		}
		for i, x := range fairShare(demand) {
			utilisation[t] = min(utilisation[t]+x, 1)
			if i < h.Slices {
				use[i][t] = x
			}
		}
	}
	return use, utilisation
}

// run plays the host out, and returns what monitoring reports.
func (h *host) run(counters dice) *engine.Window {
	w := newWindow()
	w.HarmMetric, w.ClockErrorMS = latency, new(0.0)
	for i := range h.Slices {
		s := engine.Slice{ID: h.sliceName(i), Metrics: map[string]engine.Series{}, Allocation: map[string]engine.Series{}}
		if h.objective > 0 && strings.HasPrefix(s.ID, "urllc") {
			s.Objective = new(h.objective)
		}
		w.Slices = append(w.Slices, s)
	}
	traffic, wait := h.packets(), make([]float64, h.Samples)
	for k, p := range h.pools {
		use, utilisation := h.serve(k, traffic)
		w.Resources = append(w.Resources, engine.Resource{
			Name: p.name, UsageMetric: p.metric, Capacity: p.capacity, Utilisation: reading(utilisation, counters.fraction(h.UtilisationNoise)),
		})
		for i, s := range w.Slices {
			s.Metrics[p.metric] = reading(use[i], func(x float64) float64 { return p.capacity * x })
			s.Allocation[p.name] = h.allocationReading(h.allocation[i], counters)
		}
		for t, u := range utilisation {
			wait[t] += p.wait(u)
		}
	}
	wait = trailingMean(wait, h.backlog)
	// Noise of a tenth of a millisecond matters less on a slower network.
	spread := 0.03 + 0.03/h.idle
	for t := range wait {
		wait[t] = (h.idle + wait[t]) * h.jitter(spread/2)
	}
	for _, s := range w.Slices {
		own := h.jitter(spread / 2)
		s.Metrics[latency] = reading(wait, func(x float64) float64 { return own * x * h.jitter(spread) })
	}
	return w
}

// trailingMean averages each sample with up to n − 1 before it.
func trailingMean(series []float64, n int) []float64 {
	means := make([]float64, len(series))
	for t := range series {
		recent := series[max(t+1-n, 0) : t+1]
		means[t] = floats.Sum(recent) / float64(len(recent))
	}
	return means
}
