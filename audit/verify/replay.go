package verify

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/slicecert/slicecert/audit/internal/abridge"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/policies"
)

var (
	// ErrErased marks a replay that is impossible because the evidence was erased.
	ErrErased = errors.New("the evidence was erased")
	// ErrOnThreshold marks a replay that decided otherwise while some value lay
	// within the tolerance of its threshold. It is a failure like any other, but
	// another processor's rounding may be the whole cause.
	ErrOnThreshold = errors.New("a value lies on a threshold")
)

// Replay recomputes an authentic report from its evidence file: the
// attribution, the certificates and the verdict. It catches a report that is
// correctly signed and false. It adds its checks to r, and returns a [*Failure]
// or the context's error.
//
// It also recomputes an authentic outcome from the outcome's evidence.
//
// In place of erased evidence it takes the receipt of the erasure, and fails
// with [ErrErased].
func (r *Result) Replay(ctx context.Context, evidence []byte) error {
	r.Replayed, r.Differences = false, nil
	if r.Statement != nil && r.Statement.Type == report.TypeOutcome {
		return r.note(r.replayOutcome(evidence))
	} else if r.Report == nil {
		return r.note(failf(StepEvidence, "only an authentic report or outcome can be replayed"))
	}
	return r.note(r.replay(ctx, evidence))
}

// ReplayEntry is [Result.Replay] for a statement that [Entry] has checked.
func ReplayEntry(ctx context.Context, s *report.Statement, trust *report.Trust, evidence []byte) (*Result, error) {
	r := &Result{Statement: s, trust: trust}
	if s.Type != report.TypeOutcome {
		r.Report = new(report.Report)
		if err := s.Decode(r.Report); err != nil {
			return r, r.note(&Failure{StepType, err})
		}
	}
	return r, r.Replay(ctx, evidence)
}

func (r *Result) replay(ctx context.Context, file []byte) error {
	e, err := report.OpenEvidence(file, r.Report.Evidence)
	if err != nil {
		return r.badEvidence(file, err)
	}
	r.pass(StepEvidence, "it is the window, model and policy that the report commits to")

	again, err := recompute(ctx, r.Report, e)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		return failf(StepReplay, "the report cannot be recomputed: %w", err)
	}
	if err := r.compare(StepReplay, again); err != nil {
		return err
	} else if err := r.compareBulk(e.Bulk, again); err != nil {
		return err
	}
	r.pass(StepReplay, "the path and the certificates come out the same (decisions exactly, numbers to %g)", Tolerance)

	if err := r.evaluate(e.Policy, again); err != nil {
		return err
	}
	r.pass(StepPolicy, "policy %s gives the same verdict", r.Report.Verdict.Policy.Name)
	r.Replayed = true
	return nil
}

// badEvidence is the failure for a file that did not open as the evidence.
func (r *Result) badEvidence(file []byte, err error) error {
	return &Failure{StepEvidence, cmp.Or(r.erased(file), err)}
}

// erased returns an error if file is the receipt of this evidence's erasure.
func (r *Result) erased(file []byte) error {
	receipt, err := report.ParseReceipt(file)
	if err != nil || receipt.Format != report.ReceiptFormat {
		return nil
	}
	var erasure report.Erasure
	result, err := Statement(receipt, r.trust, report.TypeErasure)
	if failure, ok := errors.AsType[*Failure](err); ok && failure.Step != StepType {
		return fmt.Errorf("the file is a receipt, as of an erasure, that does not verify: %w", failure.Err)
	}
	if err != nil || result.Statement.Decode(&erasure) != nil || !erasure.Covers(r.Statement.Evidence()) {
		return errors.New("the file is a receipt, but neither evidence nor the proof of this evidence's erasure")
	}
	return fmt.Errorf("%w at %s (cause: %s, logged as entry %d), so the %s can no longer be replayed",
		ErrErased, erasure.IssuedAt.Format(time.RFC3339), erasure.Cause, result.Index, r.Statement.Type)
}

// recompute returns the signed report with all that the method decides replaced.
func recompute(ctx context.Context, signed *report.Report, e *report.Evidence) (*report.Report, error) {
	options := signed.Method.Options
	options.Model = e.Model
	found, err := certs.Find(ctx, e.Window, options, certs.Options{
		Channels: signed.Certificates.Breakdown.Channels,
		Witness:  e.Witness,
		Release:  signed.Certificates.Privacy.Release,
	}, false)
	if err != nil {
		return nil, err
	}
	again := *signed
	again.Abridged = nil
	again.Attribution, again.Certificates, again.Notice = *found.Attribution, *found.Certificates, certs.Caveat
	return &again, nil
}

