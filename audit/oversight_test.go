package audit_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

// A desk is a ledger with a clock that the test moves.
type desk struct {
	*audit.Ledger
	t   *testing.T
	dir string
	now time.Time
}

func newDesk(t *testing.T) *desk {
	d := &desk{t: t, dir: t.TempDir(), now: time.Date(2026, 3, 1, 9, 0, 0, 0, time.UTC)}
	d.Ledger = d.open()
	return d
}

func (d *desk) open() *audit.Ledger {
	if err := audit.PrepareDirectory(d.dir); err != nil {
		d.t.Fatal(err)
	}
	l, err := audit.Open(d.t.Context(), d.dir, audit.Options{Now: func() time.Time { return d.now }})
	d.ok(err)
	d.t.Cleanup(func() { l.Close() })
	return l
}

func (d *desk) ok(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *desk) wait(length time.Duration) { d.now = d.now.Add(length) }

func (d *desk) policy(decision policies.Decision, approvals int) *policies.Policy {
	p, err := policies.Parse("test", fmt.Appendf(nil, `{format: slicecert.policy/v1, name: test, purpose: To test.,
  action: throttle, target: '"a"', on_pass: %s, lifetime: 10m, review_within: 1h, retention: 200d, approvals: %d,
  rules: [{name: any, requirement: Anything., expression: "true", on_fail: deny}]}`, decision, approvals))
	d.ok(err)
	return p
}

func (d *desk) certifyUnder(p *policies.Policy) *audit.Certified {
	d.t.Helper()
	return d.certifyNoise(p, 1, "a", "b")
}

// certifyNoise certifies a window in which the latency of each slice is noise from the seed.
func (d *desk) certifyNoise(p *policies.Policy, seed uint64, ids ...string) *audit.Certified {
	d.t.Helper()
	random := rand.New(rand.NewPCG(seed, 2))
	w := &engine.Window{Start: d.now, IntervalMS: 100}
	for _, id := range ids {
		series := make(engine.Series, 40)
		for i := range series {
			series[i] = random.NormFloat64()
		}
		w.Slices = append(w.Slices, engine.Slice{ID: id, Metrics: map[string]engine.Series{"latency": series}})
	}
	c, err := d.Certify(d.t.Context(), audit.Request{Window: w, Policy: p, Requester: "requester"})
	d.ok(err)
	return c
}

func (d *desk) certify(decision policies.Decision, approvals int) *audit.Certified {
	return d.certifyUnder(d.policy(decision, approvals))
}

func because(name string) audit.Details { return audit.Details{By: name, Reason: "Private grounds."} }

func (d *desk) try(c *audit.Certified, act report.Act, name string) (*audit.Reviewed, error) {
	return d.Review(d.t.Context(), audit.ReviewRequest{ID: c.ID, Act: act, Details: because(name)})
}

func (d *desk) act(c *audit.Certified, act report.Act, name string) *audit.Reviewed {
	d.t.Helper()
	r, err := d.try(c, act, name)
	d.ok(err)
	return r
}

func (d *desk) halt() {
	_, err := d.Halt(d.t.Context(), because("admin"))
	d.ok(err)
}

func (d *desk) resume() {
	_, err := d.Resume(d.t.Context(), because("admin"))
	d.ok(err)
}

func (d *desk) status(c *audit.Certified) string {
	s, err := d.Status(d.t.Context(), c.ID)
	d.ok(err)
	return s.JWS
}

func (d *desk) allows(c *audit.Certified, req verify.Requirement) error {
	trust, err := d.Trust(d.t.Context())
	d.ok(err)
	result, err := verify.Receipt(c.Receipt, trust)
	d.ok(err)
	req.Now = d.now
	_, err = result.Allows(req)
	return err
}

func (d *desk) queue() (ids []string) {
	for cursor := ""; ; {
		page, err := d.Queue(d.t.Context(), cursor, 2)
		d.ok(err)
		for _, decision := range page.Decisions {
			ids = append(ids, decision.Report.ID)
		}
		if cursor = page.Next; cursor == "" {
			return ids
		}
	}
}

