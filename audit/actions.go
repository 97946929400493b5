package audit

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// mostRuns bounds what one token can log about one report, and so leaves room for the others.
const mostRuns = 256

// Remediation is the part of a ledger that deals with agents: what they may do, what they
// say that they did, and what came of it.
type Remediation struct{ ledger *Ledger }

// Remediation returns that part of the ledger.
func (l *Ledger) Remediation() Remediation { return Remediation{l} }

// Permitted returns the decisions that permit their action now. It pages as [Ledger.Queue] does.
// It fails whenever [Ledger.Status] would refuse to confirm them.
func (m Remediation) Permitted(ctx context.Context, b *Bounds, cursor string, limit int) (*QueuePage, error) {
	l := m.ledger
	now, mark := l.now(), l.mark.Read()
	if err := l.view(ctx, func(s *snapshot) error { return cmp.Or(s.current(mark), s.checkClock(now)) }); err != nil {
		return nil, err
	}
	page, err := queued(ctx, l, b, cursor, limit, report.State.Permits)
	if err == nil && len(page.Decisions) > 0 {
		err = checkWritable(ctx, l)
	}
	if err != nil {
		return nil, err
	}
	return page, nil
}

// An ActionRequest is an agent's word on the action that a report permitted.
type ActionRequest struct {
	// ID is the report's.
	ID string
	report.Claim
	// Details must name the agent. The reason is optional.
	Details
}

var runName = regexp.MustCompile(`^[A-Z2-7]{26}$`)

func (req ActionRequest) validate() error {
	causes := []report.ActionCause{report.OnExpiry, report.OnRefusal, report.OnHalt, report.OnNoStatus, report.OnShutdown, report.OnRestart, report.OnError}
	switch {
	case !runName.MatchString(req.Run):
		return errorOf(ErrInvalid, "run: must be 26 random characters from A to Z and 2 to 7")
	case !slices.Contains([]report.Deed{report.Done, report.Failed, report.Undone, report.UndoFailed}, req.Deed):
		return errorOf(ErrInvalid, "act: must be done, failed, undone or undo_failed, not %.40q", req.Deed)
	case req.Deed == report.Done && req.Cause != "", req.Deed != report.Done && !slices.Contains(causes, req.Cause):
		return errorOf(ErrInvalid, "cause: done takes none, and every other act one of %v", causes)
	}
	return Details{req.By, req.Reason + "."}.validateNamed()
}

// Record signs and logs an agent's claim. A run begins with done or failed, and ends with
// undone. A repeat of a run's act returns the first statement, so it is safe to retry.
//
// A claim that is out of order, or about a report that never permitted anything, gives
// [ErrConflict]. One may arrive after the permission has ended.
func (m Remediation) Record(ctx context.Context, req ActionRequest) (*Logged, error) {
	if err := req.validate(); err != nil {
		return nil, err
	}
	req.At = req.At.UTC().Truncate(time.Millisecond)
	return m.once(ctx, func(tx *txn) (*Entry, error) {
		d, err := tx.docket(req.ID, tx.now)
		if err != nil {
			return nil, err
		}
		r, err := tx.run(req.ID, req.Run)
		if err != nil {
			return nil, err
		} else if i := r.find(req.Deed); i >= 0 {
			return r.entries[i], nil
		} else if err := r.admits(req.Claim, d, tx.now); err != nil {
			return nil, err
		} else if err := tx.hasRoom(r, req.By); err != nil {
			return nil, err
		}
		a := &report.Action{
			Envelope: report.Envelope{Subject: req.ID}, ReportDigest: d.entry.Digest(),
			Action: d.report.Verdict.Action, Target: d.report.Verdict.Target, State: d.State, Claim: req.Claim,
		}
		if a.Details, err = tx.keep(req.ID, req.Details); err != nil {
			return nil, err
		}
		return tx.append(a)
	})
}

// once runs a transaction that logs an entry or finds it logged, and adds the receipt.
func (m Remediation) once(ctx context.Context, write func(*txn) (*Entry, error)) (*Logged, error) {
	var e *Entry
	_, err := m.ledger.update(ctx, func(tx *txn) (err error) {
		e, err = write(tx)
		return err
	})
	if err != nil {
		return nil, err
	}
	return m.ledger.Refresh(ctx, e.ID)
}

// A run is what was logged of one application of an action, in order.
type run struct {
	entries []*Entry
	claims  []report.Claim
	// others commits to who began each of the report's other runs.
	others []report.Commitment
}

func (s *snapshot) run(id, name string) (*run, error) {
	entries, err := s.all(Filter{Type: report.TypeAction, Subject: id, OldestFirst: true})
	if err != nil {
		return nil, err
	}
	r := new(run)
	for _, e := range entries {
		var a report.Action
		if err := e.Decode(&a); err != nil {
			return nil, err
		} else if a.Run == name {
			r.entries, r.claims = append(r.entries, e), append(r.claims, a.Claim)
		} else if begins(a.Deed) {
			r.others = append(r.others, a.Details)
		}
	}
	return r, nil
}

func begins(d report.Deed) bool { return d == report.Done || d == report.Failed }

func (r *run) find(d report.Deed) int {
	return slices.IndexFunc(r.claims, func(c report.Claim) bool { return c.Deed == d })
}

func (r *run) admits(c report.Claim, d *docket, now time.Time) error {
	switch begun := len(r.claims) > 0; {
	case !everPermitted(&d.report.Verdict, d.reviews):
		return errorOf(ErrConflict, "the decision is %s, and has never permitted an action", d.State)
	case c.At.Before(d.report.IssuedAt.Add(-maxClockLag)) || c.At.After(now.Add(maxClockLag)):
		return errorOf(ErrInvalid, "at: must lie between the report and now, not at %s", c.At.Format(time.RFC3339))
	case !begun && !begins(c.Deed):
		return errorOf(ErrConflict, "a run must begin with done or failed")
	case begun && (begins(c.Deed) || r.find(report.Undone) >= 0):
		return errorOf(ErrConflict, "the run was already reported as %s", r.claims[len(r.claims)-1].Deed)
	}
	return nil
}

// hasRoom refuses a new run from an agent that has had its share. A run whose agent's name
// is erased or lost counts for nobody.
func (s *snapshot) hasRoom(r *run, agent string) error {
	if len(r.claims) > 0 || len(r.others) < mostRuns {
		return nil
	}
	own := 0
	for _, commitment := range r.others {
		details, err := openKept[Details](s, commitment)
		if err != nil && !errors.Is(err, verify.ErrErased) && !errors.Is(err, ErrLost) {
			return err
		} else if details.By == agent {
			own++
		}
	}
	if own >= mostRuns {
		return errorOf(ErrConflict, "the report has %d runs from this token already", mostRuns)
	}
	return nil
}
