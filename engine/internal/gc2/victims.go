package gc2

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
)

const (
	// From longWindow samples on, the harm test looks one lag further back.
	longWindow = 100
	// A rise of plainSpreads is more than a trend gives, and than wandering often does.
	plainSpreads = 8
	// driftZ is lenient, since to allow for a trend that is not there costs only power.
	driftZ = 1.3
)

// testHarm returns a link for each slice that could be tested as the suspect's victim.
//
// It regresses the victim's harm on its own past, the other causes of load, and the
// suspect's use x now and lagged, and tests that x's coefficients sum to more than zero.
// With the differences of x among the controls, that sum is x's own coefficient.
func (s *suspect) testHarm(d *study.Data, books []*account, harms []*granger.Column) (links []study.Candidate) {
	depth := 0
	if d.Samples >= longWindow {
		depth = 1
	}
	use, change := s.jointUse()
	base := granger.NewBase(nil, granger.NewFrame(0, d.Samples, depth+1, nil), granger.Lags(0, 1, change)[:depth])
	scratch := ols.NewScratch()
	defer scratch.Release()
	for j, harm := range harms {
		if harm == nil || j == s.Slice || slices.Contains(s.With, j) {
			continue
		}
		measured, worse := measureHarm(d, j, s.over, s.calm)
		controls := s.controls(d, books, j, harm, depth, measured.Spreads >= plainSpreads)
		test := granger.Test{Model: base.Regress(nil, harm, controls), Tested: granger.Lags(0, 0, use), Errors: granger.Correlated}
		scratch.Reset()
		r, ok := test.Run(scratch)
		if !ok {
			continue
		}
		result := granger.Statistic{F: r.F(), DOF: r.DOF, PF: r.PF(), PRobust: r.NeweyWest(scratch).Tail(r.S), P: 1}
		if worse && r.Coords[0] > 0 {
			result.P = max(result.PF, result.PRobust) / 2
		}
		link := study.Candidate{
			From: s.Slice, To: j, Via: s.Resource, Kind: study.Load, F: result.F, P: result.P, Overuse: &s.Overuse, Harm: measured,
			Parts: []*granger.Hypothesis{{Source: s.Slice, Statistic: result, Tests: []granger.Test{test}}},
		}
		if s.unbalanced {
			link.Doubt = "unbalanced_accounts"
		}
		links = append(links, link)
	}
	return links
}

// controls returns what else could explain the victim's harm.
//
// A short window cannot tell one step from another at the same time. So a plain rise in one is
// tested without the victim's own past, and without the other use of an overused resource, which
// the suspect squeezes and whose rise its share has ruled out already.
func (s *suspect) controls(d *study.Data, books []*account, victim int, harm *granger.Column, depth int, isPlain bool) (terms []granger.Term) {
	bare := isPlain && depth == 0
	if !bare {
		terms = granger.Lags(1, depth+1, harm)
	}
	if !isPlain && s.drifting(harm) {
		terms = append(terms, trend(d.Samples))
	}
	for k, r := range d.Resources {
		at := slices.IndexFunc(books, func(a *account) bool { return a.resource == k })
		switch {
		case bare && slices.ContainsFunc(s.together, func(c *suspect) bool { return c.Resource == k }):
		case at >= 0:
			terms = append(terms, granger.Lags(0, depth, s.otherUse(d, books[at], victim)...)...)
		case r.Column != nil:
			terms = append(terms, granger.Lags(0, depth, r.Column)...)
		}
	}
	return terms
}

// drifting reports whether the harm was already getting worse in the calm samples, in the
// direction in time of the overuse. The test then allows for a trend. It cannot always do so,
// as harm that builds up after the overuse starts looks like one too.
func (s *suspect) drifting(harm *granger.Column) bool {
	var times, calm []float64
	for _, t := range s.calm {
		times, calm = append(times, float64(t)), append(calm, harm.Values[t])
	}
	z := stat.Correlation(times, calm, nil) * math.Sqrt(float64(len(calm)))
	if s.over[len(s.over)/2] < s.calm[len(s.calm)/2] {
		z = -z
	}
	return z > driftZ
}

// jointUse returns the summed use of the suspect and its company, and its change from
// the sample before.
func (s *suspect) jointUse() (use, change *granger.Column) {
	x := make([]float64, len(s.excess))
	for _, c := range s.together {
		floats.Add(x, c.use[c.Slice])
	}
	differences := make([]float64, len(x))
	floats.SubTo(differences[1:], x[1:], x[:len(x)-1])
	return granger.Centred(x, granger.Telemetry), granger.Centred(differences, granger.Telemetry)
}

// otherUse returns the bystanders' summed use of a resource, the victim's own, and the load
// from outside. Of that only the rise above its calm level counts: on a full resource the suspect
// squeezes it out, and the fall would stand in for the suspect's own rise.
func (s *suspect) otherUse(d *study.Data, a *account, victim int) (columns []*granger.Column) {
	r, bystanders := d.Resources[a.resource], slices.Clone(a.total)
	for _, i := range append([]int{victim, s.Slice}, s.With...) {
		if a.filled[i] != nil {
			floats.Sub(bystanders, a.filled[i])
		}
	}
	// With no bystanders, only rounding is left.
	if floats.Max(bystanders)-floats.Min(bystanders) > 1e-9 {
		columns = append(columns, granger.Centred(bystanders, granger.Telemetry))
	}
	if a.filled[victim] != nil && r.UsageMetric != d.HarmMetric {
		columns = append(columns, granger.Centred(a.filled[victim], granger.Telemetry))
	}
	if usual := medianAt(a.rest, s.calm); r.Column != nil && !math.IsNaN(usual) {
		columns = append(columns, hinge(r.Utilisation, a.resource, func(t int) float64 { return a.total[t] + usual }))
	}
	return columns
}
