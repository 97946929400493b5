package simulate

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/slicecert/slicecert/engine"
)

// A Scenario is a simulated window and what really happened in it.
type Scenario struct {
	Window *engine.Window
	// Path is the attack's chain of slices, and empty without an attack. For a
	// load attack it is the first culprit alone.
	Path []string
	// Culprits are the slices that overused a resource, the earliest first.
	Culprits []string
	// Via is the resource that the first culprit overused.
	Via string
	// Links are all the attack's influences. A slice that drives a resource
	// influences every other holder, so there can be more than the path's.
	Links []Link
	// Changes are the samples at which a regime changed, or the attack began.
	Changes []int
	// Onset is the sample at which the attack, or an innocent load, began. It is 0
	// if none began inside the window.
	Onset int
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
	// Measurement has its own randomness, so that adding noise to the counters
	// leaves the rest of a scenario as it was.
	rng, counters := rand.New(rand.NewPCG(seed, 1)), dice{rand.New(rand.NewPCG(seed, 2))}
	if c.Load != "" {
		h := newHost(c, rng)
		loads[c.Load](h)
		s := h.truth
		s.Window = h.run(counters)
		return &s, nil
	}
	n := newNetwork(c, rng, counters)
	if c.Oddity != "" {
		return n.scenario(oddities[c.Oddity].play(n)), nil
	}
	return n.scenario(n.play()), nil
}

// scenario puts the network's truth beside its window.
func (n *network) scenario(w *engine.Window) *Scenario {
	s := &Scenario{Window: w, Changes: slices.Clone(n.changes)}
	for h, i := range n.chain {
		s.Path = append(s.Path, n.sliceName(i))
		if n.tenants[i].coupling != 0 {
			s.Links = append(s.Links, Link{From: s.Path[h-1], To: s.Path[h]})
		}
	}
	for i, t := range n.tenants {
		if n.Attack == Exhaustion && i != n.chain[0] && t.gain[0] > 0 && !t.walk {
			s.Links = append(s.Links, Link{s.Path[0], n.sliceName(i), resourceName(0)})
		}
	}
	if n.Attack == Exhaustion {
		s.Culprits, s.Via = []string{s.Path[0]}, resourceName(0)
	}
	if n.Onset && len(n.chain) > 0 {
		s.Onset, s.Changes = n.onset, append(s.Changes, n.onset)
		slices.Sort(s.Changes)
	}
	return s
}

func (c Config) sliceName(i int) string {
	if c.Industrial && i < len(factory) {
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
