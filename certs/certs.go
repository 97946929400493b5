// Package certs computes the six certificates that go with an attribution.
//
// Several of the paper's bounds are false as printed. Each certificate
// therefore carries a figure that can be defended, and the paper's figure
// beside it under Published, on which nothing should rely. docs/certificates.md
// says what each promises, and docs/breakdown-proof.md has the one long proof.
//
// The package is pure. Its randomness is seeded from the window, so a replay
// agrees.
package certs

import (
	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/engine"
)

// Caveat is the limit that all six certificates share. Show it with them.
const Caveat = claim.Caveat

// A Status says whether a certificate's guarantee applies to this window.
type Status string

const (
	Holds Status = "holds"
	Fails Status = "fails"
	// Vacuous means that the figure is true but promises nothing.
	Vacuous Status = "vacuous"
	// NotApplicable means that there is nothing to certify.
	NotApplicable Status = "not_applicable"
)

// A Basis says what kind of support a claim has.
type Basis string

const (
	Proved   Basis = "proved"
	Measured Basis = "measured"
	Assumed  Basis = "assumed"
)

// A Statement is the part that every certificate has.
type Statement struct {
	Status Status `json:"status"`
	Basis  Basis  `json:"basis"`
	// Claim is one sentence that is true whatever the status.
	Claim       string   `json:"claim"`
	Assumptions []string `json:"assumptions"`
}

// A Set is the six certificates of one attribution. Its JSON is part of the
// signed report, and never holds NaN, an infinity or a null list.
type Set struct {
	KS          KS          `json:"ks"`
	FDR         FDR         `json:"fdr"`
	Segments    Segments    `json:"segments"`
	Convergence Convergence `json:"convergence"`
	Breakdown   Breakdown   `json:"breakdown"`
	Privacy     Privacy     `json:"privacy"`
}

// An Answer is a certificate's statement, with its name in the report and the
// question that it answers.
type Answer struct {
	Name, Question string
	Statement
}

// Answers returns the six statements, in the order to show them in.
func (s *Set) Answers() []Answer {
	return []Answer{
		{"ks", "Does the test's reference curve fit?", s.KS.Statement},
		{"fdr", "How often is a link or a hop false?", s.FDR.Statement},
		{"segments", "Was the network steady enough to test?", s.Segments.Statement},
		{"convergence", "Would other training data change the path?", s.Convergence.Statement},
		{"breakdown", "Can falsified resource counters hide a hop?", s.Breakdown.Statement},
		{"privacy", "Does the report protect subscribers?", s.Privacy.Statement},
	}
}

// Options are the caller's choices; the zero value selects the defaults.
type Options struct {
	// Channels is k, the number of resources whose utilisation an adversary may
	// falsify. The default is 1.
	Channels int
	// Witness is a perturbation found by SearchWitness. It is run through the
	// whole pipeline before its size is reported.
	Witness *Witness
	// Release is set if the window is the noised one of a private run.
	Release *Release
}

// A HopName says which hop of the path some figures belong to.
type HopName struct {
	From string          `json:"from"`
	To   string          `json:"to"`
	Via  string          `json:"via,omitempty"`
	Kind engine.LinkKind `json:"kind,omitempty"`
}
