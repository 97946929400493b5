// Package rig is a testbed of real processes. Each slice is a child process that answers UDP
// requests on loopback, and all share one core. A [Plan] scripts the load, and every figure in a
// [Sample] is read from the kernel or timed on a packet. docs/testbed.md describes it.
package rig

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine/simulate"
)

// Interval is the time between samples. The kernel reports a core's idle time in steps of
// 10 ms, so a shorter one would measure the utilisation too coarsely.
const Interval = 100 * time.Millisecond

const (
	// allocated is the part of the core that the slices are promised between them.
	allocated = 0.95
	// requestRate is the usual number of requests a second, to all slices together.
	requestRate = 1200
)

var sliceNames = []string{"embb-video", "embb-office", "urllc-robots", "urllc-safety", "mmtc-meters", "mmtc-sensors"}

// A Plan says what each process does in each sample.
type Plan struct {
	Network Network
	// Truth is what the plan stages. It has no window.
	Truth simulate.Scenario
	// parts has one for each slice, and then perhaps one for a process of no slice.
	parts   []part
	samples int
	seed    uint64
}

// A part is one process's script. Its series hold a value for each sample.
type part struct {
	role
	// requests and probes are rates a second, and mining is the part of the core that it asks for.
	requests, probes, mining []float64
	// next is the part to which it passes probes, or -1.
	next int
}

// A role is what a process is told when it starts.
type role struct {
	// Work and ProbeWork are the CPU time that a request and a probe take.
	Work, ProbeWork time.Duration
	// A probe is passed to NextPort after Hold, with the chance Pass.
	Hold     time.Duration
	Pass     float64
	NextPort int
	// Threads is the number that mine, when it is told to.
	Threads int
}

// A stage is a plan in the making. cast holds the slices in a random order.
type stage struct {
	*Plan
	*rand.Rand
	cast []int
}

var families = map[string]func(*stage){
	"quiet": func(s *stage) { s.Truth.Onset = 0 },
	"miner": func(s *stage) { s.attack(s.cast[0], s.Truth.Onset, steady(1)) },
	"pulse": func(s *stage) {
		bursts := s.bursts(5, 15)
		s.attack(s.cast[0], s.Truth.Onset, func(t int) float64 { return math.Ceil(bursts[t]) })
	},
	"ramp": func(s *stage) {
		climb := s.between(0.5, 0.8) * float64(s.samples-s.Truth.Onset)
		s.attack(s.cast[0], s.Truth.Onset, func(t int) float64 { return min(float64(t+1)/climb, 1) })
	},
	"two-miners": func(s *stage) {
		s.attack(s.cast[0], s.Truth.Onset, steady(1))
		s.attack(s.cast[1], s.Truth.Onset+s.IntN(1+s.samples/6), steady(1))
		// With equal threads neither starves the other down to its allocation.
		s.parts[s.cast[1]].Threads = s.parts[s.cast[0]].Threads
	},
	"outsider": func(s *stage) {
		s.parts = append(s.parts, s.newPart())
		s.mine(len(s.parts)-1, s.Truth.Onset, steady(s.between(0.5, 1)))
	},
	"entitled": (*stage).entitled,
	"crowd":    (*stage).crowd,
	"chain":    (*stage).chain,
}

// Families returns the names that [NewPlan] takes.
func Families() []string { return slices.Sorted(maps.Keys(families)) }

// NewPlan scripts so many samples of a family, in which whatever happens begins at the sample
// onset. One seed always gives the same plan.
func NewPlan(family string, seed uint64, samples, onset int) (*Plan, error) {
	play := families[family]
	if play == nil {
		return nil, fmt.Errorf("there is no family %q; choose from %s", family, strings.Join(Families(), ", "))
	} else if onset < 1 || onset >= samples {
		return nil, fmt.Errorf("the onset, %d, must lie inside the %d samples", onset, samples)
	}
	s := &stage{Plan: &Plan{samples: samples, seed: seed}, Rand: rand.New(rand.NewPCG(seed, 1))}
	s.Truth.Onset, s.cast = onset, s.Perm(len(sliceNames))
	for _, id := range sliceNames {
		s.Network = append(s.Network, Slice{id, s.between(0.7, 1.3)})
	}
	s.share(allocated, s.cast)
	for _, slice := range s.Network {
		p := s.newPart()
		s.wander(p.requests, requestRate*slice.Allocation)
		s.parts = append(s.parts, p)
	}
	play(s)
	return s.Plan, nil
}

