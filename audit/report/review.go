package report

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/slicecert/slicecert/policies"
)

// An Act is what a reviewer does.
type Act string

const (
	// Approve agrees to the action, when the verdict is review or allow.
	Approve Act = "approve"
	// Reject refuses the action, when nothing permits it yet.
	Reject Act = "reject"
	// Override goes against the verdict: it stops an allow, or agrees to the
	// action in spite of a deny.
	Override Act = "override"
	// Reverse withdraws a permission, even an expired one. If the action was
	// taken, it is to be undone.
	Reverse Act = "reverse"
)

// A State is where a decision stands, all its reviews considered.
type State string

const (
	// StateAllowed is an allow that stands.
	StateAllowed State = "allowed"
	// StateApproved means that enough people agreed to the action.
	StateApproved State = "approved"
	// StatePending means that the decision waits for a person.
	StatePending State = "pending"
	// StateDenied is a deny that nobody has reviewed.
	StateDenied State = "denied"
	// StateExpired means that a permission, or the time for a review, ran out.
	StateExpired State = "expired"
	// StateRejected, StateOverridden (of an allow) and StateReversed mean that a
	// person refused the action. The report can never permit it again.
	StateRejected   State = "rejected"
	StateOverridden State = "overridden"
	StateReversed   State = "reversed"
)

// Permits reports whether the action may be taken in this state.
func (s State) Permits() bool { return s == StateAllowed || s == StateApproved }

// Digest returns "sha256:" and the statement's ledger entry in hex. Statements
// about a report carry it, to bind them to that very report.
func (s *Statement) Digest() string { return fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(s.JWS))) }

// A Review statement is one person's act on the report Subject.
type Review struct {
	Envelope
	ReportDigest string `json:"report_digest"`
	// Verdict and ReportIssuedAt repeat the report's, so that the reviews alone
	// give the figures on oversight.
	Verdict        policies.Decision `json:"verdict"`
	ReportIssuedAt time.Time         `json:"report_issued_at"`
	// Revision counts the report's reviews, from 1. Each supersedes those before.
	Revision int `json:"revision"`
	Act      Act `json:"act"`
	// State is where the act leaves the decision.
	State State `json:"state"`
	// Approvals is the number of different people who now agree to the action.
	Approvals int `json:"approvals"`
	// ExpiresAt ends the permission. It is set only with StateApproved.
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	// Blind is the form's word that it hid the verdict until the reviewer chose.
	Blind bool `json:"blind"`
	// Details commits to who did it and why.
	Details Commitment `json:"details"`
}

// A ContestOutcome is the answer to a contest.
type ContestOutcome string

const (
	// Upheld means that the person who contested was right.
	Upheld    ContestOutcome = "upheld"
	Dismissed ContestOutcome = "dismissed"
	Withdrawn ContestOutcome = "withdrawn"
)

// A Contest statement records that someone disputes the decision on the report
// Subject or, if Answers is set, how that dispute ended.
type Contest struct {
	Envelope
	ReportDigest string `json:"report_digest"`
	// DueAt is when the answer is due. An answer repeats it.
	DueAt time.Time `json:"due_at"`
	// Answers is the ID of the statement that opened the contest.
	Answers string         `json:"answers,omitempty"`
	Outcome ContestOutcome `json:"outcome,omitempty"`
	// Unrecovered is the ID of an [Outcome], if the service opened the contest because
	// the victims did not recover. An answer repeats it.
	Unrecovered string `json:"unrecovered,omitempty"`
	// Details commits to who did it and why.
	Details Commitment `json:"details"`
}

// MaxStatusLifetime is the longest that a [Status] may be relied on.
const MaxStatusLifetime = time.Minute

// A Status says where the decision on the report Subject stood when it was
// issued. It is signed but not logged.
type Status struct {
	Envelope
	ReportDigest string `json:"report_digest"`
	State        State  `json:"state"`
	// Halted is set during a halt. Only an approval given since it began leaves
	// a State that permits.
	Halted bool `json:"halted"`
	// Revision is the number of reviews considered.
	Revision  int       `json:"revision"`
	ExpiresAt time.Time `json:"expires_at"`
}

func (*Review) Type() Type  { return TypeReview }
func (*Contest) Type() Type { return TypeContest }
func (*Status) Type() Type  { return TypeStatus }
