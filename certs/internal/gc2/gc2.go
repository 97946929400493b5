// Package gc2 judges and words the certificates of method da-gc/2, where they differ
// from those of da-gc/1.
package gc2

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/certs/internal/gc1"
	"github.com/slicecert/slicecert/engine"
)

func hasHop(f *claim.Figures, kinds ...engine.LinkKind) bool {
	return slices.ContainsFunc(f.Path.Hops, func(h engine.Hop) bool { return slices.Contains(kinds, h.Kind) })
}

func hasLink(f *claim.Figures, kind engine.LinkKind) bool {
	return slices.ContainsFunc(f.Links, func(l engine.Link) bool { return l.Kind == kind })
}

// KS words the ks certificate.
func KS(f *claim.Figures) claim.Statement {
	s := gc1.KS(f)
	if s.Status == claim.NotApplicable {
		return s
	}
	s.Claim = fmt.Sprintf("With %.0f%% confidence, the reference distribution of the test that decided each hop is within %s of what residuals with random signs give (the limit is %v); "+
		"this checks one approximation, and not whether a hop is real.", 100*f.KS.Confidence, claim.RoundedUp(f.KS.Bound), f.KS.Limit)
	s.Assumptions = []string{
		"Without a link, the errors are symmetric, each with its own variance. They are independent, or for a load hop correlated over a few samples.",
		"The check takes the regression's design as given, and says little about the far tail, where small p-values lie.",
	}
	return s
}

// Segments words the segments certificate. With a path it judges only the path's tests.
func Segments(f *claim.Figures) claim.Statement {
	if len(f.Path.Hops) == 0 {
		return gc1.Segments(f)
	}
	s := claim.Statement{
		Status: claim.Holds, Basis: claim.Measured,
		Claim: "The tests that the path rests on passed their checks for stability and correlated residuals",
		Assumptions: []string{
			"These are tests: passing them is evidence of stationarity, not proof, and a short window gives little.",
			"They are made on normal scores, and the variance may change freely. For a signal hop both slices are checked in each segment, also for length and further changes. " +
				"For a load or spread hop the target's regression is checked over the whole window, and the source is free to step.",
		},
	}
	if len(f.Segments.FailedOnPath) > 0 {
		s.Status, s.Claim = claim.Fails, fmt.Sprintf("The tests that the path rests on were not shown to be steady (%s), so their p-values may be too small", gc1.Faults(f.Segments.FailedOnPath))
	}
	if n := f.Segments.FailedElsewhere; n > 0 {
		s.Claim += fmt.Sprintf("; other tests failed %d of theirs, so a link off the path may be false or missed", n)
	}
	s.Claim += "."
	return s
}

// Convergence words the convergence certificate.
func Convergence(f *claim.Figures) claim.Statement {
	s := gc1.Convergence(f)
	calibration := f.Model().Calibration
	usable := calibration != nil && calibration.Radius < 1 && f.Method.Profile == engine.Robust
	switch {
	case !slices.ContainsFunc(f.Links, func(l engine.Link) bool { return l.Kind != engine.LoadLink }) && len(f.Links) > 0:
		return claim.Statement{Status: claim.Holds, Basis: claim.Proved, Claim: "Every link is a load link, and no learned parameter has a part in those or in the choice among them."}
	case len(f.Links) == 0:
		return claim.Nothing(claim.Proved, "No link was accepted, so no parameters could make a path.")
	case len(f.Path.Hops) > 0:
	case !usable:
		s.Status, s.Claim = claim.Vacuous, "The links are too weak to make a path, and nothing bounds the error in the parameters that say so."
	case f.Convergence.Stable:
		s.Status, s.Claim = claim.Holds, "No path appears for any parameters "+gc1.WithinRadius(f)+"."
	default:
		s.Status, s.Claim = claim.Fails, "A path may appear for some parameters "+gc1.WithinRadius(f)+"."
	}
	if len(f.Culprits) > 0 {
		s.Claim = strings.TrimSuffix(s.Claim, ".") + "; who is a culprit depends on no learned parameter."
	}
	return s
}

// Privacy words the privacy certificate.
func Privacy(f *claim.Figures) claim.Statement {
	s := gc1.Privacy(f)
	if f.Privacy.Private {
		s.Assumptions[1] = "The window's times, names, units, roles, capacities, allocations, objectives, clock error and pattern of missing samples do not depend on the subscriber."
	}
	return s
}
