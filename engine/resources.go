package engine

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/vec"
)

// prepareResources picks the resources to condition on, and warns of the rest.
func (a *analysis) prepareResources() {
	w := a.window
	for k, r := range w.Resources {
		if c := centred(r.Utilisation, k); a.vetResource(k, c) {
			a.resources = append(a.resources, c)
		}
		if r.UsageMetric != "" && !w.hasMetric(r.UsageMetric) {
			a.warnResource(k, "unknown_usage_metric", "has the usage_metric %q, which no slice has", r.UsageMetric)
		}
		if peak := peakAllocation(w, r.Name); peak > 1.001 {
			a.warnResource(k, "overcommitted", "is overcommitted: its allocations sum to as much as %.2f", peak)
		}
	}
	if len(a.resources) == 0 {
		a.warn("no_resources", "Nothing was conditioned on, as the window has no usable resource; contention can pass for a link.")
		return
	}
	a.warnOfCollinearResources()
	if !slices.ContainsFunc(w.Slices, func(s Slice) bool { return len(s.Allocation) > 0 }) {
		a.warn("no_allocations", "No slice has an allocation, so contention scores are zero and no hop through a resource was looked for.")
	}
}

func (a *analysis) vetResource(k int, c *column) bool {
	n := len(c.values)
	// A resource's gaps cost rows in every test, so too many would silence all.
	f := newFrame(0, n, a.asked().span(), nil)
	switch lost := len(f.touched(term{c, 0, a.asked().Resource})); {
	case 2*len(c.missing) > n || (lost > 0 && 2*lost > f.rows()):
		a.warnResource(k, "resource_mostly_missing", "lacks %d of %d samples, too many to condition on it; contention for it can pass for a link", len(c.missing), n)
		return false
	case constant(a.window.Resources[k].Utilisation):
		a.warnResource(k, "constant_resource", "has a constant utilisation, so there was nothing to condition on")
		return false
	case len(c.missing) > 0:
		a.warnResource(k, "resource_gaps", "lacks %d of %d samples; the rows that touch them were left out of every test", len(c.missing), n)
	}
	return true
}

// warnOfCollinearResources names each resource that those before it explain.
// The regressions drop exactly collinear columns by themselves.
func (a *analysis) warnOfCollinearResources() {
	f := newFrame(0, a.window.Samples(), 0, nil)
	excluded := f.touched(resourceTerms(a.resources, 0, 0)...)
	if f.rows()-len(excluded) < MinSamples {
		return
	}
	basis := ols.NewBasis(f.rows(), excluded)
	for i, c := range a.resources {
		fit := basis.Fit(nil, c.values)
		if i > 0 && (fit == nil || fit.RSS < 1e-4*vec.Dot(c.values, c.values)) {
			a.warnResource(c.channel, "collinear_resources", "is collinear with the resources listed before it, so their effects cannot be told apart")
		}
		basis = basis.Extend(nil, [][]float64{c.values})
	}
}

func resourceTerms(resources []*column, first, last int) []term {
	terms := make([]term, len(resources))
	for i, c := range resources {
		terms[i] = term{c, first, last}
	}
	return terms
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

// holds reports whether the slice ever has a share of the resource.
func (s Slice) holds(resource string) bool {
	return slices.ContainsFunc(s.Allocation[resource], func(v float64) bool { return v > 0 })
}

// contention scores pairs of slices under one θ.
type contention struct {
	window *Window
	// pressure[k][t] is w_k·σ(U_kt − τ_k), and mean[k] its mean over time.
	pressure []Series
	mean     []float64
}

func newContention(w *Window, theta Theta) *contention {
	c := &contention{window: w}
	for _, r := range w.Resources {
		p := theta.For(r.Name)
		pressure := make(Series, len(r.Utilisation))
		for t, u := range r.Utilisation {
			pressure[t] = p.Weight / (1 + math.Exp(p.Threshold-u))
		}
		c.pressure = append(c.pressure, pressure)
		c.mean = append(c.mean, meanProduct(Series{1}, Series{1}, pressure))
	}
	return c
}

// rho returns Σ_k w_k·A_ik·A_jk·σ(U_k − τ_k), averaged over the window and
// capped at 1, which only overcommitted resources can reach.
func (c *contention) rho(i, j int) float64 {
	var rho float64
	for k, r := range c.window.Resources {
		x, y := c.window.Slices[i].Allocation[r.Name], c.window.Slices[j].Allocation[r.Name]
		if len(x) == 1 && len(y) == 1 {
			rho += meanProduct(x, y, c.mean[k:k+1])
		} else if len(x) > 0 && len(y) > 0 {
			rho += meanProduct(x, y, c.pressure[k])
		}
	}
	return min(rho, 1)
}

// meanProduct averages x·y·z over the samples that all three have. x and y may
// be single values.
func meanProduct(x, y, z Series) float64 {
	var sum, count float64
	for t, v := range z {
		if v *= x[min(t, len(x)-1)] * y[min(t, len(y)-1)]; !math.IsNaN(v) {
			sum += v
			count++
		}
	}
	return sum / max(count, 1)
}
