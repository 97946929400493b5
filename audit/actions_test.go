package audit

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/archive"
	"github.com/slicecert/slicecert/audit/follow"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

// An acting is a ledger with a report on a recorded attack, which waits for a reviewer.
type acting struct {
	*fixture
	clock  *time.Time
	report *report.Report
}

func newActing(t *testing.T) acting {
	a := acting{clock: new(time.Time)}
	a.fixture = openFixture(t, t.TempDir(), setClock(a.clock))
	data, err := os.ReadFile("../testvectors/lab/miner-01.json")
	a.ok(err)
	w, err := telemetry.Read([]telemetry.File{{Data: data}}, telemetry.Options{})
	a.ok(err)
	c, err := a.Certify(a.ctx, Request{Window: w})
	a.ok(err)
	a.report = c.Report
	return a
}

func (a acting) approve() {
	a.ok(ignoring(a.Review(a.ctx, ReviewRequest{ID: a.report.ID, Act: report.Approve, Details: byAdmin})))
}

func (a acting) claim(run string, deed report.Deed, cause report.ActionCause) (*Logged, error) {
	claim := report.Claim{Run: strings.Repeat(run, 26), Deed: deed, At: *a.clock, Cause: cause}
	return a.Remediation().Record(a.ctx, ActionRequest{a.report.ID, claim, Details{By: "agent"}})
}

// judge lets some seconds pass in which the victims have this share of their harm.
func (a acting) judge(run string, seconds int, left float64) (*Logged, *report.Outcome) {
	w := &engine.Window{Start: *a.clock, IntervalMS: 1000}
	for _, v := range a.report.Culprits[0].Victims {
		w.Slices = append(w.Slices, engine.Slice{ID: v.Slice, Metrics: map[string]engine.Series{v.Metric: slices.Repeat([]float64{v.Usual + left*(v.During-v.Usual)}, 20)}})
	}
	*a.clock = a.clock.Add(time.Duration(seconds) * time.Second)
	logged, err := a.Remediation().Judge(a.ctx, OutcomeRequest{a.report.ID, strings.Repeat(run, 26), w, "posted", "agent"})
	a.ok(err)
	o := new(report.Outcome)
	a.ok(logged.Decode(o))
	return logged, o
}

func TestClaimsComeInOrderAndOnce(t *testing.T) {
	a := newActing(t)
	a.refused(ErrConflict, ignoring(a.claim("A", report.Done, "")))
	a.approve()
	a.refused(ErrConflict, ignoring(a.claim("A", report.Undone, report.OnHalt)))
	a.refused(ErrInvalid, ignoring(a.claim("a", report.Done, "")))
	a.refused(ErrInvalid, ignoring(a.claim("A", report.Done, report.OnHalt)))
	a.refused(ErrInvalid, ignoring(a.claim("A", report.Failed, "a person's name")))
	a.refused(ErrInvalid, ignoring(a.Remediation().Record(a.ctx, ActionRequest{
		a.report.ID, report.Claim{Run: strings.Repeat("A", 26), Deed: report.Done, At: a.clock.Add(time.Hour)}, byAdmin})))
	first, err := a.claim("A", report.Done, "")
	a.ok(err)
	a.refused(ErrConflict, ignoring(a.claim("A", report.Failed, report.OnError)))

	*a.clock = a.clock.Add(48 * time.Hour)
	late, err := a.claim("A", report.Undone, report.OnExpiry)
	a.ok(err)
	if action := new(report.Action); late.Decode(action) != nil || action.State != report.StateExpired || action.Target != "slice-5" {
		t.Errorf("got %+v", action)
	}
	a.refused(ErrConflict, ignoring(a.claim("A", report.UndoFailed, report.OnExpiry)))
	if again, err := a.claim("A", report.Done, ""); err != nil || again.JWS != first.JWS {
		t.Errorf("a repeat gave another statement: %v", err)
	}
	a.ok(ignoring(a.claim("B", report.Failed, report.OnError)))
	a.refused(ErrNotFound, ignoring(a.Remediation().Judge(a.ctx, OutcomeRequest{ID: a.report.ID, Run: strings.Repeat("B", 26), By: "agent"})))
}

