package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine"
)

// A Scenario is a simulated window and what really happened in it.
type Scenario struct {
	Window *engine.Window
	// Path is the attack's chain of slices, and empty without an attack.
	Path []string
	// Links are all true influences. A slice that drives a resource influences
	// every other holder, so there can be more than the path's.
	Links []Link
	// Changes are the samples at which a regime changed, or the attack began.
	Changes []int
}

// A Link is a true influence, through the resource Via if that is set.
type Link struct {
	From, To, Via string
}

// factory names the slices of an industrial network, the attack's chain first.
var factory = []string{
	"mmtc-iot-gateway", "urllc-robot-control", "urllc-safety-plc", "embb-quality-vision", "hybrid-scada",
	"mmtc-energy-meters", "mmtc-asset-tags", "urllc-agv-fleet", "embb-cctv", "embb-ar-maintenance",
	"embb-office", "hybrid-logistics",
}

// Run returns the scenario for a seed, or an [*engine.InputError]. One seed
// always gives the same scenario.
func Run(c Config, seed uint64) (*Scenario, error) {
	c, err := c.resolved()
	if err != nil {
		return nil, err
	}
	n := newNetwork(c, rand.New(rand.NewPCG(seed, 1)))
	// Measurement has its own randomness, so that adding noise to the counters
	// leaves the rest of a scenario as it was.
	s := &Scenario{Window: n.measure(n.run(), rand.New(rand.NewPCG(seed, 2))), Changes: slices.Clone(n.changes)}
	for h, i := range n.chain {
		s.Path = append(s.Path, n.sliceName(i))
		if n.tenants[i].coupling != 0 {
			s.Links = append(s.Links, Link{From: s.Path[h-1], To: s.Path[h]})
		}
	}
	for i, t := range n.tenants {
		if c.Attack == Exhaustion && i != n.chain[0] && t.gain[0] > 0 && !t.walk {
			s.Links = append(s.Links, Link{s.Path[0], n.sliceName(i), resourceName(0)})
		}
	}
	if c.Onset && len(n.chain) > 0 {
		s.Changes = append(s.Changes, n.onset)
		slices.Sort(s.Changes)
	}
	return s, nil
}

func (n *network) sliceName(i int) string {
	if n.Industrial && i < len(factory) {
		return factory[i]
	}
	return fmt.Sprintf("slice-%02d", i)
}

func resourceName(k int) string {
	if names := []string{"cpu", "memory", "network"}; k < len(names) {
		return names[k]
	}
	return fmt.Sprintf("resource-%02d", k)
}

// reading returns f of each sample in the window, rounded as monitoring does.
func reading(truth []float64, f func(x float64) float64) engine.Series {
	s := make(engine.Series, len(truth))
	for t, x := range truth {
		s[t] = math.Round(f(x)*1e4) / 1e4
	}
	return s
}

// measure turns the true series into what monitoring reports.
func (n *network) measure(h history, counters *rand.Rand) *engine.Window {
	fraction := func(noise float64) func(float64) float64 {
		return func(x float64) float64 { return min(max(x+noise*counters.NormFloat64(), 0), 1) }
	}
	w := &engine.Window{Start: time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC), IntervalMS: 100, Signal: "latency_ms"}
	for k, u := range h.utilisation {
		w.Resources = append(w.Resources, engine.Resource{Name: resourceName(k), Utilisation: reading(u[warmUp:], fraction(n.UtilisationNoise))})
	}
	for i, t := range n.tenants {
		state, scale := h.state[i][warmUp:], n.uniform(0.3, 2)
		level := max(n.uniform(10, 90), 1-scale*slices.Min(state))
		s := engine.Slice{ID: n.sliceName(i), Allocation: map[string]engine.Series{}, Metrics: map[string]engine.Series{
			w.Signal: reading(state, func(x float64) float64 { return level + scale*x }),
		}}
		for k, share := range t.share {
			if truth := []float64{share}; share > 0 && n.AllocationNoise == 0 {
				s.Allocation[resourceName(k)] = reading(truth, fraction(0))
			} else if n.AllocationNoise > 0 {
				s.Allocation[resourceName(k)] = reading(slices.Repeat(truth, n.Samples), fraction(n.AllocationNoise))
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
