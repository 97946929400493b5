// Package gc2 holds what method da-gc/2 adds to da-gc/1: load hops, spread hops,
// further retests and checks of the signal hops, and the links that stand without
// any utilisation counter. docs/method.md gives the formulas and the reasons.
package gc2

import (
	"context"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/gc1"
	"github.com/slicecert/slicecert/engine/internal/multitest"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
)

// roughSlices is the number of slices from which pairs with gaps get a rough screen, and the tests
// at Bonferroni's level a glance. Both can miss a p-value near 0.01, which only a small family would accept.
const roughSlices = 40

// rounding is the most that rounding is taken to move a sum, or a statistic in proportion.
const rounding = 1e-9

// Find tests all three kinds of link, in one family.
func Find(ctx context.Context, d *study.Data) (*study.Findings, error) {
	search := gc1.NewSearch(d)
	search.Rough, search.Others, search.Tie = len(d.Slices) >= roughSlices, mostLinksInUse(d), rounding
	f, err := search.Run(ctx)
	if err != nil {
		return nil, err
	}
	for _, fit := range f.Fits {
		markKeptRows(fit.Fit)
	}
	gc1.Enrol(f, d.Alpha)
	for i := range f.Candidates {
		f.Candidates[i].Kind = study.Signal
	}
	if d.Paper || d.Samples < study.MinSamples {
		return f, nil
	}

	books := openAccounts(d)
	use, err := scoreUse(ctx, d)
	if err != nil {
		return nil, err
	}
	spread, err := use.enrol(ctx, f)
	if err != nil {
		return nil, err
	}
	if err := enrolLoads(ctx, d, books, use.harms, f); err != nil {
		return nil, err
	}
	f.Candidates = slices.DeleteFunc(f.Candidates, superseded(f, books, use))
	// A retest only raises a p-value, so it is wasted on a link that is refused already.
	keepAccepted(f, d.Alpha)
	if err := retestSignals(ctx, d, f); err != nil {
		return nil, err
	}
	keepAccepted(f, d.Alpha)
	doubt(d, f, use)

	examineSignals := f.Examine
	f.Examine = func(hops []*study.Candidate) {
		examineSignals(slices.DeleteFunc(slices.Clone(hops), func(c *study.Candidate) bool { return c.Kind != study.Signal }))
		f.FirstMover = use.firstMover(hops)
	}
	f.CounterFree = func(ctx context.Context) ([]study.Pair, error) {
		signal, err := counterFree(ctx, d)
		return append(signal, spread...), err
	}
	return f, nil
}

// markKeptRows moves the residuals of the rows in use off 0, which stands for a row left out. Those
// of a series that is mostly flat are 0 or not by rounding, and so by the processor.
func markKeptRows(fit *ols.Fit) {
	for r, e := range fit.Residuals {
		if e == 0 && fit.Vectors[0][r] != 0 {
			fit.Residuals[r] = 1e-50
		}
	}
}

// mostLinksInUse bounds the number of load and spread candidates.
func mostLinksInUse(d *study.Data) int {
	if !slices.ContainsFunc(d.Resources, func(r study.Resource) bool { return r.UsageMetric != "" }) {
		return 0
	}
	return len(d.Slices) * (maxSuspects + maxSources*(len(d.Resources)+1))
}

// superseded returns a test for the signal links through a resource whose use is metered. A
// load link says what those could only suggest. Short of overuse, one stays if its source's
// use is seen to rise.
func superseded(f *study.Findings, books []*account, use *usage) func(study.Candidate) bool {
	metered, overused := map[int]bool{}, map[int]bool{}
	for _, a := range books {
		metered[a.resource] = true
	}
	for _, c := range f.Candidates {
		overused[c.Via] = overused[c.Via] || c.Kind == study.Load
	}
	return func(c study.Candidate) bool {
		return c.Kind == study.Signal && metered[c.Via] && (overused[c.Via] || use.steps[c.From].size < clearRise)
	}
}

// keepAccepted drops the candidates that Benjamini and Hochberg's procedure refuses.
func keepAccepted(f *study.Findings, alpha float64) {
	members := make([]multitest.Hypothesis, len(f.Candidates))
	for i, c := range f.Candidates {
		members[i] = multitest.Hypothesis{P: c.P, Weight: c.Weight}
	}
	var kept []study.Candidate
	for i, p := range f.Family.Adjust(members) {
		if c := f.Candidates[i]; p.BH <= alpha && c.P <= alpha*c.Weight {
			kept = append(kept, c)
		}
	}
	f.Candidates = kept
}
