// Package workings lets package certs read workings of package engine that neither exports.
//
// Package engine sets the functions as it is initialised. They take its types as any, since
// this package cannot import it.
package workings

import "context"

const (
	// CounterFreeSlices is the fewest slices whose signals can stand in for the utilisation.
	CounterFreeSlices = 9
	// LongWindow is the number of samples from which the test of harm has all its controls.
	LongWindow = 100
)

// A Link has only its ends and its kind.
type Link struct{ From, To, Kind string }

var (
	// CounterFree returns the links of an *engine.Attribution that are found without reading any
	// utilisation, whether or not they were accepted. The list is nil if the method or the
	// profile does not look for them.
	CounterFree func(ctx context.Context, attribution any) ([]Link, error)

	// Margins returns, for a culprit of an *engine.Attribution, the least falsification of its own
	// use that could undo its overuse, and the least of the utilisation that could undo its
	// share. Both are shares of the capacity, and take that as given.
	Margins func(attribution any, culprit int) (use, utilisation float64)

	// OwnPast returns the residuals of an *engine.Regression's full model, and the coefficients of
	// the response's own lags, from lag 1. The test allows for correlation among the residuals up
	// to the lag allowed.
	OwnPast func(regression any) (residuals, coefficients []float64, allowed int)
)
