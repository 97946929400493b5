// Package gc1 judges and words the six certificates of method da-gc/1.
//
// It is released, and frozen: a replay compares these sentences. The corpus in
// testvectors/da-gc-1 fails if one changes.
package gc1

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/engine"
)

// KS words the ks certificate.
func KS(f *claim.Figures) claim.Statement {
	if len(f.Path.Hops) == 0 {
		return claim.Nothing(claim.Measured, "There is no path, so no hop's p-value was checked.")
	}
	s := claim.Statement{
		Status: claim.Holds, Basis: claim.Measured,
		Claim: fmt.Sprintf("With %.0f%% confidence, the corrected p-value of the test that decided each hop, on residuals with random signs, is within %s of uniform (the limit is %v).",
			100*f.KS.Confidence, claim.RoundedUp(f.KS.Bound), f.KS.Limit),
		Assumptions: []string{
			"Without a link, the errors are independent and symmetric, each with its own variance.",
			"The check is of the reference distribution given this design; it says little about the far tail, where small p-values lie.",
		},
	}
	if f.KS.Bound > f.KS.Limit {
		s.Status = claim.Fails
	}
	return s
}

// FDR words the fdr certificate.
func FDR(f *claim.Figures) claim.Statement {
	promise := fmt.Sprintf("the expected share of false links among those accepted is at most %v", f.Method.Alpha)
	if len(f.Path.Hops) > 0 {
		promise += fmt.Sprintf(", and no hop of the path is false at the level %s", claim.RoundedUp(f.PathError))
	}
	s := claim.Statement{
		Status: claim.Holds, Basis: claim.Assumed, Claim: "If the assumptions hold, " + promise + ".",
		Assumptions: []string{
			"Each p-value is valid. They are large-sample approximations, and the smallest are not accurate to their digits.",
			"For the share of false links, the p-values are positively dependent (PRDS), which is not proved; p_by and path_error do without this.",
			"A direct link is false if the source's past adds nothing to the target's past, the resources and up to three of its strongest other sources. " +
				"A link through a resource is false if the source does not help to predict the resource, or the resource the target.",
			"To read a link as a cause, no target may load a resource within the same sample. " + claim.Caveat,
		},
	}
	switch {
	case f.Outcome == engine.InsufficientData:
		s.Status, s.Claim = claim.NotApplicable, "No pair of slices could be tested, so there is no error rate."
	case f.Method.Profile == engine.Paper:
		s.Status, s.Claim = claim.Fails, "The paper's test accepts indirect links and is not valid under lagged contention or uneven variance, so its error rates are not bounded."
	case f.Privacy.Private:
		s.Claim = "If the assumptions hold, " + promise + "; but these are links among the noised series, where noise lets contention and indirect links through."
	case len(f.Segments.Failed) > 0:
		s.Claim = "If the assumptions hold, which the failed segments certificate puts in doubt, " + promise + "."
	}
	return s
}

// Segments words the segments certificate.
func Segments(f *claim.Figures) claim.Statement {
	if f.Segments.Count == 0 {
		return claim.Nothing(claim.Measured, "There is too little data to check for stationarity.")
	}
	where := "the window's one segment"
	if f.Segments.Count > 1 {
		where = fmt.Sprintf("the window's %d segments", f.Segments.Count)
	}
	s := claim.Statement{
		Status: claim.Holds, Basis: claim.Measured,
		Claim: fmt.Sprintf("In %s, every slice that was tested as a target or accepted as a source passed the checks for length, stability, white residuals and no further change.", where),
		Assumptions: []string{
			"These are tests: passing them is evidence of stationarity, not proof, and a short segment gives little.",
			"They are made on normal scores, after the resources are projected out. The variance may change freely, and the resources' own series are not tested.",
		},
	}
	if len(f.Segments.Failed) > 0 {
		s.Status, s.Claim = claim.Fails, fmt.Sprintf("Stationarity was not shown in %s (%s), so the p-values may be too small.", where, Faults(f.Segments.Failed))
	}
	return s
}

// Faults says in words what it means that these checks of stationarity failed.
func Faults(checks []string) string {
	var faults []string
	for _, fault := range []struct{ check, words string }{
		{"long_enough", "a segment is too short"},
		{"stable", "a series cannot be told from a random walk"},
		{"white", "residuals are not white"},
		{"no_change_inside", "a change is left inside"},
	} {
		if slices.Contains(checks, fault.check) {
			faults = append(faults, fault.words)
		}
	}
	return strings.Join(faults, "; ")
}

