package certs

import (
	"context"

	"github.com/slicecert/slicecert/engine"
)

// A Finding is all that the method makes of one window.
type Finding struct {
	Attribution  *engine.Attribution
	Certificates *Set
	// Witness is the one that was given or searched for. It belongs in the evidence.
	Witness *Witness
}

// Find attributes a window and computes its certificates. With searchWitness it
// first looks for a witness, in place of any in the options. Every report is made
// and replayed through this function.
//
// It returns an [*engine.InputError] for a bad window or options.
func Find(ctx context.Context, w *engine.Window, method engine.Options, options Options, searchWitness bool) (*Finding, error) {
	a, err := engine.Attribute(ctx, w, method)
	if err != nil {
		return nil, err
	}
	if searchWitness {
		if options.Witness, err = SearchWitness(ctx, a, options.Channels); err != nil {
			return nil, err
		}
	}
	set, err := Compute(ctx, a, options)
	if err != nil {
		return nil, err
	}
	return &Finding{Attribution: a, Certificates: set, Witness: options.Witness}, nil
}
