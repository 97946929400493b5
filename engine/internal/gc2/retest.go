package gc2

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/engine/internal/vec"
	"github.com/slicecert/slicecert/internal/parallel"
)

// omittedLevel is the p-value under which a group of controls is taken to be missing from
// a target's model. A source that only stands in for the group explains less than the
// group does, so one that is missed here cannot make a link. Leaving out the groups that
// add nothing spares true links the loss of power.
const omittedLevel = 0.01

// retestSignals tests each direct signal link again, with what the first test left out: a
// curved response to the utilisation, a second reading of it, a trend, a cycle, and the
// other slices, which measure the load as a noisy counter cannot.
func retestSignals(ctx context.Context, d *study.Data, f *study.Findings) error {
	if !slices.ContainsFunc(f.Candidates, isDirect) {
		return nil
	}
	memory := ols.NewScratch()
	defer memory.Release()
	shared, power, everyone := sharedControls(d), periodograms(memory, f, d.Samples), make([]float64, d.Samples)
	for _, s := range d.Slices {
		if s.Scores != nil {
			floats.Add(everyone, s.Scores.Values)
		}
	}
	return parallel.For(ctx, len(f.Candidates), func(k int) {
		c := &f.Candidates[k]
		if !isDirect(*c) {
			return
		}
		s := ols.NewScratch()
		defer s.Release()
		groups := append(slices.Clone(shared), commonCycle(s, power[c.From], power[c.To], d.Samples))
		others := slices.Clone(everyone)
		floats.Sub(others, d.Slices[c.From].Scores.Values)
		floats.Sub(others, d.Slices[c.To].Scores.Values)
		if vec.Dot(others, others) > 1e-12 {
			groups = append(groups, granger.Lags(0, min(3, d.Lags.Span()), plain(others)))
		}
		h := c.Parts[0]
		if controls := omitted(s, h.Tests[0], groups); len(controls) > 0 {
			h.Retest(s, controls...)
			c.P = h.P
		}
	})
}

func isDirect(c study.Candidate) bool { return c.Kind == study.Signal && c.Via == study.NoResource }

// signalResiduals returns those of each signal's restricted model, by slice.
func signalResiduals(f *study.Findings) map[int][]float64 {
	residuals := map[int][]float64{}
	for _, fit := range f.Fits {
		residuals[fit.Slice] = fit.Fit.Residuals
	}
	return residuals
}

// omitted returns the groups that add to the test's full model.
func omitted(s *ols.Scratch, first granger.Test, groups [][]granger.Term) (controls []granger.Term) {
	kept := ols.NewScratch()
	defer kept.Release()
	full := first.Regress(kept, first.Response, slices.Concat(first.Own, first.Tested))
	for _, group := range groups {
		s.Reset()
		if r, ok := (granger.Test{Model: full, Tested: group}).Run(s); ok && r.PF() < omittedLevel {
			controls = append(controls, group...)
		}
	}
	return controls
}

// sharedControls returns the groups that are the same for every pair.
func sharedControls(d *study.Data) [][]granger.Term {
	groups := [][]granger.Term{{trend(d.Samples)}}
	for k, r := range d.Resources {
		if r.Column == nil {
			continue
		}
		var hinges []*granger.Column
		for _, q := range []float64{0.5, 0.85} {
			knot := quantile(present(r.Utilisation, nil), q)
			hinges = append(hinges, hinge(r.Utilisation, k, func(int) float64 { return knot }))
		}
		groups = append(groups, granger.Lags(0, 1, hinges...))
		if metered(r.SecondReading) {
			groups = append(groups, granger.Lags(0, d.Lags.Resource, granger.Centred(withoutGaps(r.SecondReading), granger.Telemetry)))
		}
	}
	return groups
}
