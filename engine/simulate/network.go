package simulate

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	meanUtilisation = 0.6
	// The utilisation's autocorrelation, and its standard deviation.
	utilisationMemory, utilisationSpread = 0.85, 0.1
	// sensitivity is a slice's response to full utilisation of all it holds, in
	// units of its own error.
	sensitivity = 10
	// drivePerUnit is how far an exhausting slice moves its resource.
	drivePerUnit = 0.03
)

// A tenant is one slice's parameters. Its state is in units of its own error.
type tenant struct {
	memory float64
	// share, gain and delay are by resource.
	share, gain []float64
	delay       []int
	// shifts are added to the state's input from each regime change on.
	shifts      []float64
	walk, flips bool
	// The hop that leads here, if coupling is not 0, and when it opens.
	source, lag, opens int
	coupling           float64
}

// A network is everything that is drawn before time starts.
type network struct {
	Config
	dice
	counters dice
	tenants  []tenant
	chain    []int
	onset    int
	changes  []int
}

func newNetwork(c Config, rng *rand.Rand, counters dice) *network {
	n := &network{Config: c, dice: dice{rng}, counters: counters, tenants: make([]tenant, c.Slices), onset: -warmUp}
	if c.Onset {
		n.onset = int(float64(c.Samples) * n.uniform(1./6, 1./3))
	}
	// Changes are spread evenly, each moved by up to a third of the spacing.
	for r := range c.Regimes {
		n.changes = append(n.changes, int(float64(c.Samples)*(float64(r+1)+n.uniform(-1./3, 1./3))/float64(c.Regimes+1)))
	}
	n.allocate()
	for i := range n.tenants {
		n.equip(&n.tenants[i])
	}
	order := rng.Perm(c.Slices)
	if c.Industrial {
		slices.Sort(order)
	}
	for k := range c.RandomWalks + c.Breaks {
		t := &n.tenants[order[len(order)-1-k]]
		t.walk, t.flips = k < c.RandomWalks, k >= c.RandomWalks
	}
	if c.Attack != NoAttack {
		hops := c.Hops
		if hops == 0 {
			hops = min(2+rng.IntN(4), c.Slices-1)
		}
		n.attack(order[:hops+1])
	}
	return n
}

func (n *network) holds(i, k int) bool {
	switch n.Topology {
	case Star:
		return k == 0 || k == 1+i%(n.Resources-1)
	case Ring:
		return k == i%n.Resources || k == (i+1)%n.Resources
	}
	return true
}

// allocate shares nine tenths of each resource among its holders.
func (n *network) allocate() {
	for k := range n.Resources {
		var sum float64
		for i := range n.tenants {
			var share float64
			if n.holds(i, k) {
				share = n.uniform(0.5, 1.5)
			}
			n.tenants[i].share, sum = append(n.tenants[i].share, share), sum+share
		}
		for i := range n.tenants {
			n.tenants[i].share[k] *= 0.9 / max(sum, 1)
		}
	}
}

func (n *network) equip(t *tenant) {
	t.memory = n.uniform(0.2, 0.6)
	var total float64
	for _, share := range t.share {
		total += share
	}
	for _, share := range t.share {
		t.gain, t.delay = append(t.gain, sensitivity*share/total), append(t.delay, 0)
		if n.Lagged {
			t.delay[len(t.delay)-1] = n.rng.IntN(4)
		}
	}
	for range n.changes {
		var shift float64
		if n.rng.Float64() < 0.7 {
			shift = math.Copysign(n.uniform(1.5, 4), n.rng.Float64()-0.5)
		}
		t.shifts = append(t.shifts, shift)
	}
}

func (n *network) attack(chain []int) {
	n.chain = chain
	for h, to := range chain[1:] {
		t := &n.tenants[to]
		t.source, t.lag, t.opens, t.coupling = chain[h], 1+n.rng.IntN(3), n.onset, n.Coupling*n.uniform(0.35, 0.6)
		switch n.Attack {
		case SideChannel:
			t.coupling *= 0.75
		case MultiStage:
			t.lag, t.opens = t.lag+2, (h+1)*n.Samples/(2*len(chain))
		}
	}
	if n.Attack != Exhaustion {
		return
	}
	// Both ends hold the first resource. The victim feels it most, and the
	// other holders are better isolated than usual.
	for i := range n.tenants {
		n.tenants[i].gain[0] *= 0.5
	}
	for _, i := range chain[:2] {
		n.tenants[i].share[0] = max(n.tenants[i].share[0], 0.1/float64(n.Slices))
	}
	victim := &n.tenants[chain[1]]
	victim.coupling, victim.gain[0] = 0, 1.2*sensitivity
}