// evaluate runs the policy on the recomputed figures, so that a signer gains
// nothing by moving a figure across a rule's limit within the tolerance.
func (r *Result) evaluate(text string, again *report.Report) error {
	policy, err := policies.Parse("the evidence's policy", []byte(text))
	if err != nil {
		return &Failure{StepPolicy, err}
	}
	verdictOn := func(figures *report.Report) policies.Verdict {
		in := r.Report.PolicyInput()
		in.Attribution, in.Certificates = &figures.Attribution, &figures.Certificates
		return policy.Evaluate(in)
	}
	again.Verdict, again.Purpose = verdictOn(again), policy.Purpose()
	failure := r.compare(StepPolicy, again)
	if failure == nil {
		return nil
	}
	again.Verdict = verdictOn(r.Report)
	// An abridged report lacks some of the figures that its verdict rests on.
	if differences, err := r.differences(again); err == nil && len(differences) == 0 && r.Report.Abridged == nil {
		return failf(StepPolicy, "%s; %w: the signed figures give the signed verdict, so a rule's limit lies between them and the recomputed ones",
			r.Differences[0], ErrOnThreshold)
	}
	return failure
}

// differences compares with the payload as signed, not as decoded, so that a
// field which this build would pass over still counts.
func (r *Result) differences(again *report.Report) ([]Difference, error) {
	shown, _ := r.asSigned(again)
	payload, err := json.Marshal(shown)
	if err != nil {
		return nil, err
	}
	return diffJSON(r.Statement.Payload, payload)
}

// asSigned abridges a copy of the recomputed report, if the signed one is abridged. Older
// reports are whole at any size.
func (r *Result) asSigned(again *report.Report) (*report.Report, *report.Bulk) {
	if r.Report.Abridged == nil {
		return again, nil
	}
	shown := *again
	return &shown, abridge.Report(&shown)
}

// compareBulk checks the lists that the evidence holds in the report's place.
func (r *Result) compareBulk(bulk *report.Bulk, again *report.Report) error {
	_, recomputed := r.asSigned(again)
	var err error
	if r.Differences, err = diffBulk(bulk, recomputed); err != nil {
		return &Failure{StepReplay, err}
	} else if len(r.Differences) > 0 {
		return failf(StepReplay, "the evidence's lists are not what its window gives: %s", r.Differences[0])
	}
	return nil
}

func (r *Result) compare(step Step, again *report.Report) (err error) {
	if r.Differences, err = r.differences(again); err != nil {
		return &Failure{step, err}
	} else if len(r.Differences) == 0 {
		return nil
	}
	for _, side := range []*report.Report{again, r.Report} {
		if near := onThreshold(side); near != "" && step == StepReplay {
			return failf(step, "%s; %w: %s, so another processor's rounding could be the cause", r.Differences[0], ErrOnThreshold, near)
		}
	}
	return failf(step, "the report is not what its evidence gives: %s", r.Differences[0])
}

// onThreshold describes a value of the report that is within the tolerance of
// the threshold that it is judged by, or returns "".
func onThreshold(r *report.Report) string {
	type gate struct {
		name, limitName string
		value, limit    float64
	}
	gates := []gate{
		{"certificates.ks.bound", "its limit", r.Certificates.KS.Bound, r.Certificates.KS.Limit},
		{"certificates.fdr.path_error", "alpha", r.Certificates.FDR.PathError, r.Method.Alpha},
	}
	for _, l := range r.Links {
		of := fmt.Sprintf(" of %s → %s", l.From, l.To)
		gates = append(gates,
			gate{"p_bh" + of, "alpha", l.PBH, r.Method.Alpha},
			gate{"p_by" + of, "alpha", l.PBY, r.Method.Alpha},
			gate{"p" + of, "retest_below", l.P, r.Method.RetestBelow},
			gate{"gamma" + of, "tau_causal", l.Gamma, r.Method.Theta.TauCausal})
	}
	if len(r.Path.RunnersUp) > 0 {
		gates = append(gates, gate{"the path's score", "the runner-up's", r.Path.Score, r.Path.RunnersUp[0].Score})
	}
	for _, g := range gates {
		if g.limit != 0 && agree(g.value, g.limit, 0) {
			return fmt.Sprintf("%s is %v and %s is %v", g.name, g.value, g.limitName, g.limit)
		}
	}
	return ""
}
