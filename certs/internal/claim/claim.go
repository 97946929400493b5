// Package claim is the seam between the certificates and a version of the method.
// The certificates work out the [Figures], and a version judges and words them.
package claim

import "github.com/slicecert/slicecert/engine"

// Caveat is the limit that all six certificates share.
const Caveat = "No certificate rules out a common cause that was never measured, and telemetry cannot prove intent."

// The statuses and the bases.
const (
	Holds, Fails, Vacuous, NotApplicable = "holds", "fails", "vacuous", "not_applicable"
	Proved, Measured, Assumed            = "proved", "measured", "assumed"
)

// A Statement is what a version says of one certificate.
type Statement struct {
	Status, Basis, Claim string
	Assumptions          []string
}

// Nothing returns the statement that there is nothing to certify, and why.
func Nothing(basis, why string) Statement {
	return Statement{Status: NotApplicable, Basis: basis, Claim: why}
}

// Figures are an attribution, and what its certificates measured.
type Figures struct {
	*engine.Attribution
	KS          KS
	PathError   float64
	Doubts      Doubts
	Segments    Segments
	Convergence Convergence
	Breakdown   Breakdown
	Privacy     Privacy
}

// KS bounds the distance of the hops' p-values from uniform.
type KS struct{ Bound, Limit, Confidence float64 }

// Doubts name the check that each link failed, for those that failed one.
type Doubts struct{ OnPath, Elsewhere []string }

// CounterDependent is the check that a counter-free link backs a signal link that needs it.
const CounterDependent = "counter_dependent"

// Segments holds the outcome of the checks of stationarity.
type Segments struct {
	// Count is the number of segments, and 0 if nothing could be checked.
	Count int
	// Failed names the checks that some signal failed, and FailedOnPath those that the
	// path's tests did. FailedElsewhere counts the rest.
	Failed, FailedOnPath []string
	FailedElsewhere      int
}

// Convergence says what parameters within the model's radius can do.
type Convergence struct {
	GammaError float64
	// Stable is set if none of them gives another path.
	Stable bool
}

// Breakdown brackets the smallest falsification that erases a hop.
type Breakdown struct {
	Channels int
	Proved   float64
	Witness  *float64
	// Undercut is set if the witness lay within the radius, which was withdrawn.
	Undercut bool
	// ConstantResource is set if that is why no radius was proved.
	ConstantResource bool
	// CounterDependent counts the lagged hops that no counter-free link backs.
	CounterDependent int
	// The margins are the first culprit's. Resolution is the counters'.
	UseMargin, ShareMargin, Resolution float64
}

// Privacy holds the floor on ε for naming a path of PathSlices, at FloorDelta.
type Privacy struct {
	Floor, FloorDelta float64
	PathSlices        int
	// A Private run protects the Unit, at Epsilon and Delta.
	Private        bool
	Unit           string
	Epsilon, Delta float64
}
