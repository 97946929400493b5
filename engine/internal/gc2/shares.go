package gc2

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/study"
)

const (
	// leastShare of the rise in all use must be the suspect's own.
	leastShare = 2.0 / 3
	// More than maxTogether slices at once, or than half of them all, are a crowd.
	maxTogether = 3
	// A resource is contended from this utilisation up.
	contended = 0.8
)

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
	// The widest company that is no crowd is taken, so the share does not hang on isContended.
	for _, admits := range []func(*suspect) bool{
		func(other *suspect) bool { return other.Resource == s.Resource || isContended },
		func(other *suspect) bool { return other.Resource == s.Resource },
		func(*suspect) bool { return false },
	} {
		s.together, s.With = nil, nil
		for _, other := range all {
			if other == s || admits(other) && medianAt(other.excess, s.over) > overuseMargin/2 {
				s.together = append(s.together, other)
				if other.Slice != s.Slice && !slices.Contains(s.With, other.Slice) {
					s.With = append(s.With, other.Slice)
				}
			}
		}
		if count := 1 + len(s.With); count == 1 || count <= maxTogether && 2*count <= len(d.Slices) {
			return
		}
	}
}

// sees reports whether the account's utilisation was read in most samples, both of overuse and of calm.
func (s *suspect) sees(a *account) bool {
	return 2*len(present(a.rest, s.over)) > len(s.over) && 2*len(present(a.rest, s.calm)) > len(s.calm)
}

// doubt returns why the accounts cannot back the suspect's links, or "".
func (s *suspect) doubt() string {
	switch {
	case !s.sees(s.account):
		return "resource_gaps"
	case s.unbalanced || medianAt(s.rest, s.over) < -overuseMargin:
		return "unbalanced_accounts"
	}
	return ""
}

// apportion sets the suspect's share of the rise in use. As much of its rise as the typical other
// slice had, in proportion, is a common surge and not its own.
func (s *suspect) apportion() {
	var others float64
	growth := []float64{1} // This keeps one or two bystanders from deciding alone.
	for i, use := range s.use {
		inCompany := slices.ContainsFunc(s.together, func(c *suspect) bool { return c.Slice == i && c.Resource == s.Resource })
		if use == nil || inCompany {
			continue
		}
		rise := max(s.rise(use), 0)
		if usual := medianAt(use, s.calm); usual > 0 {
			growth = append(growth, 1+rise/usual)
		}
		others += rise
	}
	own, rest := max(s.Use-s.Usual*quantile(growth, 0.49), 0), s.rise(s.rest)
	others += s.Use - s.Usual - own
	s.Share = own / (own + others + max(rest, 0))
	// Falsified utilisation moves the rest's two medians apart by twice its size.
	if s.sees(s.account) {
		s.ShareMargin = max(own*(1-leastShare)/leastShare-others-rest, 0) / 2
	}
}

// outside returns the rise in the use that no slice accounts for, if that rose most.
func (a *account) outside(d *study.Data) (study.Outside, bool) {
	// Where a slice's counter is missing, the rest may be that slice's.
	rest, steady := slices.Clone(a.rest), make([]float64, d.Samples)
	for _, use := range a.use {
		for t, x := range use {
			if math.IsNaN(x) {
				rest[t] = x
			}
		}
	}
	// The rest holds the counter's own noise, which a running median takes out.
	for t := range steady {
		steady[t] = medianAt(rest[max(t-2, 0):min(t+3, d.Samples)], nil)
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
