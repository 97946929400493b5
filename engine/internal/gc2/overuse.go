package gc2

import (
	"cmp"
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
	// leastShare of the rise in all use must be the suspect's own.
	leastShare = 2.0 / 3
	// maxSuspects are examined on a resource, those with most overuse.
	maxSuspects = 16
	// More than maxTogether slices at once, or than half of them all, are a crowd.
	maxTogether = 3
	// A resource is contended from this utilisation up.
	contended = 0.8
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

// newSuspect returns nil unless the use passes its limit often enough.
func newSuspect(a *account, use, allocation []float64) *suspect {
	s := &suspect{account: a, excess: make([]float64, len(use))}
	limit := withoutGaps(allocation)
	if s.Allocated = len(limit) > 0 && !math.IsNaN(limit[0]); !s.Allocated {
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
		if s := newSuspect(a, use, d.Slices[i].Allocation[a.resource]); s != nil {
			s.Slice = i
			out = append(out, s)
		}
	}
	amount := func(s *suspect) float64 { return float64(s.Samples) * (s.Use - s.Limit) }
	slices.SortStableFunc(out, func(x, y *suspect) int { return cmp.Compare(amount(y), amount(x)) })
	out = out[:min(len(out), maxSuspects)]
	slices.SortFunc(out, func(x, y *suspect) int { return cmp.Compare(x.Slice, y.Slice) })
	return out
}

// rise returns how far a series is above its calm level while the suspect overuses.
func (s *suspect) rise(series []float64) float64 {
	if rise := medianAt(series, s.over) - medianAt(series, s.calm); !math.IsNaN(rise) {
		return rise
	}
	return 0
}

// findCompany sets the suspects that overused together with s. Their effects cannot be
// told apart, so they are judged as one. Overuse of another resource counts only if s's
// own was contended, or overuse that harmed nobody would share the blame.
func (s *suspect) findCompany(d *study.Data, all []*suspect) {
	isContended := medianAt(d.Resources[s.Resource].Utilisation, s.over) >= contended
	for _, other := range all {
		shared := other.Resource == s.Resource || isContended
		if other == s || shared && medianAt(other.excess, s.over) > overuseMargin/2 {
			s.together = append(s.together, other)
			if other.Slice != s.Slice && !slices.Contains(s.With, other.Slice) {
				s.With = append(s.With, other.Slice)
			}
		}
	}
	if count := 1 + len(s.With); count > maxTogether || count > 1 && 2*count > len(d.Slices) {
		s.together, s.With = []*suspect{s}, nil
	}
}

// apportion sets the suspect's share of the rise in use.
func (s *suspect) apportion() {
	var others float64
	for i, use := range s.use {
		inCompany := slices.ContainsFunc(s.together, func(c *suspect) bool { return c.Slice == i && c.Resource == s.Resource })
		if use != nil && !inCompany {
			others += max(s.rise(use), 0)
		}
	}
	own, rest := s.Use-s.Usual, s.rise(s.rest)
	if own > 0 {
		s.Share = own / (own + others + max(rest, 0))
	}
	// Falsified utilisation moves the rest's two medians apart by twice its size.
	s.ShareMargin = max(own*(1-leastShare)/leastShare-others-rest, 0) / 2
}

// outside returns the rise in the use that no slice accounts for, if that rose most.
func (a *account) outside(d *study.Data) (study.Outside, bool) {
	// The rest holds the counter's own noise, which a running median takes out.
	steady := make([]float64, d.Samples)
	for t := range steady {
		steady[t] = medianAt(a.rest[max(t-2, 0):min(t+3, d.Samples)], nil)
	}
	s := newSuspect(a, steady, nil)
	if s == nil || a.unbalanced {
		return study.Outside{}, false
	}
	// Work that only takes up what the slices gave back is no rise.
	inside := s.rise(a.total)
	own := s.Use - s.Usual + min(inside, 0)
	share := own / (own + max(inside, 0))
	return study.Outside{
		Resource: a.resource, Use: s.Use, Usual: s.Usual, Share: share, Onset: s.Onset, Samples: s.Samples,
		Harmed: harmed(d, s.over, s.calm),
	}, share >= leastShare && own >= 2*overuseMargin
}
