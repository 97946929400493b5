package audit

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/slicename"
	"github.com/slicecert/slicecert/policies"
)

// ErrOutOfBounds means that a token's [Bounds] rule the request out. Use another token.
var ErrOutOfBounds = errors.New("the request is outside the token's bounds")

// Bounds confine a token to some policies, some slices, or both. An empty list does not
// confine, and nor does a nil *Bounds.
type Bounds struct {
	// Role is the one that the token has within the bounds.
	Role Role `json:"role"`
	// Policies are the names under which policies are on offer, or their digests.
	Policies []string `json:"policies,omitempty"`
	// Slices are names or, with a final *, their beginnings. An S-NSSAI matches however it is
	// spelt, unless the spelling can also mean another slice.
	Slices []string `json:"slices,omitempty"`
}

// A Reach is how much of a report lies within some bounds. Each includes those before.
type Reach int

const (
	// ReachNone hides the report: it is under another policy, or about other slices.
	ReachNone Reach = iota
	// ReachFinding means that the finding names one of the slices, as a source or a victim.
	ReachFinding
	// ReachTarget means that the verdict's target is one of the slices.
	ReachTarget
	// ReachWindow means that the window has no other slice.
	ReachWindow
)

const maxBounds = 256

var policyPattern = regexp.MustCompile(`^([a-z0-9][a-z0-9._-]{0,62}|sha256:[0-9a-f]{64})$`)

func (b *Bounds) validate() error {
	if n := len(b.Policies) + len(b.Slices); n == 0 || n > maxBounds {
		return errorOf(ErrInvalid, "a bound token needs 1 to %d policies and slices, not %d", maxBounds, n)
	}
	for _, p := range b.Policies {
		if !policyPattern.MatchString(p) || strings.HasSuffix(p, ".yaml") || strings.HasSuffix(p, ".yml") {
			return errorOf(ErrInvalid, "policy: give a policy's name or its digest, and not a file; %.80q is neither", p)
		}
	}
	for _, s := range b.Slices {
		if !isPlainName(s) || strings.Contains(strings.TrimSuffix(s, "*"), "*") {
			return errorOf(ErrInvalid, "slice: a pattern is 1 to %d bytes of printable text, with no space at either end and a * only at the end; %.80q is not", maxTokenName, s)
		}
	}
	return nil
}

// HasPolicy reports whether the policy is within the bounds.
func (b *Bounds) HasPolicy(p policies.Reference) bool {
	return b == nil || len(b.Policies) == 0 || slices.Contains(b.Policies, p.OfferedAs()) || slices.Contains(b.Policies, p.Digest)
}

// HasEverySlice reports whether the bounds leave the slices unconfined.
func (b *Bounds) HasEverySlice() bool { return b == nil || len(b.Slices) == 0 }

func (b *Bounds) hasSlice(slice string) bool {
	return slices.ContainsFunc(b.Slices, func(pattern string) bool { return slicename.Covers(pattern, slice) })
}

// Reach returns how much of a report lies within the bounds.
func (b *Bounds) Reach(r *report.Report) Reach {
	foreign := func(s engine.Signal) bool { return !b.hasSlice(s.Slice) }
	switch {
	case !b.HasPolicy(r.Verdict.Policy):
		return ReachNone
	case b.HasEverySlice(), len(r.Window.Signals) > 0 && !slices.ContainsFunc(r.Window.Signals, foreign):
		return ReachWindow
	case b.hasSlice(r.Verdict.Target):
		return ReachTarget
	case slices.ContainsFunc(slicename.Involved(&r.Attribution), b.hasSlice):
		return ReachFinding
	}
	return ReachNone
}

// HasOutcomesOf reports whether the bounds let a report's outcomes be known. An outcome gives
// real figures for the victims, and whoever supplies a window can name anybody as one.
func (b *Bounds) HasOutcomesOf(r *report.Report) bool {
	reach := b.Reach(r)
	return reach == ReachWindow || reach > ReachNone && (r.TelemetrySource == policies.Pulled || r.TelemetrySource == policies.Pushed)
}

// admitRequest refuses what can be refused before any work is done.
func (b *Bounds) admitRequest(req *Request) error {
	if !b.HasPolicy(req.Policy.Reference()) {
		return errorOf(ErrOutOfBounds, "this token may use only these policies: %s", strings.Join(b.Policies, ", "))
	}
	if req.Private != nil && !b.HasEverySlice() {
		return errorOf(ErrOutOfBounds, "a token that is bound to slices may not spend the privacy budget, which all slices share")
	}
	return nil
}

// admitReport refuses to make or repeat a report that is not the token's to ask for. The
// error does not name the target, which may have come from pulled telemetry.
func (b *Bounds) admitReport(r *report.Report) error {
	if b.Reach(r) < ReachTarget {
		return errorOf(ErrOutOfBounds, "this token may ask only for a report under its policies whose target, or whole window, is among its slices")
	}
	return nil
}

// reachOf returns the reach of the report that a statement is, or is about. Anybody may
// read a change of keys or a halt. Any other statement that is about no report is hidden.
func (s *snapshot) reachOf(b *Bounds, e *Entry) (Reach, error) {
	switch {
	case e.Type == report.TypeReport:
		var r report.Report
		if err := e.Decode(&r); err != nil {
			return ReachNone, err
		}
		return b.Reach(&r), nil
	case e.Type == report.TypeKey, e.Type == report.TypeHalt:
		return ReachFinding, nil
	case e.Type == report.TypePolicy:
		var p report.Policy
		if err := e.Decode(&p); err != nil || !b.HasPolicy(policies.Reference{Name: p.Name, Digest: p.Digest}) {
			return ReachNone, err
		}
		return ReachFinding, nil
	}
	_, r, err := s.findReport(e.Subject)
	if errors.Is(err, ErrNotFound) {
		return ReachNone, nil
	} else if err != nil {
		return ReachNone, err
	}
	switch {
	case e.Type != report.TypeOutcome || b.HasEverySlice():
		return b.Reach(r), nil
	case b.HasOutcomesOf(r):
		// Its evidence is another window, which may hold any slice.
		return min(b.Reach(r), ReachTarget), nil
	}
	return ReachNone, nil
}

func (s *snapshot) hides(b *Bounds, index int64) (bool, error) {
	if b == nil {
		return false, nil
	}
	e, err := s.entry(index)
	if err != nil {
		return true, err
	}
	reach, err := s.reachOf(b, e)
	return reach == ReachNone, err
}

// CheckBounds returns nil if the statement with this ID, or the report that it is about, lies
// within the bounds as far as is needed. One that the bounds hide gives the same
// [ErrNotFound] as one that does not exist. One that they reach in part gives [ErrOutOfBounds].
func (l *Ledger) CheckBounds(ctx context.Context, b *Bounds, id string, need Reach) error {
	if b == nil {
		return nil
	}
	return l.view(ctx, func(s *snapshot) error {
		switch reach, err := s.reachOfID(b, id); {
		case err != nil:
			return err
		case reach == ReachNone:
			return errNoSuchID(id)
		case reach >= need:
			return nil
		case need == ReachTarget:
			return errorOf(ErrOutOfBounds, "this takes a token that is bound to the verdict's target")
		}
		return errorOf(ErrOutOfBounds, "this takes a token that is bound to every slice of the window")
	})
}
