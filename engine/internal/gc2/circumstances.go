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
