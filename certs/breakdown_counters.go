package certs

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/workings"
)

// leastResolution is the finest that a counter is taken to resolve, however many digits it prints.
const leastResolution = 0.01

// A LoadMargin says how far a counter must be falsified to undo the accounting that names a
// culprit, as a share of the capacity. It does not cover the test of harm.
type LoadMargin struct {
	Slice    string `json:"slice"`
	Resource string `json:"resource"`
	// Overuse is for the culprit's own counter, and Share for the utilisation. Both are 0 if
	// the capacity was estimated, as a falsified counter moves that too.
	Overuse float64 `json:"overuse"`
	Share   float64 `json:"share"`
}

// addCounterFree adds what no counter can touch, and the margins of the culprits.
func (c *Breakdown) addCounterFree(a *engine.Attribution, free []workings.Link, f *claim.Breakdown) {
	c.CounterFree, c.Loads, c.Resolution = []HopName{}, []LoadMargin{}, resolution(a.Source())
	for _, l := range free {
		c.CounterFree = append(c.CounterFree, HopName{From: l.From, To: l.To, Kind: engine.LinkKind(l.Kind)})
	}
	for _, hop := range a.Path.Hops {
		if hop.Kind != engine.LoadLink && !c.backs(hop.Link) {
			f.CounterDependent++
		}
	}
	for i, culprit := range a.Culprits {
		m := LoadMargin{Slice: culprit.Slice, Resource: culprit.Resource}
		if !culprit.CapacityEstimated {
			m.Overuse, m.Share = workings.Margins(a, i)
		}
		c.Loads = append(c.Loads, m)
	}
	if f.Resolution = c.Resolution; len(c.Loads) > 0 {
		f.UseMargin, f.ShareMargin = c.Loads[0].Overuse, c.Loads[0].Share
	}
}

// backs reports whether a counter-free link of l's kind joins its slices.
func (c *Breakdown) backs(l engine.Link) bool {
	return slices.Contains(c.CounterFree, HopName{From: l.From, To: l.To, Kind: l.Kind})
}

// resolution returns the coarsest step in which a resource's utilisation is read.
func resolution(w *engine.Window) float64 {
	coarsest := leastResolution
	for _, r := range w.Resources {
		values := slices.DeleteFunc(slices.Clone(r.Utilisation), math.IsNaN)
		slices.Sort(values)
		if values = slices.Compact(values); len(values) > 2 {
			step := 1.0
			for i, v := range values[1:] {
				step = min(step, v-values[i])
			}
			coarsest = max(coarsest, step)
		}
	}
	return coarsest
}