// Each story is a verdict, the approvals it demands, and steps. A step with ! must
// be a conflict. The state, the queue and the verifier must all agree at its end.
func TestReviewStories(t *testing.T) {
	for story, want := range map[string]report.State{
		"review 1": "pending", "allow 1": "allowed", "deny 1": "denied",
		"review 1 !override !reverse approve !approve !reject": "approved",
		"review 1 reject !approve !override !reject !reverse":  "rejected",
		"review 1 approve reverse !approve !reverse":           "reversed",
		"review 1 approve 10m":                                 "expired",
		"review 1 approve 2h !approve reverse":                 "reversed",
		"review 1 55m approve 4m":                              "approved",
		"review 1 55m approve 5m":                              "expired",
		"review 1 1h !approve !reverse":                        "expired",
		"review 2 approve":                                     "pending",
		"review 2 approve approve":                             "approved",
		"review 2 approve reject !approve":                     "rejected",
		"allow 1 !reject override !override !approve":          "overridden",
		"allow 2 approve !approve":                             "allowed",
		"allow 1 approve override":                             "overridden",
		"allow 1 10m":                                          "expired",
		"allow 1 10m !override reverse":                        "reversed",
		"deny 1 !approve !reverse override !override":          "approved",
		"deny 2 override":                                      "pending",
		"deny 2 override override":                             "approved",
		"deny 1 reject !override":                              "rejected",
		"deny 1 1h !override":                                  "denied",
		"deny 1 halt":                                          "denied",
		"allow 1 halt":                                         "pending",
		"allow 1 halt resume":                                  "allowed",
		"allow 1 halt approve":                                 "approved",
		"allow 1 halt reject resume":                           "rejected",
		"allow 2 approve halt approve":                         "pending",
		"review 1 approve halt":                                "pending",
		"review 1 halt approve":                                "approved",
		"review 1 halt approve halt":                           "pending",
		"review 1 approve halt 10m resume":                     "expired",
		"review 2 approve halt approve":                        "pending",
		"review 2 approve approve halt approve approve resume": "approved",
	} {
		t.Run(story, func(t *testing.T) {
			d, words := newDesk(t), strings.Fields(story)
			c := d.certify(policies.Decision(words[0]), int(words[1][0]-'0'))
			approval := d.play(c, words[2:])
			got, err := d.Decision(t.Context(), c.ID)
			d.ok(err)
			if got.State != want {
				t.Errorf("the state is %s, want %s", got.State, want)
			}
			if queued := len(d.queue()) == 1; queued != (want == report.StatePending) {
				t.Errorf("queued: %v", queued)
			}
			if figures, err := d.Oversight(t.Context(), time.Time{}); err != nil || figures.Pending != len(d.queue()) {
				t.Errorf("the figures are %+v, %v", figures, err)
			}
			err = d.allows(c, verify.Requirement{Approval: approval, Status: d.status(c)})
			if want.Permits() && err != nil || !want.Permits() && !errors.Is(err, verify.ErrNotAllowed) {
				t.Errorf("the verifier says: %v", err)
			}
		})
	}
}

// play returns the receipt of the last review that left the decision approved.
func (d *desk) play(c *audit.Certified, steps []string) (approval *report.Receipt) {
	for i, step := range steps {
		name := fmt.Sprint("reviewer-", i)
		if length, err := time.ParseDuration(step); err == nil {
			d.wait(length)
		} else if step == "halt" {
			d.halt()
		} else if step == "resume" {
			d.resume()
		} else if act, refused := strings.CutPrefix(step, "!"); refused {
			if _, err := d.try(c, report.Act(act), name); !errors.Is(err, audit.ErrConflict) {
				d.t.Fatalf("step %d, %s: %v", i, step, err)
			}
		} else if r := d.act(c, report.Act(step), name); r.Review.State == report.StateApproved {
			approval = r.Receipt
		}
	}
	return approval
}

