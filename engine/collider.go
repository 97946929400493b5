package engine

import (
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
)

// orderLevel is the p-value that a hop must stay under without the resources'
// present values.
const orderLevel = 0.01

// warnOfColliders names the hops that rest on the resources' present values.
//
// The tests take those for causes of the target. If the target instead loads a
// resource within the same sample, whatever else loads it seems to predict the
// target: the resource is a collider. A real source also predicts its target
// from the past alone, and such a bystander does not.
func (a *analysis) warnOfColliders() {
	if a.options.Profile == Paper || len(a.resources) == 0 {
		return
	}
	s := ols.NewScratch()
	defer s.Release()
	for _, i := range a.hops {
		l := a.links[i]
		past := a.resourcesPast()
		if l.Via != "" {
			// The resource's own past would hide a real hop through it.
			others := slices.DeleteFunc(slices.Clone(a.resources), func(c *column) bool { return a.window.Resources[c.channel].Name == l.Via })
			past = newBase(nil, past.frame, resourceTerms(others, 1, a.lags.span()))
		}
		s.Reset()
		g := gate{model: past.model(s, a.signals[l.to].scores, a.design.models[l.to].own), source: a.sourceTerm(l.from)}
		if g.p(s) > orderLevel {
			a.warnSlice(l.to, "same_sample_hop", "is clearly predicted by slice %q only given the resources' values in the same sample; the hop is weak, or both slices merely load a resource", l.From)
		}
	}
}

// resourcesPast returns the base that has the resources' past and not their
// present. It is not safe for concurrent use.
func (a *analysis) resourcesPast() *base {
	if a.past == nil {
		a.past = newBase(nil, a.design.shared.frame, resourceTerms(a.resources, 1, a.lags.span()))
	}
	return a.past
}
