package gc2

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/parallel"
	"github.com/slicecert/slicecert/engine/internal/study"
)

const (
	// loadWeight is that of all load hypotheses together, against 1 for all the others.
	// They are few, and would otherwise pay for every pair of slices.
	loadWeight = 0.5
	// From longWindow samples on, the harm test looks one lag further back.
	longWindow = 100
	// A rise of plainSpreads is more than a trend gives, and than wandering often does. In a
	// short window it is tested without the victim's own past, which would explain away a single
	// step or a slow climb.
	plainSpreads = 8
	// driftZ is lenient, since to allow for a trend that is not there costs only power.
	driftZ = 1.3
)

// enrolLoads finds who overused what, and adds to the family a hypothesis for each
// other slice: that the overuse did it no harm. Which hypotheses are tested depends on
// use alone, so the choice cannot favour a link.
func enrolLoads(ctx context.Context, d *study.Data, books []*account, f *study.Findings) error {
	accused := accuse(d, books, f)
	if len(accused) == 0 {
		return nil
	}
	table, harms := granger.NewScoreTable(d.Samples), make([]*granger.Column, len(d.Slices))
	for j, s := range d.Slices {
		if harms[j] = scores(s.Harm, table); harms[j] != nil && d.HarmFalls {
			floats.Scale(-1, harms[j].Values)
		}
	}
	links, tested := make([][]study.Candidate, len(accused)), 0
	if err := parallel.For(ctx, len(accused), func(i int) { links[i] = accused[i].testHarm(d, books, harms) }); err != nil {
		return err
	}
	for _, l := range links {
		tested += len(l)
	}
	weight := max(loadWeight*f.Family.Weight/float64(max(tested, 1)), 1)
	f.Family.Add(tested, weight)
	for i, s := range accused {
		// A culprit needs one victim that is firm whatever the other tests say.
		if !slices.ContainsFunc(links[i], func(c study.Candidate) bool { return c.P*f.Family.Weight <= d.Alpha*weight }) {
			s.excuse(d, "overuse_without_harm", "no other slice was shown to suffer by it")
			continue
		}
		for _, c := range links[i] {
			if c.Weight = weight; c.P <= d.Alpha {
				f.Candidates = append(f.Candidates, c)
			}
		}
	}
	return nil
}

// accuse returns the suspects whose rise was most of the whole. It warns of the others,
// and records the load from outside.
func accuse(d *study.Data, books []*account, f *study.Findings) (accused []*suspect) {
	var all []*suspect
	for _, a := range books {
		all = append(all, a.suspects(d)...)
		if outside, ok := a.outside(d); ok {
			f.Outside = append(f.Outside, outside)
		}
	}
	for _, s := range all {
		if len(s.calm) < neededRows(d.Samples) {
			s.excuse(d, "standing_overuse", "it did so all through the window, which leaves nothing to compare with; send a window that starts earlier")
			continue
		}
		s.findCompany(d, all)
		if s.apportion(); s.Share < leastShare {
			s.excuse(d, "shared_surge", "other use rose with it, and less than two thirds of the rise was its own")
			continue
		}
		accused = append(accused, s)
	}
	return accused
}

// excuse warns of overuse for which the slice is not blamed, and says why not.
func (s *suspect) excuse(d *study.Data, code, why string) {
	r, limit := d.Resources[s.Resource], "usual level"
	if s.Allocated {
		limit = "allocation"
	}
	d.WarnMetric(s.Slice, r.UsageMetric, code, "shows use of %q well above the slice's %s in %d samples, but %s", r.Name, limit, s.Samples, why)
	d.Warnings[len(d.Warnings)-1].Resource = r.Name
}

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
	shared := granger.Lags(0, depth, s.outsideLoad(d, books)...)
	if depth > 0 {
		shared = append(shared, granger.Lags(0, depth, change)...)
	}
	base := granger.NewBase(nil, granger.NewFrame(0, d.Samples, depth+1, nil), shared)
	scratch := ols.NewScratch()
	defer scratch.Release()
	for j, harm := range harms {
		if harm == nil || j == s.Slice || slices.Contains(s.With, j) {
			continue
		}
		measured, worse := measureHarm(d, j, s.over, s.calm)
		own := granger.Lags(0, depth, s.otherUse(d, books, j)...)
		isPlain := measured.Spreads >= plainSpreads
		if !isPlain && s.drifting(harm) {
			own = append(own, trend(d.Samples))
		}
		if !isPlain || depth > 0 {
			own = append(own, granger.Lags(1, depth+1, harm)...)
		}
		test := granger.Test{Model: base.Regress(nil, harm, own), Tested: granger.Lags(0, 0, use), Errors: granger.Correlated}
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

// outsideLoad returns, for each resource, the load that is no slice's. Only its rise above
// the calm level counts: on a full resource the suspect squeezes the rest out, and that
// fall would stand in for the suspect's own rise.
func (s *suspect) outsideLoad(d *study.Data, books []*account) (columns []*granger.Column) {
	for k, r := range d.Resources {
		at := slices.IndexFunc(books, func(a *account) bool { return a.resource == k })
		switch {
		case r.Column == nil:
		case at < 0:
			columns = append(columns, r.Column)
		default:
			a := books[at]
			if usual := medianAt(a.rest, s.calm); !math.IsNaN(usual) {
				columns = append(columns, hinge(r.Utilisation, k, func(t int) float64 { return a.total[t] + usual }))
			}
		}
	}
	return columns
}

// otherUse returns, for each resource, the victim's own use and the bystanders' summed use.
func (s *suspect) otherUse(d *study.Data, books []*account, victim int) (columns []*granger.Column) {
	for _, a := range books {
		bystanders := slices.Clone(a.total)
		for _, i := range append([]int{victim, s.Slice}, s.With...) {
			if a.filled[i] != nil {
				floats.Sub(bystanders, a.filled[i])
			}
		}
		// With no bystanders, only rounding is left.
		if floats.Max(bystanders)-floats.Min(bystanders) > 1e-9 {
			columns = append(columns, granger.Centred(bystanders, granger.Telemetry))
		}
		if a.filled[victim] != nil && d.Resources[a.resource].UsageMetric != d.HarmMetric {
			columns = append(columns, granger.Centred(a.filled[victim], granger.Telemetry))
		}
	}
	return columns
}