func TestAnActionThatDidNotHelpGoesToAReviewer(t *testing.T) {
	a := newActing(t)
	a.approve()
	a.ok(ignoring(a.claim("A", report.Done, "")))
	// Most of the first window lies in the future, and does not count.
	_, early := a.judge("A", 3, 0)
	_, repeat := a.judge("A", 0, 0)
	_, known := a.judge("A", 20, 0.9)
	_, second := a.judge("A", 20, 0)
	if early.Recovery != report.RecoveryUnknown || repeat.ID != early.ID || known.Recovery != report.NotRecovered || second.ID != known.ID {
		t.Fatalf("got %s, %s, %s and %s", early.Recovery, repeat.Recovery, known.Recovery, second.Recovery)
	}
	open, err := a.Remediation().Unrecovered(a.ctx)
	if err != nil || len(open) != 1 || open[0].Contest.Unrecovered != known.ID {
		t.Fatalf("got %+v, %v", open, err)
	}
	answer, err := a.AnswerContest(a.ctx, AnswerRequest{open[0].ID, report.Upheld, byAdmin})
	if err != nil || answer.Review.Review.State != report.StateReversed {
		t.Fatalf("got %+v, %v", answer, err)
	}
	a.ok(ignoring(a.claim("A", report.UndoFailed, report.OnRefusal)))
	if o, err := a.Oversight(a.ctx, time.Time{}); err != nil || o.Actions != (ActionFigures{Done: 1, Stuck: 1, NotRecovered: 1}) {
		t.Errorf("got %+v, %v", o, err)
	}
}

func TestAnOutcomeReplaysUntilItsReportIsErased(t *testing.T) {
	a := newActing(t)
	a.approve()
	a.ok(ignoring(a.claim("A", report.Done, "")))
	logged, _ := a.judge("A", 20, 0.1)
	trust, err := a.Trust(a.ctx)
	a.ok(err)
	evidence, err := a.Evidence(a.ctx, logged.ID)
	a.ok(err)
	result, err := verify.Statement(logged.Receipt, trust, report.TypeOutcome)
	a.ok(err)
	a.ok(result.Replay(a.ctx, evidence))
	a.refused(report.ErrOtherEvidence, result.Replay(a.ctx, bytes.Replace(evidence, []byte(`"interval_ms":1000`), []byte(`"interval_ms":999`), 1)))

	for _, replayed := range []int64{1, 0} {
		audited, err := follow.Run(a.ctx, a.Ledger, trust, new(follow.State), follow.Options{Replay: true})
		if err != nil || len(audited.Findings) > 0 || audited.Outcomes != replayed {
			t.Errorf("the audit gave %+v, %v", audited, err)
		}
		var zip bytes.Buffer
		a.ok(ignoring(a.Export(a.ctx, &zip, ExportOptions{OutcomeEvidence: true})))
		if s, err := archive.Verify(a.ctx, bytes.NewReader(zip.Bytes()), int64(zip.Len()), trust); err != nil || s.Outcomes != replayed {
			t.Errorf("the archive gave %+v, %v", s, err)
		}
		if a.ok(ignoring(a.Check(a.ctx, CheckOptions{}))); replayed == 1 {
			a.ok(ignoring(a.Erase(a.ctx, EraseRequest{a.report.ID, byAdmin, true})))
			a.refused(verify.ErrErased, ignoring(a.Evidence(a.ctx, logged.ID)))
		}
	}
}

func TestASignedLieAboutAnOutcomeIsFound(t *testing.T) {
	a := newActing(t)
	a.approve()
	a.ok(ignoring(a.claim("A", report.Done, "")))
	_, o := a.judge("A", 20, 1)
	o.ID, o.Recovery = "", report.Recovered
	a.ok(ignoring(a.log(a.ctx, func(*txn) (report.Body, error) { return o, nil })))
	trust, err := a.Trust(a.ctx)
	a.ok(err)
	audited, err := follow.Run(a.ctx, a.Ledger, trust, new(follow.State), follow.Options{Replay: true})
	if err != nil || len(audited.Findings) != 1 || !strings.Contains(audited.Findings[0].Detail, `outcome is signed as "recovered"`) {
		t.Errorf("the audit gave %+v, %v", audited, err)
	}
}

func TestAPermissionIsCurrentUntilJustAfterItsEnd(t *testing.T) {
	for _, reversed := range []bool{false, true} {
		a := newActing(t)
		a.approve()
		lasts := time.Duration(a.report.Verdict.LifetimeSeconds) * time.Second
		if reversed {
			a.ok(ignoring(a.Review(a.ctx, ReviewRequest{ID: a.report.ID, Act: report.Reverse, Details: byAdmin})))
			lasts = 0
		}
		start := *a.clock
		for after, want := range map[time.Duration]bool{9 * time.Minute: true, 11 * time.Minute: false} {
			*a.clock = start.Add(lasts + after)
			if got, err := a.Remediation().RecentlyPermitted(a.ctx, a.report.ID); err != nil || got != want {
				t.Errorf("reversed %v, %v after the end: %v, %v", reversed, after, got, err)
			}
		}
	}
}
