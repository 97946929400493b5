package audit_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

// against certifies a new window under a policy that names the target.
func (d *desk) against(target string, decision policies.Decision, approvals int) *audit.Certified {
	d.t.Helper()
	p, err := policies.Parse("test", []byte(strings.Replace(d.policy(decision, approvals).Text(), `"a"`, fmt.Sprintf("%q", target), 1)))
	d.ok(err)
	return d.certifyNoise(p, uint64(d.now.Unix()), target, "bystander")
}

// next asks for an allow, and demands that it is held back by this review, or by none.
func (d *desk) next(target string, by *audit.Reviewed) *audit.Certified {
	d.t.Helper()
	c := d.against(target, policies.Allow, 1)
	v := c.Report.Verdict
	if by == nil && (v.Decision != policies.Allow || v.Refused != nil) {
		d.t.Fatalf("%s: %s, refused by %+v", target, v.Decision, v.Refused)
	}
	if by != nil && (v.Decision != policies.Review || v.Refused == nil || v.Refused.Review != by.ID || !v.Refused.Until.Equal(by.IssuedAt.Add(time.Hour))) {
		d.t.Fatalf("%s: %s, refused by %+v, want by %s", target, v.Decision, v.Refused, by.ID)
	}
	return c
}

func TestARefusedTargetGoesToReview(t *testing.T) {
	for act, first := range map[report.Act]policies.Decision{report.Reject: policies.Review, report.Override: policies.Allow, report.Reverse: policies.Allow} {
		d := newDesk(t)
		refusal := d.act(d.against("2-00000a", first, 1), act, "reviewer-a")
		d.wait(time.Minute)
		for _, spelling := range []string{"2-00000a", "2:00000A", "0x0200000a", "2-10"} {
			d.next(spelling, refusal)
		}
		d.next("2-00000b", nil)

		d.Ledger = d.open() // Another process, which remembers nothing.
		d.wait(59*time.Minute - time.Millisecond)
		held := d.next("2-00000a", refusal)
		if got := fmt.Sprint(held.Report.Explain()); !strings.Contains(got, "A person refused an action on 2-00000a") || !strings.Contains(got, refusal.Subject) {
			t.Errorf("the explanation is %s", got)
		}
		d.wait(time.Millisecond)
		d.next("2-00000a", nil)

		trust, err := d.Trust(t.Context())
		d.ok(err)
		evidence, err := d.Evidence(t.Context(), held.ID)
		d.ok(err)
		result, err := verify.Receipt(held.Receipt, trust)
		d.ok(err)
		d.ok(result.Replay(t.Context(), evidence))
	}
}

func TestOnlyAFullApprovalOfThatSliceEndsARefusal(t *testing.T) {
	d := newDesk(t)
	const slice = "2-00000a"
	earlier := d.next(slice, nil)
	refusal := d.act(d.next(slice, nil), report.Override, "reviewer-a")
	d.act(earlier, report.Approve, "reviewer-b")
	d.act(d.next("2-10", refusal), report.Approve, "reviewer-b") // It may mean 2-000010.
	for i := range 40 {                                          // More than one page of reviews.
		d.act(d.against(fmt.Sprint("other-", i), policies.Review, 1), report.Reject, "reviewer-b")
	}
	byTwo := d.against("2:00000A", policies.Allow, 2)
	d.act(byTwo, report.Approve, "reviewer-a")
	d.next(slice, refusal)
	d.act(byTwo, report.Approve, "reviewer-b")
	d.next(slice, nil)
	d.next(slice, d.act(byTwo, report.Reverse, "reviewer-a"))
}

func TestAnUpheldContestIsARefusal(t *testing.T) {
	d := newDesk(t)
	contest := d.contest(d.next("a", nil))
	d.next("a", nil)
	answer, err := d.AnswerContest(t.Context(), audit.AnswerRequest{ID: contest.ID, Outcome: report.Upheld, Details: because("reviewer-a")})
	d.ok(err)
	d.next("a", answer.Review)
}

func TestNoAllowIsLoggedAfterARacingRefusal(t *testing.T) {
	d := newDesk(t)
	first, replica := d.next("a", nil), *d
	replica.Ledger = d.open()
	refused := make(chan *audit.Reviewed, 1)
	var reports []*audit.Certified
	for i := range 20 {
		if i == 5 {
			go func() {
				r, err := replica.try(first, report.Override, "reviewer-a")
				if refused <- r; err != nil {
					t.Error(err)
				}
			}()
		}
		reports = append(reports, d.certify(policies.Allow, 1))
	}
	refusal := <-refused
	for _, c := range append(reports, d.certify(policies.Allow, 1)) {
		if (c.Report.Verdict.Decision == policies.Allow) != (c.Index < refusal.Index) {
			t.Errorf("entry %d is %s, and the refusal is entry %d", c.Index, c.Report.Verdict.Decision, refusal.Index)
		}
	}
}

func TestAReportOfTheFirstMethodGainsOnlyFieldsThatItsPolicyNeeds(t *testing.T) {
	d := newDesk(t)
	first := d.next("a", nil)
	d.act(first, report.Override, "reviewer-a")
	file, err := d.Evidence(t.Context(), first.ID)
	d.ok(err)
	evidence, err := report.OpenEvidence(file, first.Report.Evidence)
	d.ok(err)
	for _, c := range []struct {
		onPass          policies.Decision
		rule            string
		want            policies.Decision
		source, refused bool
	}{
		{policies.Review, `"true"`, policies.Review, false, false},
		{policies.Allow, `"true"`, policies.Review, false, true},
		{policies.Review, `'telemetry_source != "posted"'`, policies.Deny, true, false},
	} {
		p, err := policies.Parse("test", []byte(strings.Replace(d.policy(c.onPass, 1).Text(), `"true"`, c.rule, 1)))
		d.ok(err)
		got, err := d.Certify(t.Context(), audit.Request{Window: evidence.Window, Engine: engine.Options{Version: "da-gc/1"}, Policy: p, Source: policies.Posted})
		d.ok(err)
		has := func(field string) bool { return strings.Contains(string(got.Payload), `"`+field+`":`) }
		if got.Report.Verdict.Decision != c.want || has("telemetry_source") != c.source || has("refused") != c.refused {
			t.Errorf("%+v: %s, with the source %v and the refusal %v", c, got.Report.Verdict.Decision, has("telemetry_source"), has("refused"))
		}
	}
}

func TestAnApprovalUnderAnotherPolicyEndsNoRefusal(t *testing.T) {
	d := newDesk(t)
	refusal := d.act(d.next("a", nil), report.Override, "reviewer-a")
	text := strings.Replace(d.policy(policies.Review, 1).Text(), "name: test", "name: another", 1)
	p, err := policies.Parse("test", []byte(text))
	d.ok(err)
	w := &engine.Window{Start: d.now, IntervalMS: 100, Slices: []engine.Slice{{ID: "a", Metrics: map[string]engine.Series{"latency": {1, 2}}}}}
	other, err := d.Certify(t.Context(), audit.Request{Window: w, Policy: p, Requester: "requester"})
	d.ok(err)
	d.act(other, report.Approve, "reviewer-b")
	d.next("a", refusal)
}
