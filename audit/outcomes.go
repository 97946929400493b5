package audit

import (
	"context"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/internal/recovery"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

// unrecoveredPeriod is the time that a reviewer has to look at an action that did not help.
const unrecoveredPeriod = 24 * time.Hour

// An OutcomeRequest asks how the victims fared after an action that was reported as done.
type OutcomeRequest struct {
	// ID is the report's, and Run the action's.
	ID, Run string
	// Window holds the victims' harm since the action. Without one the outcome is unknown.
	Window *engine.Window
	// Telemetry says how the window came.
	Telemetry policies.Source
	// By names who asks.
	By string
}

// InForce returns the time in which an action was in force, as its agent reported it. The
// end is zero if it still is.
func (m Remediation) InForce(ctx context.Context, id, name string) (from, until time.Time, err error) {
	err = m.ledger.view(ctx, func(s *snapshot) error {
		r, err := s.doneRun(id, name)
		if err != nil {
			return err
		}
		if from = r.claims[0].At; len(r.claims) > 1 {
			until = r.claims[1].At
		}
		return nil
	})
	return from, until, err
}

// inquiryPeriod is how long after a permission's end its agent may still be asking for an outcome.
const inquiryPeriod = 10 * time.Minute

// RecentlyPermitted reports whether a report's permission stands, or ended a moment ago. Only then may the
// service spend its own telemetry on an outcome: an old report must not open the victims' figures
// to whoever claims a new run.
func (m Remediation) RecentlyPermitted(ctx context.Context, id string) (current bool, err error) {
	now := m.ledger.now()
	err = m.ledger.view(ctx, func(s *snapshot) error {
		d, err := s.docket(id, now)
		if err != nil {
			return err
		}
		end := d.Until
		if n := len(d.reviews); n > 0 && refuses(d.reviews[n-1].State) {
			end = d.reviews[n-1].IssuedAt
		}
		current = now.Before(end.Add(inquiryPeriod))
		return nil
	})
	return current, err
}

func (s *snapshot) doneRun(id, name string) (*run, error) {
	r, err := s.run(id, name)
	if err == nil && r.find(report.Done) < 0 {
		return nil, errorOf(ErrNotFound, "the report %.80q has no run %.80q that was reported as done", id, name)
	}
	return r, err
}

// Judge computes, signs and logs an action's outcome. If the victims did not recover, it
// opens a contest in the same commit, which a reviewer must answer.
//
// A run's first outcome stands, and a repeat returns it. Only an unknown one gives way, to
// one that is known. A private report has none, since it would disclose exact figures.
// That, and any but a pulled window for a report that was pulled, give [ErrConflict].
func (m Remediation) Judge(ctx context.Context, req OutcomeRequest) (*Logged, error) {
	if err := (Details{req.By, "."}).validateNamed(); err != nil {
		return nil, err
	}
	if req.Window == nil {
		req.Telemetry = ""
	} else if err := req.Window.Validate(); err != nil {
		return nil, err
	}
	return m.once(ctx, func(tx *txn) (*Entry, error) {
		earlier, was, err := tx.outcome(req.ID, req.Run)
		if err != nil || was != report.RecoveryUnknown {
			return earlier, err
		}
		o, evidence, err := tx.judge(req)
		if err != nil || earlier != nil && o.Recovery == report.RecoveryUnknown {
			return earlier, err
		}
		return tx.logOutcome(o, evidence, req.By)
	})
}

// outcome returns a run's latest outcome. Without one, the recovery is unknown.
func (s *snapshot) outcome(id, run string) (*Entry, report.Recovery, error) {
	if _, _, err := s.findReport(id); err != nil {
		return nil, "", err
	}
	entries, err := s.all(Filter{Type: report.TypeOutcome, Subject: id})
	for _, e := range entries {
		var o report.Outcome
		if err := e.Decode(&o); err != nil || o.Run == run {
			return e, o.Recovery, err
		}
	}
	return nil, report.RecoveryUnknown, err
}

func (tx *txn) judge(req OutcomeRequest) (*report.Outcome, *report.OutcomeEvidence, error) {
	e, signed, err := tx.findReport(req.ID)
	if err != nil {
		return nil, nil, err
	} else if signed.Certificates.Privacy.Release != nil {
		return nil, nil, errorOf(ErrConflict, "the report is of a private run, and an outcome would disclose figures without noise")
	} else if signed.TelemetrySource == policies.Pulled && req.Window != nil && req.Telemetry != policies.Pulled {
		return nil, nil, errorOf(ErrConflict, "the report's telemetry was pulled, so the outcome's cannot be posted or pushed; send an empty body")
	}
	r, err := tx.doneRun(req.ID, req.Run)
	if err != nil {
		return nil, nil, err
	}
	evidence := &report.OutcomeEvidence{Format: report.OutcomeEvidenceFormat, Salt: report.NewSalt(), Report: e.JWS, Window: req.Window}
	for _, action := range r.entries {
		evidence.Actions = append(evidence.Actions, action.JWS)
	}
	o := &report.Outcome{
		Envelope: report.Envelope{Subject: req.ID, IssuedAt: tx.now}, ReportDigest: e.Digest(),
		Run: req.Run, Telemetry: req.Telemetry, Effect: report.Effect{Rule: recovery.Latest},
	}
	o.Effect, err = recovery.Judge(o, evidence)
	return o, evidence, err
}

func (tx *txn) logOutcome(o *report.Outcome, evidence *report.OutcomeEvidence, by string) (*Entry, error) {
	data, err := evidence.Marshal()
	if err != nil {
		return nil, err
	} else if len(data) > report.MaxEvidenceBytes {
		return nil, errorOf(ErrInvalid, "the evidence would be larger than %d bytes; send a shorter window", report.MaxEvidenceBytes)
	}
	o.Evidence = report.Commit(data)
	if err := tx.keepBlob(o.Subject, tx.now.Add(report.RetentionFloor), o.Evidence, data); err != nil {
		return nil, err
	}
	if o.Details, err = tx.keep(o.Subject, Details{By: by}); err != nil {
		return nil, err
	}
	e, err := tx.append(o)
	if err != nil || o.Recovery != report.NotRecovered {
		return e, err
	}
	c := &report.Contest{Envelope: report.Envelope{Subject: o.Subject}, ReportDigest: o.ReportDigest, DueAt: tx.now.Add(unrecoveredPeriod), Unrecovered: o.ID}
	if err := tx.openContest(c, Details{By: "slicecert", Reason: o.Summary}); err != nil {
		return nil, err
	}
	_, err = tx.append(c)
	return e, err
}

// Unrecovered returns the open contests that an outcome prompted, due soonest first.
func (m Remediation) Unrecovered(ctx context.Context) ([]OpenContest, error) {
	open, err := m.ledger.OpenContests(ctx)
	return slices.DeleteFunc(open, func(c OpenContest) bool { return c.Contest.Unrecovered == "" }), err
}
