package certs

import (
	"context"
	"errors"
	"fmt"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/parallel"
	"github.com/slicecert/slicecert/internal/workings"
)

// Validate returns an [*engine.InputError] for options that suit no window.
func (o Options) Validate() error {
	if o.Channels < 0 || o.Channels > engine.MaxResources {
		return &engine.InputError{Field: "channels", Reason: fmt.Sprintf("must be from 1 to %d, not %d", engine.MaxResources, o.Channels)}
	}
	return nil
}

// Compute returns the six certificates of an attribution that engine.Attribute
// made. It returns an [*engine.InputError] for bad options, among them a
// witness that does not do what it claims.
func Compute(ctx context.Context, a *engine.Attribution, options Options) (*Set, error) {
	if a.Source() == nil {
		return nil, errors.New("certificates need the window: pass the result of engine.Attribute")
	}
	adversary, err := newAdversary(a, options.Channels)
	if err != nil {
		return nil, err
	}
	set, figures := new(Set), &claim.Figures{Attribution: a}
	hops := a.Path.Hops
	ksHops, radii, seed := make([]KSHop, len(hops)), make([]BreakdownHop, len(hops)), a.Seed()

	var counterFree []workings.Link
	jobs := []func(){
		func() { counterFree, _ = workings.CounterFree(ctx, a) }, // It fails only with the context.
		func() {
			set.Segments, figures.Segments = segments(a)
			set.Convergence, figures.Convergence = convergence(a)
			set.Privacy, figures.Privacy = privacy(a, options.Release)
		},
	}
	for i, hop := range hops {
		jobs = append(jobs, func() {
			a.Regressions(hop.Link, func(tests []*engine.Regression) {
				ksHops[i], radii[i] = ksHop(a, i, tests, seed), adversary.provedRadius(hop, tests)
			})
		})
	}
	if err := parallel.Do(ctx, a.Method.Threads, jobs...); err != nil {
		return nil, err
	}
	set.KS = ks(ksHops)
	figures.KS = claim.KS{Bound: set.KS.Bound, Limit: set.KS.Limit, Confidence: set.KS.Confidence}
	if set.Breakdown, figures.Breakdown, err = adversary.breakdown(ctx, radii, options.Witness); err != nil {
		return nil, err
	}
	if counterFree != nil {
		set.Breakdown.addCounterFree(a, counterFree, &figures.Breakdown)
	}
	set.FDR, figures.Doubts = fdr(a, &set.Breakdown)
	figures.PathError = set.FDR.PathError
	methods[a.Method.Version].word(set, figures)
	return set, nil
}

func nameOf(l engine.Link) HopName { return HopName{From: l.From, To: l.To, Via: l.Via, Kind: l.Kind} }
