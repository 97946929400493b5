package console

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func TestAnActionThatDidNotHelpIsShown(t *testing.T) {
	s := newSite(t)
	s.wait(-time.Minute)
	r := s.certify(must(simulate.Run(simulate.Config{Load: "two-miners", Slices: 8}, 1)).Window, "human-review").Report
	by, run := audit.Details{By: "agent-a", Reason: "Clear."}, strings.Repeat("A", 26)
	must(s.Review(t.Context(), audit.ReviewRequest{ID: r.ID, Act: report.Approve, Details: by}))
	must(s.Remediation().Record(t.Context(), audit.ActionRequest{ID: r.ID, Claim: report.Claim{Run: run, Deed: report.Done, At: r.IssuedAt}, Details: by}))
	s.wait(time.Minute)
	v := r.Culprits[0].Victims[0]
	after := &engine.Window{Start: r.IssuedAt, IntervalMS: 1000, Slices: []engine.Slice{{ID: v.Slice, Metrics: map[string]engine.Series{v.Metric: slices.Repeat([]float64{987}, 20)}}}}
	outcome := must(s.Remediation().Judge(t.Context(), audit.OutcomeRequest{ID: r.ID, Run: run, Window: after, Telemetry: "posted", By: by.By}))

	p := s.signIn("reviewer-a", audit.Reviewer)
	p.get("").want(200, "Actions that did not help", "Victims still harmed after the action: 1 of")
	p.get("decisions/"+r.ID).want(200, "reported by agent-a", "987", "Not recovered", "stops by itself", "Sent to a reviewer", "Answer this contest")
	p.get("oversight").want(200, "Followed by recovery", "1 were not")
	p.upload(map[string]string{
		"receipt": p.get("receipts/" + outcome.ID).body, "evidence": p.get("decisions/" + outcome.ID + "/evidence").body,
	}).want(200, "recovery/1 gives the same")
}
