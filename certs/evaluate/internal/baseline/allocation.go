package baseline

import (
	"slices"

	"github.com/slicecert/slicecert/engine"
)

// The rule has the engine's own margin and least duration, so that a comparison
// measures only what the engine adds to them.
const (
	busy, margin               = 0.8, 0.15
	leastSamples, leastPercent = 3, 3
)

// OverAllocationRule says what OverAllocation does.
const OverAllocationRule = "The plain rule names each slice that is over its allocation by 15% of a resource while that is at least 80% utilised, in 3 samples or more and 3% of all."

// OverAllocation returns the slices that were over their allocation on a busy host. The rule
// applies only if some slice has use and an allocation of a resource with a capacity.
func OverAllocation(w *engine.Window) (named []string, applies bool) {
	for k, role := range w.Roles().Use {
		for _, s := range w.Slices {
			use, allocation := s.Metrics[role.Metric], s.Allocation[role.Resource]
			if role.Capacity == 0 || len(use) == 0 || len(allocation) == 0 {
				continue
			}
			applies = true
			over := 0
			for t, u := range w.Resources[k].Utilisation {
				if u >= busy && use[t]/role.Capacity > allocation[min(t, len(allocation)-1)]+margin {
					over++
				}
			}
			if over >= leastSamples && 100*over >= leastPercent*len(use) && !slices.Contains(named, s.ID) {
				named = append(named, s.ID)
			}
		}
	}
	return named, applies
}
