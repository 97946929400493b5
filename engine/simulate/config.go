// Package simulate makes seeded windows of telemetry whose truth is known.
//
// There are two models. In the linear one, each slice's latency is an
// autoregression that follows the resources it holds, and an attack adds lagged
// couplings along a chain of slices. In the load model, slices get fair shares of
// a CPU and a link, and all wait in the same queues. docs/simulation.md has both,
// and the named scenarios.
package simulate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine"
)

// A Topology says which slices hold which resources.
type Topology string

const (
	// Star gives every slice the first resource, and one of the others.
	Star Topology = "star"
	// Ring gives every slice two neighbouring resources.
	Ring Topology = "ring"
	// Mesh gives every slice every resource.
	Mesh Topology = "mesh"
)

// An Attack is a way of spreading between slices.
type Attack string

const (
	NoAttack Attack = "none"
	// Lateral couples each slice of the chain directly to the next.
	Lateral Attack = "lateral"
	// Exhaustion makes the first slice drive the first resource, which starves
	// the second. Any further hops are direct.
	Exhaustion Attack = "exhaustion"
	// SideChannel is a weaker coupling that grows with the contention.
	SideChannel Attack = "side-channel"
	// MultiStage opens its hops one after another, and each has a long lag.
	MultiStage Attack = "multi-stage"
)

// A Config describes a kind of window. A field's zero value is its default.
type Config struct {
	// Slices, Samples and Resources are 15, 300 and 3 by default.
	Slices, Samples, Resources int
	// Topology is Star, and Attack is Lateral, by default.
	Topology Topology
	Attack   Attack
	// Hops is the chain's length. By default it is drawn from 2 to 5.
	Hops int
	// Coupling scales the strength of every direct hop; the default is 1.
	Coupling float64
	// Onset starts the attack inside the window, with a surge in its origin.
	Onset bool
	// Lagged delays each resource's effect on each slice by 0 to 3 samples.
	Lagged bool
	// HeavyTails gives the errors Student's t law and a shared volatility.
	HeavyTails bool
	// ErrorMemory is the errors' autocorrelation, from 0 to 0.9.
	ErrorMemory float64
	// Regimes is the number of moments at which most slices shift their level.
	Regimes int
	// Drift, from 0 to 1, makes the network busier, more persistent and more
	// sensitive to contention than usual, increasingly so through the window.
	Drift float64
	// UtilisationNoise and AllocationNoise are the counters' standard errors.
	UtilisationNoise, AllocationNoise float64
	// RandomWalks and Breaks count slices off the chain that are not stationary:
	// they never return to a level, or their dynamics flip halfway.
	RandomWalks, Breaks int
	// Industrial names the slices as in a factory's network, and adds metrics.
	Industrial bool
	// Load, one of [Loads], takes the load model in place of the linear one. Of
	// the other fields it reads only Slices, Samples, Industrial, the counters'
	// noise, and for a chain Hops and Coupling.
	Load string
	// Oddity, one of [Oddities], makes the linear model's telemetry misleading.
	Oddity string
}

var named = map[string]Config{
	"plain":        {},
	"lagged":       {Lagged: true},
	"heavy":        {HeavyTails: true},
	"onset":        {Onset: true},
	"regimes":      {Regimes: 2},
	"ring":         {Topology: Ring, Slices: 20},
	"mesh":         {Topology: Mesh, Slices: 12},
	"noisy":        {UtilisationNoise: 0.02},
	"quiet":        {Attack: NoAttack},
	"drift":        {Drift: 1},
	"exhaustion":   {Attack: Exhaustion, Hops: 1},
	"side-channel": {Attack: SideChannel},
	"multi-stage":  {Attack: MultiStage, Samples: 900},
	"random-walk":  {RandomWalks: 1},
	"break":        {Breaks: 1},
	"industrial":   {Attack: Exhaustion, Hops: 4, Slices: len(factory), Samples: 600, Onset: true, Industrial: true},
	"factory":      {Load: "factory", Slices: len(factory), Industrial: true},
	"case-study":   {Load: "case-study", Slices: len(factory), Samples: 67, Industrial: true},
}

func init() {
	for name := range loads {
		named[name] = cmp.Or(named[name], Config{Load: name, Slices: 8})
	}
	for name, o := range oddities {
		o.base.Oddity = name
		named[name] = o.base
	}
}

// Families lists the eight scenarios over which accuracy is reported.
func Families() []string {
	return []string{"plain", "lagged", "heavy", "onset", "regimes", "ring", "mesh", "noisy"}
}

// Names lists all the named scenarios.
func Names() []string { return slices.Sorted(maps.Keys(named)) }

// Named returns the scenario of that name, or an [*engine.InputError].
func Named(name string) (Config, error) {
	c, ok := named[name]
	if !ok {
		return c, refuse("scenario", "must be one of %s, not %q", strings.Join(Names(), ", "), name)
	}
	return c, nil
}

func refuse(field, format string, args ...any) error {
	return &engine.InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

func (c Config) resolved() (Config, error) {
	c.Slices, c.Samples, c.Resources = cmp.Or(c.Slices, 15), cmp.Or(c.Samples, 300), cmp.Or(c.Resources, 3)
	c.Topology, c.Attack, c.Coupling = cmp.Or(c.Topology, Star), cmp.Or(c.Attack, Lateral), cmp.Or(c.Coupling, 1)
	for _, r := range []struct {
		field            string
		value, low, high float64
	}{
		{"slices", float64(c.Slices), 2, engine.MaxSlices},
		{"samples", float64(c.Samples), 10, engine.MaxSamples},
		{"resources", float64(c.Resources), 1, engine.MaxResources},
		{"hops", float64(c.Hops), 0, float64(min(c.Slices-1, 20))},
		{"coupling", c.Coupling, 0.01, 3},
		{"error-memory", c.ErrorMemory, 0, 0.9},
		{"regimes", float64(c.Regimes), 0, float64(c.Samples / 20)},
		{"drift", c.Drift, 0, 1},
		{"utilisation-noise", c.UtilisationNoise, 0, 1},
		{"allocation-noise", c.AllocationNoise, 0, 1},
		{"random-walks", float64(c.RandomWalks), 0, float64(c.Slices)},
		{"breaks", float64(c.Breaks), 0, float64(c.Slices - c.RandomWalks)},
	} {
		if !(r.value >= r.low && r.value <= r.high) {
			return c, refuse(r.field, "must be from %v to %v, not %v", r.low, r.high, r.value)
		}
	}
	switch {
	case !slices.Contains([]Topology{Star, Ring, Mesh}, c.Topology):
		return c, refuse("topology", "must be star, ring or mesh, not %q", c.Topology)
	case !slices.Contains([]Attack{NoAttack, Lateral, Exhaustion, SideChannel, MultiStage}, c.Attack):
		return c, refuse("attack", "must be none, lateral, exhaustion, side-channel or multi-stage, not %q", c.Attack)
	case c.Load != "" && loads[c.Load] == nil:
		return c, refuse("load", "must be one of %s, not %q", strings.Join(Loads(), ", "), c.Load)
	case c.Oddity != "" && oddities[c.Oddity].play == nil:
		return c, refuse("oddity", "must be one of %s, not %q", strings.Join(Oddities(), ", "), c.Oddity)
	case c.Oddity != "" && c.Load != "":
		return c, refuse("oddity", "applies to the linear model, not to a load")
	}
	return c, nil
}