func TestReviewRefusals(t *testing.T) {
	d := newDesk(t)
	pending, denied, erased := d.certify(policies.Review, 2), d.certify(policies.Deny, 1), d.certify(policies.Review, 1)
	forensic, err := policies.Shipped(policies.Forensic)
	d.ok(err)
	record, first := d.certifyUnder(forensic), d.act(pending, report.Approve, "reviewer-a")
	_, err = d.Erase(t.Context(), audit.EraseRequest{ID: erased.ID, Details: because("admin"), Early: true})
	d.ok(err)
	for name, c := range map[string]struct {
		req  audit.ReviewRequest
		want error
	}{
		"own request":    {audit.ReviewRequest{ID: pending.ID, Act: report.Approve, Details: because(" Ｒequester")}, audit.ErrNotIndependent},
		"own override":   {audit.ReviewRequest{ID: denied.ID, Act: report.Override, Details: because("requester")}, audit.ErrNotIndependent},
		"same approver":  {audit.ReviewRequest{ID: pending.ID, Act: report.Approve, Details: because("REVIEWER-A")}, audit.ErrNotIndependent},
		"stale revision": {audit.ReviewRequest{ID: pending.ID, Act: report.Approve, Details: because("b"), Revision: new(0)}, audit.ErrConflict},
		"names erased":   {audit.ReviewRequest{ID: erased.ID, Act: report.Approve, Details: because("requester")}, audit.ErrConflict},
		"forensic":       {audit.ReviewRequest{ID: record.ID, Act: report.Override, Details: because("b")}, audit.ErrConflict},
		"no reason":      {audit.ReviewRequest{ID: pending.ID, Act: report.Approve, Details: audit.Details{By: "b", Reason: " "}}, audit.ErrInvalid},
		"no name":        {audit.ReviewRequest{ID: pending.ID, Act: report.Approve, Details: because("")}, audit.ErrInvalid},
		"no such act":    {audit.ReviewRequest{ID: pending.ID, Act: "bless", Details: because("b")}, audit.ErrInvalid},
		"not a report":   {audit.ReviewRequest{ID: first.ID, Act: report.Approve, Details: because("b")}, audit.ErrNotFound},
	} {
		if _, err := d.Review(t.Context(), c.req); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	d.act(pending, report.Reject, "requester")
}

func TestOneOfRacingReviewsWins(t *testing.T) {
	d := newDesk(t)
	handles := []*audit.Ledger{d.Ledger, d.open()}
	for range 5 {
		c, errs := d.certify(policies.Review, 1), make([]error, 8)
		var group sync.WaitGroup
		for i := range errs {
			group.Go(func() {
				act := []report.Act{report.Approve, report.Reject}[i/2%2]
				_, errs[i] = handles[i%2].Review(t.Context(), audit.ReviewRequest{ID: c.ID, Act: act, Details: because(fmt.Sprint(i))})
			})
		}
		group.Wait()
		if rest := slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, audit.ErrConflict) }); len(rest) != 1 || rest[0] != nil {
			t.Fatalf("besides conflicts there were %v", rest)
		}
	}
}

func TestHaltSurvivesARestart(t *testing.T) {
	d := newDesk(t)
	if _, err := d.Resume(t.Context(), because("admin")); !errors.Is(err, audit.ErrConflict) {
		t.Errorf("resuming with no halt: %v", err)
	}
	d.halt()
	d.ok(d.Close())
	d.Ledger = d.open()
	during := d.certify(policies.Allow, 1)
	if v := during.Report.Verdict; v.Decision != policies.Review || !v.Halted {
		t.Errorf("during a halt: %s, halted %v", v.Decision, v.Halted)
	}
	d.resume()
	d.ok(d.allows(d.certify(policies.Allow, 1), verify.Requirement{}))
	if !slices.Equal(d.queue(), []string{during.ID}) {
		t.Errorf("the queue is %v", d.queue())
	}
	halts, err := d.Halts(t.Context(), 0)
	if err != nil || len(halts) != 2 || halts[0].Halt.Halted || halts[1].By != "admin" {
		t.Errorf("got %+v, %v", halts, err)
	}
}

