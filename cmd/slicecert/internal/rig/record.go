package rig

import (
	"context"
	"fmt"

	"github.com/slicecert/slicecert/engine/simulate"
)

// Record plays a plan on the idlest core, and returns what was measured beside the plan's
// truth. It returns [ErrBusy] if other programs took much of the core in any part of the run,
// as the truth would not tell of them. command is as for [Start].
func Record(ctx context.Context, plan *Plan, command []string) (*simulate.Scenario, error) {
	core, err := ChooseCore(ctx)
	if err != nil {
		return nil, err
	}
	r, err := Start(plan, core, command)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	var samples []Sample
	if err := r.Run(ctx, func(s Sample) { samples = append(samples, s) }); err != nil {
		return nil, err
	}
	if err := plan.Undisturbed(samples); err != nil {
		return nil, err
	}
	s := plan.Truth
	s.Window = plan.Network.Window(samples)
	return &s, nil
}

// Undisturbed returns [ErrBusy] if, for some seconds on end, programs that are no part of the
// plan took more than disturbing of the core.
func (p *Plan) Undisturbed(samples []Sample) error {
	const stretch, disturbing = 30, 0.25
	if len(p.parts) > len(p.Network) {
		// The plan's own outsider cannot be told from them.
		samples = samples[:min(len(samples), p.Truth.Onset)]
	}
	most := 0.0
	for i := 0; i+stretch <= len(samples); i++ {
		if part := outside(samples[i : i+stretch]); part > most {
			most = part
		}
	}
	if most > disturbing {
		return fmt.Errorf("%w: for some seconds other programs took %.0f%% of the slices' core", ErrBusy, 100*most)
	}
	return nil
}
