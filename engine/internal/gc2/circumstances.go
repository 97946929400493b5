package gc2

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/study"
)

// describe records what speaks for and against the suspect having started the trouble. A victim's
// own use rises too, with retries and backlogs, and then passes the test of harm just as well.
func (s *suspect) describe(d *study.Data, books []*account, victims []study.Candidate) {
	if u := d.Resources[s.Resource].Utilisation; s.sees(s.account) {
		s.Utilisation, s.UsualUtilisation = medianAt(u, s.over), medianAt(u, s.calm)
	}
	for k, r := range d.Resources {
		rise := s.rise(r.Utilisation)
		for _, a := range books {
			for _, i := range append([]int{s.Slice}, s.With...) {
				if a.resource == k && a.use[i] != nil {
					rise -= s.rise(a.use[i])
				}
			}
		}
		if k != s.Resource {
			s.OtherLoad = max(s.OtherLoad, rise)
		}
	}
	var leads []float64
	for _, v := range victims {
		leads = append(leads, float64(s.harmLead(d, v.Harm)))
	}
	s.HarmLead = int(quantile(leads, 0.5))
	for i, caller := range d.Slices {
		if slices.Contains(caller.Calls, s.Slice) && slices.ContainsFunc(caller.Use, s.grew) {
			s.Callers = append(s.Callers, i)
		}
	}
}

// harmLead counts the samples for which the victim had been halfway to its harm when the
// suspect's use, on its way up to overuse, was last calm.
func (s *suspect) harmLead(d *study.Data, h study.Harm) (lead int) {
	t, harm := s.Onset, d.Slices[h.Slice].Harm
	for t >= 0 && !(s.excess[t] <= calmMargin) {
		t--
	}
	// A missing sample is taken for harm, as a starved slice reports none.
	for ; t >= 0 && !(math.Abs(harm[t]/2-h.Usual/2) < math.Abs(harm[t]/2-h.During/2)); t-- {
		lead++
	}
	return lead
}

// grew reports whether some use rose by half while the suspect overused.
func (s *suspect) grew(use []float64) bool {
	return use != nil && s.rise(use) > math.Abs(medianAt(use, s.calm))/2
}

// findLeaders records the other suspects whose bursts s repeats a few samples later, as a slice
// does that serves another's probes.
func (s *suspect) findLeaders(all []*suspect) {
	const clearZ = 3
	for _, other := range all {
		if other.Slice == s.Slice || slices.Contains(s.Leaders, other.Slice) {
			continue
		}
		x, y := other.filled[other.Slice], s.filled[s.Slice]
		ahead, behind := 0.0, math.Abs(changesAgree(x, y, 0))
		for lag := 1; lag <= spreadLags; lag++ {
			ahead, behind = max(ahead, changesAgree(x, y, lag)), max(behind, changesAgree(y, x, lag))
		}
		if ahead > max(behind, clearZ) {
			s.Leaders = append(s.Leaders, other.Slice)
		}
	}
}

// changesAgree returns the z statistic of y's changes following x's by the lag. It is scaled by
// its own terms, so that no single step can make it large.
func changesAgree(x, y []float64, lag int) float64 {
	var total, squares float64
	for t := lag + 1; t < len(y); t++ {
		product := (x[t-lag] - x[t-lag-1]) * (y[t] - y[t-1])
		total, squares = total+product, squares+product*product
	}
	return total / math.Sqrt(squares+rounding)
}