func TestWhatPermits(t *testing.T) {
	d, elsewhere := newDesk(t), newDesk(t)
	allow, one, other, two := d.certify(policies.Allow, 1), d.certify(policies.Review, 1), d.certify(policies.Review, 1), d.certify(policies.Review, 2)
	before, stale := d.status(one), d.status(allow)
	approval, rejection, half := d.act(one, report.Approve, "a").Receipt, d.act(other, report.Reject, "a").Receipt, d.act(two, report.Approve, "a").Receipt
	foreign := elsewhere.certify(policies.Review, 1)
	d.ok(d.allows(allow, verify.Requirement{PolicyDigest: allow.Report.Verdict.Policy.Digest, Action: "throttle", Target: "a", Status: stale}))
	d.ok(d.allows(one, verify.Requirement{Approval: approval}))
	d.wait(time.Minute)
	for _, c := range []struct {
		report    *audit.Certified
		req       verify.Requirement
		authentic bool
		want      string
	}{
		{allow, verify.Requirement{PolicyDigest: one.Report.Verdict.Policy.Digest}, true, "digest"},
		{allow, verify.Requirement{Action: "isolate"}, true, "action"},
		{one, verify.Requirement{Approval: approval, Target: "b"}, true, "target"},
		{one, verify.Requirement{}, true, "no approval"},
		{one, verify.Requirement{Status: d.status(one)}, true, "no approval"},
		{other, verify.Requirement{Approval: approval}, true, "another report"},
		{other, verify.Requirement{Approval: rejection}, true, "rejected"},
		{two, verify.Requirement{Approval: half}, true, "1 of the 2"},
		{allow, verify.Requirement{Status: stale}, true, "status expired"},
		{allow, verify.Requirement{Status: d.status(one)}, true, "another report"},
		{one, verify.Requirement{Approval: approval, Status: before}, true, "older than the approval"},
		{one, verify.Requirement{Approval: allow.Receipt}, false, "wrong type"},
		{one, verify.Requirement{Approval: &report.Receipt{Format: approval.Format, Report: approval.Report, Proof: half.Proof}}, false, "proof"},
		{one, verify.Requirement{Approval: elsewhere.act(foreign, report.Approve, "a").Receipt}, false, "not in the trust file"},
		{allow, verify.Requirement{Status: allow.JWS}, false, "wrong type"},
		{allow, verify.Requirement{Status: elsewhere.status(foreign)}, false, "not in the trust file"},
	} {
		err := d.allows(c.report, c.req)
		_, failed := errors.AsType[*verify.Failure](err)
		if err == nil || failed == c.authentic || errors.Is(err, verify.ErrNotAllowed) != c.authentic || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}

	// The documented limit: only a status knows what came later.
	d.act(one, report.Reverse, "b")
	d.ok(d.allows(one, verify.Requirement{Approval: approval}))
	d.wait(9 * time.Minute)
	if err := d.allows(one, verify.Requirement{Approval: approval}); !errors.Is(err, verify.ErrNotAllowed) {
		t.Errorf("an expired approval: %v", err)
	}
}

func (d *desk) contest(c *audit.Certified) *audit.Contested {
	opened, err := d.Contest(d.t.Context(), audit.ContestRequest{ID: c.ID, Details: because("tenant-desk")})
	d.ok(err)
	return opened
}

func TestContests(t *testing.T) {
	d := newDesk(t)
	for _, c := range []struct {
		verdict policies.Decision
		outcome report.ContestOutcome
		want    report.State
	}{
		{policies.Allow, report.Upheld, report.StateReversed},
		{policies.Review, report.Upheld, report.StateRejected},
		{policies.Deny, report.Upheld, report.StateDenied},
		{policies.Allow, report.Dismissed, report.StateAllowed},
	} {
		d.wait(time.Hour) // The case before may have refused the target.
		certified := d.certify(c.verdict, 1)
		req := audit.AnswerRequest{ID: d.contest(certified).ID, Outcome: c.outcome, Details: because("reviewer-a")}
		answer, err := d.AnswerContest(t.Context(), req)
		d.ok(err)
		trust, err := d.Trust(t.Context())
		d.ok(err)
		_, err = verify.Statement(answer.Receipt, trust, report.TypeContest)
		d.ok(err)
		if answer.Review != nil {
			_, err = verify.Statement(answer.Review.Receipt, trust, report.TypeReview)
			d.ok(err)
		}
		if got, err := d.Decision(t.Context(), certified.ID); err != nil || got.State != c.want {
			t.Errorf("%s, %s: %v, %v", c.verdict, c.outcome, got.State, err)
		}
		if _, err := d.AnswerContest(t.Context(), req); !errors.Is(err, audit.ErrConflict) {
			t.Errorf("a second answer: %v", err)
		}
		if _, err := d.Contest(t.Context(), audit.ContestRequest{ID: certified.ID, Details: because("a"), DueAt: d.now}); !errors.Is(err, audit.ErrInvalid) {
			t.Errorf("due already: %v", err)
		}
	}
}

