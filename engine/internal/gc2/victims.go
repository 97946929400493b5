package gc2

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/internal/parallel"
	"github.com/slicecert/slicecert/internal/workings"
)

const (
	// A rise of plainSpreads is more than a steady trend gives, and than wandering often does.
	plainSpreads = 8
	// driftZ is lenient, since to allow for a trend that is not there costs only power.
	driftZ = 1.3
)

// A harmTest tests whom one suspect harmed.
//
// It regresses a victim's harm on the suspect's use x now and lagged, and on what else could
// explain it, and tests that x's coefficients sum to more than zero. With the differences of x
// among the controls, that sum is x's own coefficient.
type harmTest struct {
	*suspect
	data  *study.Data
	books []*account
	// depth is the last lag of the controls.
	depth int
	base  *granger.Base
	x     []granger.Term
	// outside holds, by resource, the load that is no slice's, or nil.
	outside []*granger.Column
}

func (s *suspect) newHarmTest(d *study.Data, books []*account) *harmTest {
	h := &harmTest{suspect: s, data: d, books: books}
	x := make([]float64, d.Samples)
	for _, c := range s.together {
		floats.Add(x, c.use[c.Slice])
	}
	h.x = granger.Lags(0, 0, granger.Centred(x, granger.Telemetry))
	var changes []granger.Term
	if d.Samples >= workings.LongWindow {
		differences := make([]float64, len(x))
		floats.SubTo(differences[1:], x[1:], x[:len(x)-1])
		h.depth, changes = 1, granger.Lags(0, 1, granger.Centred(differences, granger.Telemetry))
	}
	h.base = granger.NewBase(nil, granger.NewFrame(0, d.Samples, h.depth+1, nil), changes)
	for _, r := range d.Resources {
		h.outside = append(h.outside, r.Column)
	}
	for _, a := range books {
		// Only the rest's rise above its calm level counts: on a full resource the suspect squeezes
		// it out, and the fall would stand in for the suspect's own rise.
		usual := medianAt(a.rest, s.calm)
		if h.outside[a.resource] = nil; s.sees(a) && slices.Max(present(a.rest, nil)) > usual+rounding {
			h.outside[a.resource] = hinge(d.Resources[a.resource].Utilisation, a.resource, func(t int) float64 { return a.total[t] + usual })
		}
	}
	return h
}

// run returns the links that could be accepted, and the number of slices tested.
func (h *harmTest) run(ctx context.Context, harms []*granger.Column) (links []study.Candidate, tested int, err error) {
	found := make([]*study.Candidate, len(harms))
	err = parallel.For(ctx, len(harms), func(j int) {
		if harms[j] != nil && j != h.Slice && !slices.Contains(h.With, j) {
			found[j] = h.test(j, harms[j])
		}
	})
	for _, c := range found {
		if c == nil {
			continue
		}
		if tested++; c.P <= h.data.Alpha {
			links = append(links, *c)
		}
	}
	return links, tested, err
}

// test returns nil if slice j cannot be tested, and gives p = 1 unless the overuse left it worse off.
func (h *harmTest) test(j int, harm *granger.Column) *study.Candidate {
	scratch := ols.NewScratch()
	defer scratch.Release()
	measured, worse := measureHarm(h.data, j, h.over, h.calm)
	test := granger.Test{
		Model: h.base.Regress(nil, harm, nil), Tested: h.x, Errors: granger.Correlated,
		Controls: h.controls(j, harm, measured.Spreads >= plainSpreads),
	}
	r, ok := test.Run(scratch)
	if !ok {
		return nil
	} else if !worse || !(r.Coords[0] > 0) {
		return &study.Candidate{P: 1}
	}
	result := granger.Statistic{F: r.F(), DOF: r.DOF, PF: r.PF(), PRobust: r.NeweyWest(scratch).Tail(r.S)}
	result.P = max(result.PF, result.PRobust) / 2
	return &study.Candidate{
		From: h.Slice, To: j, Via: h.Resource, Kind: study.Load, Doubt: h.doubt(), F: result.F, P: result.P, Overuse: &h.Overuse, Harm: measured,
		Parts: []*granger.Hypothesis{{Source: h.Slice, Statistic: result, Tests: []granger.Test{test}}},
	}
}

// controls returns what else could explain the victim's harm.
//
// A short window cannot tell one step from another at the same time. So a plain rise in one is
// tested without the victim's own past, and without the others' use of an overused resource, which
// the suspect squeezes and whose rise its share has ruled out already.
func (h *harmTest) controls(victim int, harm *granger.Column, isPlain bool) (terms []granger.Term) {
	bare := isPlain && h.depth == 0
	if !bare {
		terms = granger.Lags(1, h.depth+1, harm)
	}
	if !isPlain && h.drifting(harm) {
		terms = append(terms, trend(h.data.Samples))
	}
	others := slices.Clone(h.outside)
	for _, a := range h.books {
		squeezed := bare && slices.ContainsFunc(h.together, func(c *suspect) bool { return c.account == a })
		if squeezed {
			others[a.resource] = nil
		} else {
			others = append(others, h.bystanders(a, victim))
		}
		own := a.filled[victim]
		if own != nil && h.data.Resources[a.resource].UsageMetric != h.data.HarmMetric && (!squeezed || h.rise(own) > 0) {
			others = append(others, granger.Centred(own, granger.Telemetry))
		}
	}
	return append(terms, granger.Lags(0, h.depth, slices.DeleteFunc(others, func(c *granger.Column) bool { return c == nil })...)...)
}

// drifting reports whether the harm was already getting worse in the calm samples, in the
// direction in time of the overuse. The test then allows for a trend. It cannot always do so,
// as harm that builds up after the overuse starts looks like one too.
func (h *harmTest) drifting(harm *granger.Column) bool {
	var times, calm []float64
	for _, t := range h.calm {
		times, calm = append(times, float64(t)), append(calm, harm.Values[t])
	}
	z := stat.Correlation(times, calm, nil) * math.Sqrt(float64(len(calm)))
	if h.over[len(h.over)/2] < h.calm[len(h.calm)/2] {
		z = -z
	}
	return z > driftZ && floats.Max(calm) > floats.Min(calm)
}

// bystanders returns the summed use of the slices that are neither accused nor the victim, or
// nil if that does not move.
func (h *harmTest) bystanders(a *account, victim int) *granger.Column {
	use := slices.Clone(a.total)
	for _, i := range append([]int{victim, h.Slice}, h.With...) {
		if a.filled[i] != nil {
			floats.Sub(use, a.filled[i])
		}
	}
	if floats.Max(use)-floats.Min(use) <= rounding {
		return nil
	}
	return granger.Centred(use, granger.Telemetry)
}
