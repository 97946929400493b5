package engine

import (
	"slices"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/engine/internal/vec"
)

// prepareResources picks the resources to condition on, and warns of the rest.
func (p preparation) prepareResources() {
	w := p.window
	for k, r := range w.Resources {
		p.Resources = append(p.Resources, study.Resource{
			Name: r.Name, UsageMetric: r.UsageMetric, Capacity: r.Capacity, Utilisation: r.Utilisation, SecondReading: r.SecondReading,
		})
		if c := granger.Centred(r.Utilisation, k); p.vetResource(k, c) {
			p.Resources[k].Column = c
		}
		if r.UsageMetric != "" && !w.hasMetric(r.UsageMetric) {
			p.WarnResource(k, "unknown_usage_metric", "has the usage_metric %q, which no slice has", r.UsageMetric)
		}
		if peak := peakAllocation(w, r.Name); peak > 1.001 {
			p.WarnResource(k, "overcommitted", "is overcommitted: its allocations sum to as much as %.2f", peak)
		}
	}
	if len(p.Conditioned(study.NoResource)) == 0 {
		p.Warn("no_resources", "Nothing was conditioned on, as the window has no usable resource; contention can pass for a link.")
		return
	}
	p.warnOfCollinearResources()
	if !slices.ContainsFunc(w.Slices, func(s Slice) bool { return len(s.Allocation) > 0 }) {
		p.Warn("no_allocations", "No slice has an allocation, so contention scores are zero and no hop through a resource was looked for.")
	}
}

func (p preparation) vetResource(k int, c *granger.Column) bool {
	n := len(c.Values)
	// A resource's gaps cost rows in every test, so too many would silence all.
	f := granger.NewFrame(0, n, p.Asked.Span(), nil)
	switch lost := len(f.Touched(granger.Lags(0, p.Asked.Resource, c)...)); {
	case 2*len(c.Missing) > n || (lost > 0 && 2*lost > f.Rows()):
		p.WarnResource(k, "resource_mostly_missing", "lacks %d of %d samples, too many to condition on it; contention for it can pass for a link", len(c.Missing), n)
		return false
	case granger.Constant(p.window.Resources[k].Utilisation):
		p.WarnResource(k, "constant_resource", "has a constant utilisation, so there was nothing to condition on")
		return false
	case len(c.Missing) > 0:
		p.WarnResource(k, "resource_gaps", "lacks %d of %d samples; the rows that touch them were left out of every test", len(c.Missing), n)
	}
	return true
}

// warnOfCollinearResources names each resource that those before it explain.
// The regressions drop exactly collinear columns by themselves.
func (p preparation) warnOfCollinearResources() {
	f := granger.NewFrame(0, p.window.Samples(), 0, nil)
	resources := p.Conditioned(study.NoResource)
	excluded := f.Touched(granger.Lags(0, 0, resources...)...)
	if f.Rows()-len(excluded) < MinSamples {
		return
	}
	basis := ols.NewBasis(f.Rows(), excluded)
	for i, c := range resources {
		fit := basis.Fit(nil, c.Values)
		if i > 0 && (fit == nil || fit.RSS < 1e-4*vec.Dot(c.Values, c.Values)) {
			p.WarnResource(c.Channel, "collinear_resources", "is collinear with the resources listed before it, so their effects cannot be told apart")
		}
		basis = basis.Extend(nil, [][]float64{c.Values})
	}
}

func peakAllocation(w *Window, resource string) float64 {
	var constant float64
	varying := make([]float64, w.Samples())
	for _, s := range w.Slices {
		share := s.Allocation[resource]
		for t, v := range share {
			if v > 0 && len(share) == 1 {
				constant += v
			} else if v > 0 {
				varying[t] += v
			}
		}
	}
	return constant + slices.Max(varying)
}
