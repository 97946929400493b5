// Package gc1 holds the tests and change points of method da-gc/1.
//
// It is released, and frozen: signed reports replay through it, down to their
// sentences. The corpus in testvectors/da-gc-1 fails if any result changes.
package gc1

import (
	"context"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
)

// A Search looks for links among the slices' signals.
type Search struct {
	*study.Data
	// Given are the terms in every slice's restricted model.
	Given []granger.Term
	// Cutoff, if set, is the p-value above which no test is kept. None is then retested.
	Cutoff float64
	// Others is the most candidates that the family can get besides the direct pairs.
	Others int
	// Rough and Glance are as in granger.ScreenOptions. da-gc/1 sets neither.
	Rough, Glance bool
	// Tie is the share by which a later place for a change point must beat an earlier one. In
	// da-gc/1 it is 0, and rounding breaks the tie.
	Tie float64
	// Memory, if set, is a shared Scratch that holds the design, for a search whose models are not kept.
	Memory *ols.Scratch
	// Changes and Design are set by FindChanges.
	Changes []study.Change
	Design  *Design

	past *granger.Base // see resourcesPast
}

// NewSearch returns the search that conditions on the resources.
func NewSearch(d *study.Data) *Search {
	return &Search{Data: d, Given: granger.Lags(0, d.Lags.Resource, d.Conditioned(study.NoResource)...)}
}

// Find makes all the tests of da-gc/1.
func Find(ctx context.Context, d *study.Data) (*study.Findings, error) {
	f, err := NewSearch(d).Run(ctx)
	if err != nil {
		return nil, err
	}
	Enrol(f, d.Alpha)
	return f, nil
}

// Run returns findings whose hypotheses are not yet in the family.
func (a *Search) Run(ctx context.Context) (f *study.Findings, err error) {
	f = &study.Findings{FalseAlarmRate: falseAlarmRate, RetestBelow: RetestBelow, Examine: a.warnOfColliders}
	if a.Samples < study.MinSamples {
		return f, nil
	}
	if err := a.FindChanges(ctx); err != nil {
		return nil, err
	}
	if a.Paper {
		f.Direct, err = a.testPaper(ctx)
	} else if f.Routes, err = a.testRoutes(ctx); err == nil {
		for _, r := range f.Routes {
			a.Others += len(r.Drives.Kept) * len(r.Follows.Kept)
		}
		f.Direct, err = a.TestPairs(ctx)
	}
	if err != nil {
		return nil, err
	}
	a.warnOfUntested(f.Direct)
	a.warnOfCopies(f.Direct)
	f.Changes = a.Changes
	for i, m := range a.Design.Models {
		if m != nil && m.Fit != nil {
			f.Fits = append(f.Fits, study.Fit{Slice: i, Model: m, Shifts: a.Design.shifts[i], Alarm: a.Design.alarm})
		}
	}
	return f, nil
}

// Enrol adds the direct pairs and the routes to the family, and lists as
// candidates those with p/weight at most alpha.
func Enrol(f *study.Findings, alpha float64) {
	for to, hs := range f.Direct {
		f.Family.Add(hs.Tested, 1)
		for i := range hs.Kept {
			if h := &hs.Kept[i]; h.P <= alpha {
				f.Candidates = append(f.Candidates, study.Candidate{
					From: h.Source, To: to, Via: study.NoResource, F: h.F, P: h.P, Weight: 1, Parts: []*granger.Hypothesis{h},
				})
			}
		}
	}
	for _, r := range f.Routes {
		weight := routeWeight(&r)
		f.Family.Add(r.Drives.Tested*(len(r.Holders)-1), weight)
		for i := range r.Drives.Kept {
			for j := range r.Follows.Kept {
				drive, follow := &r.Drives.Kept[i], &r.Follows.Kept[j]
				if p := max(drive.P, follow.P); drive.Source != follow.Source && p <= alpha*weight {
					f.Candidates = append(f.Candidates, study.Candidate{
						From: drive.Source, To: follow.Source, Via: r.Resource,
						F: min(drive.F, follow.F), P: p, Weight: weight, Parts: []*granger.Hypothesis{drive, follow},
					})
				}
			}
		}
	}
}
