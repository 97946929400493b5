package gc2

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/study"
)

const (
	// A party overuses in a sample where it is overuseMargin of the capacity above its
	// limit, and is calm where it is no more than calmMargin above.
	overuseMargin, calmMargin = 0.15, 0.05
	// leastRows make a median. An ordinary burst of traffic lasts under burstRows.
	leastRows, burstRows = 3, 9
	// baselineQuantile of its own use is the limit of a party with no allocation. That
	// is its usual level while an incident fills under four fifths of the window.
	baselineQuantile = 0.2
)

// A suspect is a party that overused a resource.
type suspect struct {
	study.Overuse
	*account
	// excess is its use less its limit. over and calm list samples.
	excess     []float64
	over, calm []int
	// together holds the suspects that overused in the same samples, itself among them.
	together []*suspect
}

// neededRows returns how many samples of overuse make a suspect: 3% of all, and as many as
// outlast a burst, or a tenth of a window too short for that.
func neededRows(samples int) int {
	return max(leastRows, min(burstRows, samples/10), (3*samples+99)/100)
}

// newSuspect returns nil unless the use passes its limit often enough. With a nil limit it is
// held to its own baseline.
func newSuspect(a *account, use, limit []float64) *suspect {
	s := &suspect{account: a, excess: make([]float64, len(use))}
	if s.Allocated = limit != nil; !s.Allocated {
		limit = []float64{quantile(present(use, nil), baselineQuantile)}
	}
	for t, x := range use {
		s.excess[t] = x - limit[min(t, len(limit)-1)]
	}
	needed := neededRows(len(use))
	if s.over = where(len(use), func(t int) bool { return s.excess[t] > overuseMargin }); len(s.over) < needed {
		return nil
	}
	if s.calm = where(len(use), func(t int) bool { return s.excess[t] <= calmMargin }); len(s.calm) < needed {
		s.calm = where(len(use), func(t int) bool { return s.excess[t] <= overuseMargin })
	}
	s.Resource, s.Capacity, s.Samples, s.Onset = a.resource, a.capacity, len(s.over), onset(s.over)
	s.Last = s.over[len(s.over)-1]
	s.Use, s.Usual, s.Limit = medianAt(use, s.over), medianAt(use, s.calm), limit[0]
	if len(limit) > 1 {
		s.Limit = medianAt(limit, s.over)
	}
	excesses := present(s.excess, s.over)
	slices.Sort(excesses)
	if s.UseMargin = excesses[len(excesses)-needed] - overuseMargin; !s.Allocated {
		s.UseMargin /= 2 // The baseline can be falsified too.
	}
	return s
}

// entitlement returns the most that a slice may have had a right to at each sample, or nil if
// it has no allocation. A raise is often recorded late, and a gap may hide one, so this is the
// largest allocation from the last one known, a clock error earlier, to the window's end.
func entitlement(d *study.Data, allocation []float64) []float64 {
	first := slices.IndexFunc(allocation, func(share float64) bool { return !math.IsNaN(share) })
	if first < 0 {
		return nil
	}
	most, known := make([]float64, len(allocation)), allocation[first]
	for t, share := range allocation {
		if !math.IsNaN(share) {
			known = share
		}
		most[t] = known
	}
	for t := len(most) - 2; t >= 0; t-- {
		most[t] = max(most[t], most[t+1])
	}
	if d.ClockErrorMS != nil {
		late := int(min(math.Ceil(*d.ClockErrorMS/d.IntervalMS), float64(len(most))))
		most = slices.Concat(slices.Repeat(most[:1], late), most)[:len(most)]
	}
	return most
}

// onset returns the first of leastRows samples of overuse that lie close together, so
// that an earlier spike does not date the incident.
func onset(over []int) int {
	for i := range len(over) - leastRows + 1 {
		if over[i+leastRows-1]-over[i] < 2*leastRows {
			return over[i]
		}
	}
	return over[0]
}

// suspects returns the slices that overused the resource, in the window's order.
func (a *account) suspects(d *study.Data) (out []*suspect) {
	for i, use := range a.use {
		if use == nil {
			continue
		}
		if s := newSuspect(a, use, entitlement(d, d.Slices[i].Allocation[a.resource])); s != nil {
			s.Slice = i
			out = append(out, s)
		}
	}
	return out
}