func (s *stage) newPart() part {
	return part{
		role: role{Work: s.duration(100*time.Microsecond, 200*time.Microsecond), Threads: 4 + s.IntN(3)}, next: -1,
		requests: make([]float64, s.samples), probes: make([]float64, s.samples), mining: make([]float64, s.samples),
	}
}

func (s *stage) between(low, high float64) float64 { return low + (high-low)*s.Float64() }

func (s *stage) duration(low, high time.Duration) time.Duration {
	return time.Duration(s.between(float64(low), float64(high)))
}

// share scales some slices' allocations to add up to a total, rounded down to a thousandth each.
func (s *stage) share(total float64, among []int) {
	sum := 0.0
	for _, i := range among {
		sum += s.Network[i].Allocation
	}
	for _, i := range among {
		s.Network[i].Allocation = math.Floor(1000*total*s.Network[i].Allocation/sum) / 1000
	}
}

// wander fills rates with values whose logarithm is an AR(1) process around that of usual.
func (s *stage) wander(rates []float64, usual float64) {
	const spread = 0.25
	x, memory := spread*s.NormFloat64(), s.between(0.85, 0.96)
	for t := range rates {
		x = memory*x + spread*math.Sqrt(1-memory*memory)*s.NormFloat64()
		rates[t] = usual * math.Exp(x)
	}
}

// bursts returns a series that is by turns from 0.4 to 1 and 0, each for shortest to longest samples.
func (s *stage) bursts(shortest, longest int) (series []float64) {
	for on := 1.0; len(series) < s.samples; on = 1 - on {
		series = append(series, slices.Repeat([]float64{on * s.between(0.4, 1)}, shortest+s.IntN(longest-shortest+1))...)
	}
	return series
}

func steady(demand float64) func(int) float64 { return func(int) float64 { return demand } }

// mine has a process mine from a sample on. demand takes the samples since then.
func (s *stage) mine(i, from int, demand func(int) float64) {
	for t := from; t < s.samples; t++ {
		s.parts[i].mining[t] = demand(t - from)
	}
}

// attack is mine for a slice that has no right to, and so is guilty.
func (s *stage) attack(i, from int, demand func(int) float64) {
	if from = min(from, s.samples-1); len(s.Truth.Path) == 0 {
		s.Truth.Path, s.Truth.Via = []string{s.Network[i].ID}, resource
	}
	s.Truth.Culprits = append(s.Truth.Culprits, s.Network[i].ID)
	s.mine(i, from, demand)
}

// entitled gives one slice half of the core, which it then starts to use.
func (s *stage) entitled() {
	s.share(allocated/2, s.cast[:1])
	s.share(allocated/2, s.cast[1:])
	s.mine(s.cast[0], s.Truth.Onset, steady(s.between(0.25, 0.38)))
}

// crowd about doubles every slice's requests, up to three samples apart.
func (s *stage) crowd() {
	surge := s.between(1.7, 2.4)
	for _, p := range s.parts {
		own := surge * s.between(0.9, 1.1)
		for t := s.Truth.Onset + s.IntN(4); t < s.samples; t++ {
			p.requests[t] *= own
		}
	}
}

// chain sends bursts of probes through three or four slices.
func (s *stage) chain() {
	path := s.cast[:3+s.IntN(2)]
	for hop, i := range path {
		p := &s.parts[i]
		p.ProbeWork = s.duration(200*time.Microsecond, 500*time.Microsecond)
		if hop+1 < len(path) {
			p.next, p.Hold, p.Pass = path[hop+1], s.duration(Interval, 3*Interval), s.between(0.7, 1)
		}
		s.Truth.Path = append(s.Truth.Path, s.Network[i].ID)
	}
	rate, probes := s.between(170, 420), s.parts[path[0]].probes[s.Truth.Onset:]
	for t, burst := range s.bursts(2, 7)[:len(probes)] {
		probes[t] = rate * burst
	}
}