func TestOversightFigures(t *testing.T) {
	d, began := newDesk(t), time.Time{}
	var cs []*audit.Certified
	var ids []string
	for range 5 {
		cs = append(cs, d.certify(policies.Review, 1))
		ids = append(ids, cs[len(cs)-1].ID)
		d.wait(time.Second)
	}
	if !slices.Equal(d.queue(), ids) {
		t.Errorf("the queue is %v, want %v", d.queue(), ids)
	}
	d.act(cs[0], report.Approve, "a")
	d.act(cs[1], report.Approve, "a")
	d.wait(time.Minute)
	d.act(cs[2], report.Reject, "a")
	d.act(cs[1], report.Reverse, "a")
	d.act(d.certify(policies.Deny, 1), report.Reject, "a")
	late := d.contest(cs[0])
	d.wait(audit.ContestPeriod)
	d.contest(cs[1])
	d.certify(policies.Review, 1)

	got, err := d.Oversight(t.Context(), began)
	d.ok(err)
	if diff := cmp.Diff(&audit.Oversight{
		Reviewed: 4, Overruled: 2, OverrideRate: new(0.5), MedianSecondsToReview: new(5.0), LongestSecondsToReview: new(63.0),
		Lapsed: 2, Pending: 1, OpenContests: 2, OverdueContests: 1,
	}, got); diff != "" {
		t.Error(diff)
	}
	got, err = d.Oversight(t.Context(), d.now)
	d.ok(err)
	if diff := cmp.Diff(&audit.Oversight{Since: d.now, Pending: 1, OpenContests: 2, OverdueContests: 1}, got); diff != "" {
		t.Error(diff)
	}
	open, err := d.OpenContests(t.Context())
	if err != nil || len(open) != 2 || open[0].ID != late.ID || !open[0].Overdue || open[1].Overdue {
		t.Errorf("got %+v, %v", open, err)
	}
}

func TestNamesAndReasonsAreErasable(t *testing.T) {
	d := newDesk(t)
	c := d.certify(policies.Review, 1)
	approval := d.act(c, report.Approve, "reviewer-a")
	_, err := d.AnswerContest(t.Context(), audit.AnswerRequest{ID: d.contest(c).ID, Outcome: report.Withdrawn, Details: because("tenant-desk")})
	d.ok(err)
	history := func() (lines []string) {
		events, err := d.History(t.Context(), c.ID)
		d.ok(err)
		for _, e := range events {
			lines = append(lines, fmt.Sprintf("%s %s %v", e.Type, e.By, e.Erased))
		}
		return lines
	}
	if got := history(); !slices.Equal(got, []string{"report requester false", "review reviewer-a false", "contest tenant-desk false", "contest tenant-desk false"}) {
		t.Errorf("the history is %q", got)
	}
	if bytes.Contains(approval.Payload, []byte("reviewer-a")) || bytes.Contains(approval.Payload, []byte("Private")) {
		t.Errorf("signed: %s", approval.Payload)
	}
	_, err = d.Erase(t.Context(), audit.EraseRequest{ID: c.ID, Details: audit.Details{By: "admin", Reason: "Asked."}, Early: true})
	d.ok(err)
	if got := history(); !slices.Equal(got, []string{"report  true", "review  true", "contest  true", "contest  true", "erasure admin false"}) {
		t.Errorf("after erasure the history is %q", got)
	}
	d.ok(d.allows(c, verify.Requirement{Approval: approval.Receipt}))
	files, err := filepath.Glob(filepath.Join(d.dir, "ledger.db*"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no database: %v", err)
	}
	d.ok(d.Close())
	for _, file := range files {
		if data, _ := os.ReadFile(file); bytes.Contains(data, []byte("reviewer-a")) || bytes.Contains(data, []byte("Private grounds")) {
			t.Errorf("%s still holds a name or a reason", file)
		}
	}
}

func TestTryPolicy(t *testing.T) {
	d := newDesk(t)
	d.certify(policies.Allow, 1)
	changed := d.certify(policies.Review, 1)
	d.halt()
	d.certify(policies.Allow, 1)
	d.resume()
	trial, err := d.TryPolicy(t.Context(), d.policy(policies.Allow, 2), audit.Filter{Limit: 1})
	d.ok(err)
	if trial.Reports != 3 || len(trial.Changes) != 1 || trial.Changes[0].ID != changed.ID || trial.Changes[0].WouldBe.Decision != policies.Allow {
		t.Errorf("got %+v", trial)
	}
}
