package certs

import (
	"math"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/engine"
)

// The reference point at which EpsilonMin and the published figures are given.
// The δ and the ε are the paper's.
const (
	referencePathError = 0.1
	referenceDelta     = 0.02
	referenceEpsilon   = 1.0
)

// Privacy says what the report reveals, and what a private run protects. Its
// status is Holds for a private run and NotApplicable for any other.
type Privacy struct {
	Statement
	// EpsilonMin is the least ε at which any release could name the right path:
	//
	//	ln((M − 1)(1 − PathError − Delta)/PathError)
	//
	// for M possible paths, when any two of them are neighbouring secrets. It
	// is why no useful report can hide the path itself, and it is not the ε of
	// a private run, which protects one subscriber.
	EpsilonMin float64 `json:"epsilon_min"`
	// PathSlices is the length of the paths that M counts: that of the path
	// found, or two if there is none.
	PathSlices int `json:"path_slices"`
	// PathError is the chance of naming a wrong path that EpsilonMin allows,
	// and Delta the δ that it allows.
	PathError float64 `json:"path_error"`
	Delta     float64 `json:"delta"`
	// Release is set for a private run.
	Release   *Release         `json:"release,omitempty"`
	Published PublishedPrivacy `json:"published"`
}

// PublishedPrivacy holds the figures of the paper's privacy theorem, at the
// largest entropy that a path can have, H = L·log₂N.
type PublishedPrivacy struct {
	// LeakageBits is H − 1 − log₂(2Nᴸ), which is never above −2.
	LeakageBits float64 `json:"leakage_bits"`
	// EpsilonMin is (LeakageBits − log₂(1/δ))/(L·log₂N), which is always
	// negative. It is 0 for one slice, where the formula divides by zero.
	EpsilonMin float64 `json:"epsilon_min"`
	// Sigma is √(2·ln(1.25/δ))/ε for each unit of sensitivity, at a private
	// run's ε and δ, or else at the paper's. It is valid only for ε < 1.
	Sigma float64 `json:"sigma_dp"`
}

// A Release describes the noise that a private run added.
type Release struct {
	Epsilon float64 `json:"epsilon"`
	Delta   float64 `json:"delta"`
	// Unit says in plain words what is protected.
	Unit string `json:"unit"`
	// Sigma is the noise's standard deviation, in units of a series' bound.
	Sigma float64 `json:"sigma"`
	Noise []Noise `json:"noise"`
	// Budget is the ledger's, with this run paid for.
	Budget *Budget `json:"budget,omitempty"`
}

// Noise is that of one metric or, if Metric is empty, of the utilisation.
type Noise struct {
	Metric string `json:"metric"`
	// Bound is the most that a subscriber moves one sample.
	Bound float64 `json:"bound"`
	Sigma float64 `json:"sigma"`
}

// A Budget holds the sums of ε and δ over private runs, and their limits.
type Budget struct {
	EpsilonSpent float64 `json:"epsilon_spent"`
	EpsilonLimit float64 `json:"epsilon_limit"`
	DeltaSpent   float64 `json:"delta_spent"`
	DeltaLimit   float64 `json:"delta_limit"`
}

// privacy certifies an attribution, which came from a noised window if r is set.
func privacy(a *engine.Attribution, r *Release) (Privacy, claim.Privacy) {
	n, length := len(a.Window.Signals), max(len(a.Path.Slices), 2)
	p := Privacy{
		EpsilonMin: epsilonMin(n, length, referencePathError, referenceDelta),
		PathSlices: length,
		PathError:  referencePathError,
		Delta:      referenceDelta,
		Release:    r,
		Published:  publishedPrivacy(n, length),
	}
	figures := claim.Privacy{Floor: p.EpsilonMin, FloorDelta: p.Delta, PathSlices: length}
	if r != nil {
		p.Published.Sigma = classicalSigma(r.Epsilon, r.Delta)
		figures.Private, figures.Unit, figures.Epsilon, figures.Delta = true, r.Unit, r.Epsilon, r.Delta
	}
	return p, figures
}

// epsilonMin is Privacy.EpsilonMin for the M = n!/(n − length)! simple paths,
// or 0 if M < 2. Under the true path some wrong one is named with chance at
// most pathError/(M − 1); under that one it is named with chance at least
// 1 − pathError; the privacy inequality joins the two. M can overflow, so the
// sum is in logarithms.
func epsilonMin(n, length int, pathError, delta float64) float64 {
	if n < 2 || length > n {
		return 0
	}
	logM := 0.0
	for i := range length {
		logM += math.Log(float64(n - i))
	}
	return max(0, logM+math.Log1p(-math.Exp(-logM))+math.Log((1-pathError-delta)/pathError))
}

func publishedPrivacy(n, length int) PublishedPrivacy {
	// With H = log₂(Nᴸ), all but the constant cancels.
	p := PublishedPrivacy{LeakageBits: -2, Sigma: classicalSigma(referenceEpsilon, referenceDelta)}
	if n > 1 {
		p.EpsilonMin = (p.LeakageBits + math.Log2(referenceDelta)) / (float64(length) * math.Log2(float64(n)))
	}
	return p
}

func classicalSigma(epsilon, delta float64) float64 {
	return math.Sqrt(2*math.Log(1.25/delta)) / epsilon
}
