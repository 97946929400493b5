package testvectors

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/policies"
)

const schemaDir = "schema-2"

// generateSchema writes a data directory with what the first has not: packed rows, a policy's
// text that they share, a bound token, and the later types of statement.
func generateSchema() {
	check(os.RemoveAll(schemaDir))
	ctx, now, who := context.Background(), epoch, audit.Details{By: "reviewer-a", Reason: "A test vector."}
	l := must(audit.Open(ctx, filepath.Join(schemaDir, "data"), audit.Options{Origin: origin, Now: func() time.Time { return now }}))
	defer l.Close()
	window := must(simulate.Run(simulate.Config{Load: "miner", Slices: 4}, 1)).Window
	certify := func(policy, method string) *audit.Certified {
		return must(l.Certify(ctx, audit.Request{
			Window: window, Engine: engine.Options{Version: method}, Policy: must(policies.Shipped(policy)), Requester: "remediator-a",
			Idempotency: audit.Idempotency{Key: policy + " " + method, Body: []byte("window")},
		}))
	}
	allowed := certify(policies.AutomaticRemediation, "da-gc/2")
	certify(policies.HumanReview, "da-gc/2")
	must(l.Erase(ctx, audit.EraseRequest{ID: certify(policies.HumanReview, "da-gc/1").ID, Details: who, Early: true}))
	must(l.CreateBoundToken(ctx, "remediator-a", audit.Bounds{Role: audit.Remediator, Slices: []string{"slice-*"}}, time.Hour))

	run, agent := strings.Repeat("A", 26), audit.Details{By: "agent-a"}
	must(l.Remediation().Record(ctx, audit.ActionRequest{ID: allowed.ID, Claim: report.Claim{Run: run, Deed: report.Done, At: now}, Details: agent}))
	after := &engine.Window{Start: now, IntervalMS: 1000}
	for _, v := range allowed.Report.Culprits[0].Victims {
		after.Slices = append(after.Slices, engine.Slice{ID: v.Slice, Metrics: map[string]engine.Series{v.Metric: slices.Repeat([]float64{v.During}, 20)}})
	}
	now = now.Add(20 * time.Second)
	must(l.Remediation().Judge(ctx, audit.OutcomeRequest{ID: allowed.ID, Run: run, Window: after, Telemetry: policies.Posted, By: agent.By}))

	trust := must(l.Trust(ctx))
	joiner := must(sites.NewJoiner([]sites.Site{{Name: "edge", Trust: trust}, {Name: "core", Trust: trust}}, report.Period{}))
	check(joiner.Add("edge", allowed.Receipt))
	must(l.Joins().Review(ctx, must(l.Joins().Sign(ctx, joiner, "remediator-a")).ID, true, who))
	now = now.AddDate(0, 1, 0)
	must(l.ConfirmClock(ctx, who))
	check(os.RemoveAll(filepath.Join(schemaDir, "data", "reserve"))) // It only holds room on the disk.
	(&generator{dir: schemaDir}).save("trust.json", trust)
}