// Convergence words the convergence certificate.
func Convergence(f *claim.Figures) claim.Statement {
	model := f.Model()
	if model.Calibration == nil {
		return claim.Statement{Status: claim.Vacuous, Basis: claim.Measured, Claim: "The model was not calibrated, so nothing bounds the error in its parameters."}
	}
	s := claim.Statement{Basis: claim.Measured, Assumptions: []string{
		"This network resembles the training windows, and the model file's account of them is true: " + strings.TrimSuffix(model.TrainedOn, ".") + ".",
		"The radius is a bootstrap estimate of the distance to the parameters that endless such windows would give.",
		"The accepted links stay as they are; the parameters only choose among them.",
	}}
	switch {
	case len(f.Path.Hops) == 0:
		s.Status, s.Claim = claim.NotApplicable, "There is no path for other parameters to change."
	case f.Method.Profile == engine.Paper:
		s.Status, s.Claim = claim.Vacuous, "The model was calibrated for the robust profile, so its radius says nothing of this one."
	case model.Calibration.Radius >= 1:
		s.Status, s.Claim = claim.Vacuous, "The model was trained on too few windows for its radius to bound anything."
	case f.Convergence.Stable:
		s.Status, s.Claim = claim.Holds, "The same path wins for all parameters "+WithinRadius(f)+"."
	default:
		s.Status, s.Claim = claim.Fails, "Another path may win for some parameters "+WithinRadius(f)+"."
	}
	return s
}

// WithinRadius says which parameters a calibrated model leaves possible.
func WithinRadius(f *claim.Figures) string {
	c := f.Model().Calibration
	return fmt.Sprintf("within the model's %.0f%% radius of %v, which move a link's strength by at most %s", 100*c.Confidence, c.Radius, claim.RoundedUp(f.Convergence.GammaError))
}

// Breakdown words the breakdown certificate.
func Breakdown(f *claim.Figures) claim.Statement {
	b := f.Breakdown
	switch {
	case len(f.Path.Hops) == 0:
		return claim.Nothing(claim.Proved, "There is no path, so there is no hop to erase.")
	case b.Channels == 0:
		return claim.Nothing(claim.Proved, "The window has no resources, so there is no utilisation to falsify.")
	}
	s := claim.Statement{Status: claim.Vacuous, Basis: claim.Proved, Assumptions: []string{
		"The change points, the rival sources of each retest and the family of tests stay as in this report.",
		"The slices' own telemetry and allocations are true. Falsified utilisation may still add links, and so change the path.",
		"The proof is in exact arithmetic.",
	}}
	which := "any one resource"
	if b.Channels > 1 {
		which = fmt.Sprintf("any %d resources", b.Channels)
	}
	switch {
	case b.Undercut:
		s.Status, s.Basis, s.Claim = claim.Fails, claim.Measured, "The proof's assumptions do not survive a falsification within its radius"
	case b.Proved > 0:
		s.Status = claim.Holds
		s.Claim = fmt.Sprintf("While the change points and each retest's rivals stay the same, falsifying the utilisation of %s by up to %s a sample cannot erase a hop",
			which, claim.RoundedDown(b.Proved))
	case f.Method.Profile == engine.Paper:
		s.Claim = "No radius is proved, because the proof covers only the robust profile"
	case b.ConstantResource:
		s.Claim = "No radius is proved, because a resource is constant, and a change of any size would make it a regressor"
	default:
		s.Claim = "No radius is proved, because a hop lies too near a threshold, its columns are collinear, or one row alone decides a coefficient"
	}
	if b.Witness != nil {
		s.Claim += fmt.Sprintf("; a falsification of at most %s did erase one", claim.RoundedUp(*b.Witness))
	}
	s.Claim += "."
	return s
}

// Privacy words the privacy certificate.
func Privacy(f *claim.Figures) claim.Statement {
	p := f.Privacy
	if p.Private {
		return claim.Statement{
			Status: claim.Holds, Basis: claim.Proved,
			Claim: fmt.Sprintf("This report and its evidence are (ε = %g, δ = %g)-differentially private for one subscriber's declared contribution.", p.Epsilon, p.Delta),
			Assumptions: []string{
				p.Unit + " The operator declared this, and it was not checked.",
				"The window's times, names, allocations and pattern of missing samples do not depend on the subscriber.",
				"The issuer did add the noise, and kept its randomness secret. A replay cannot check either.",
				"Any other report on the same telemetry reveals more.",
			},
		}
	}
	s := claim.Nothing(claim.Proved, "This report is not private: no noise was added to the telemetry.")
	if p.Floor > 0 {
		// Rounded down, so that the sentence stays true.
		s.Claim = fmt.Sprintf("This report is not private: no noise was added, and any release that names the right path of %d among %d slices 9 times in 10 needs ε ≥ %.1f at δ = %g.",
			p.PathSlices, len(f.Window.Signals), math.Floor(10*p.Floor)/10, p.FloorDelta)
		s.Assumptions = []string{"For that floor the secret is the path itself, and any two paths are neighbours."}
	}
	return s
}
