package gc2

import (
	"math"

	"github.com/slicecert/slicecert/engine/internal/study"
)

const (
	// A spread is at least leastSpread of the level, so that a flat series makes no
	// mountain of a small step, and no rise counts as more than mostSpreads.
	leastSpread, mostSpreads = 0.01, 1000
	// clearSpreads is a rise that is plain without a test.
	clearSpreads = 2
)

// measureHarm compares the medians of slice j's harm in two sets of samples. It reports
// false unless the slice was worse off during the incident.
func measureHarm(d *study.Data, j int, during, calm []int) (study.Harm, bool) {
	s := d.Slices[j]
	if s.Harm == nil {
		return study.Harm{}, false
	}
	usual, incident := present(s.Harm, calm), present(s.Harm, during)
	if len(usual) < leastRows || len(incident) < leastRows {
		return study.Harm{}, false
	}
	h, worse := study.Harm{Slice: j, Usual: quantile(usual, 0.5), During: quantile(incident, 0.5)}, 1.0
	if d.HarmFalls {
		worse = -1
	}
	// These are halves, which cannot overflow. A normal law's quartiles are 1.349 apart.
	rise, level := worse*(h.During/2-h.Usual/2), math.Abs(h.Usual/2)
	spread := max((quantile(usual, 0.75)/2-quantile(usual, 0.25)/2)/1.349, leastSpread*level)
	if !(rise > 0) {
		return h, false
	}
	h.Spreads, h.Relative = min(rise/spread, mostSpreads), min(rise/max(level, spread), mostSpreads)
	h.PastObjective = s.Objective != nil && worse*h.During > worse**s.Objective && worse*h.Usual <= worse**s.Objective
	return h, true
}

// harmed returns the slices that were clearly worse off, or went past their objective.
func harmed(d *study.Data, during, calm []int) (out []study.Harm) {
	for j := range d.Slices {
		if h, ok := measureHarm(d, j, during, calm); ok && (h.Spreads >= clearSpreads || h.PastObjective) {
			out = append(out, h)
		}
	}
	return out
}
