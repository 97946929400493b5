package audit

import (
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

// allPairs asks for every test among so many slices, of which each follows a common
// series, sooner or later, if they are linked.
func allPairs(slices int, linked bool) Request {
	random, w := rand.New(rand.NewPCG(1, 1)), noiseWindow(1)
	w.Slices = nil
	common := make([]float64, 101)
	for t := range common {
		if linked {
			common[t] = random.NormFloat64()
		}
	}
	for i := range slices {
		series := make(engine.Series, 100)
		for t := range series {
			series[t] = random.NormFloat64() + 3*common[t+i%2]
		}
		w.Slices = append(w.Slices, engine.Slice{ID: fmt.Sprint("s", i), Metrics: map[string]engine.Series{"latency": series}})
	}
	return Request{Window: w, Engine: engine.Options{AllPairs: true, OwnLags: 1, SourceLags: 1}}
}

func (f *fixture) replay(receipt *report.Receipt, evidence []byte) error {
	result, err := verify.Receipt(receipt, f.trust())
	f.ok(err)
	return result.Replay(f.ctx, evidence)
}

// forge logs a report as it stands, with its evidence.
func (f *fixture) forge(r report.Report, e report.Evidence) (*Logged, []byte) {
	evidence, err := e.Marshal()
	f.ok(err)
	r.ID, r.Evidence = "", report.Commit(evidence)
	logged, err := f.log(f.ctx, func(*txn) (report.Body, error) { return &r, nil })
	f.ok(err)
	return logged, evidence
}

func TestLongListsGoIntoTheEvidenceAndAreReplayed(t *testing.T) {
	var now time.Time
	f := openFixture(t, t.TempDir(), setClock(&now))
	small, err := f.Certify(f.ctx, allPairs(15, false))
	if f.ok(err); len(small.Report.Tests) != 210 || strings.Contains(string(small.Payload), "abridged") {
		t.Errorf("a small report has %d tests, and is abridged as %+v", len(small.Report.Tests), small.Report.Abridged)
	}

	req := allPairs(102, true)
	req.Engine.Profile = engine.Paper
	whole, err := engine.Attribute(f.ctx, req.Window, req.Engine)
	f.ok(err)
	req.Policy, err = policies.Parse("", fmt.Appendf(nil, `{format: slicecert.policy/v1, name: p, purpose: To test., action: none, on_pass: deny, retention: 400d,
  rules: [{name: whole, requirement: It sees every link., expression: size(links) == %d, on_fail: deny}]}`, len(whole.Links)))
	f.ok(err)
	c, err := f.Certify(f.ctx, req)
	f.ok(err)
	r := *c.Report
	if want := (report.Abridgement{Links: len(whole.Links), Tests: 102 * 101}); r.Abridged == nil || *r.Abridged != want || r.Tests != nil || len(r.Links) > 2000+102 {
		t.Fatalf("it has %d tests and %d links, and is abridged as %+v; want %+v", len(r.Tests), len(r.Links), r.Abridged, want)
	} else if r.Verdict.Rules[0].Result != policies.Pass {
		t.Error("the policy did not see the whole list")
	}
	evidence, err := f.Evidence(f.ctx, c.ID)
	f.ok(err)
	f.ok(f.replay(c.Receipt, evidence))
	e, err := report.OpenEvidence(evidence, r.Evidence)
	f.ok(err)
	restored := r
	if f.ok(unabridge(f.ctx, f.Ledger, &restored)); !slices.Equal(restored.Links, whole.Links) || !slices.Equal(e.Bulk.Tests, whole.Tests) {
		t.Error("the evidence lacks the whole lists")
	}

	for field, change := range map[string]func(*report.Report, *report.Bulk){
		"bulk.tests[7].f": func(_ *report.Report, b *report.Bulk) { b.Tests[7].F++ },
		"bulk.links":      func(_ *report.Report, b *report.Bulk) { b.Links = b.Links[1:] },
		"links":           func(r *report.Report, _ *report.Bulk) { r.Links = r.Links[1:] },
	} {
		r, e := r, *e
		e.Bulk = &report.Bulk{Links: whole.Links, Tests: slices.Clone(whole.Tests)}
		change(&r, e.Bulk)
		logged, evidence := f.forge(r, e)
		if err := f.replay(logged.Receipt, evidence); err == nil || !strings.Contains(err.Error(), ": "+field+" is signed as") {
			t.Errorf("a false %s gave %v", field, err)
		}
	}

	// The first release signed every list whole.
	r.Abridged, r.Links, r.Tests, e.Bulk = nil, whole.Links, whole.Tests, nil
	logged, evidence := f.forge(r, *e)
	f.ok(f.replay(logged.Receipt, evidence))
}

func TestNoStatementPassesTheCap(t *testing.T) {
	f := newFixture(t)
	req := allPairs(90, false)
	for i := range req.Window.Slices {
		req.Window.Slices[i].ID += strings.Repeat("x", 250)
	}
	_, other := f.log(f.ctx, func(*txn) (report.Body, error) {
		return &report.Policy{Text: strings.Repeat("x", maxPayloadBytes)}, nil
	})
	for _, err := range []error{ignoring(f.Certify(f.ctx, req)), other} {
		if input, ok := errors.AsType[*engine.InputError](err); !ok || !input.TooLarge {
			t.Errorf("got %v", err)
		}
	}
	if page, err := f.List(f.ctx, Filter{}); err != nil || len(page.Entries) > 1 {
		t.Errorf("the log has more than its key: %v", err)
	}
}

func TestTheStatusOfALargeReportReadsItOnce(t *testing.T) {
	f := newFixture(t)
	c, err := f.Certify(f.ctx, allPairs(90, false))
	f.ok(err)
	digest := c.Digest()
	ask := func() {
		status, err := f.Status(f.ctx, c.ID)
		if f.ok(err); status.ReportDigest != digest || status.State != report.StateDenied {
			t.Errorf("got %+v", status.Status)
		}
		f.ok(f.CheckBounds(f.ctx, &Bounds{Slices: []string{"s*"}}, c.ID, ReachWindow))
	}
	ask()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	ask()
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > uint64(len(c.JWS))/2 {
		t.Errorf("a repeat took %d bytes, for a statement of %d", after.TotalAlloc-before.TotalAlloc, len(c.JWS))
	}
	if d, err := f.Decision(f.ctx, c.ID); err != nil || len(d.Report.Tests) != 90*89 {
		t.Errorf("the decision lacks the whole report: %v", err)
	}
}

func TestOneTokenCannotUseUpAReportsRuns(t *testing.T) {
	a := newActing(t)
	a.approve()
	begin := func(agent string) error {
		claim := report.Claim{Run: cryptorand.Text(), Deed: report.Done, At: *a.clock}
		return ignoring(a.Remediation().Record(a.ctx, ActionRequest{a.report.ID, claim, Details{By: agent}}))
	}
	a.ok(ignoring(a.update(a.ctx, func(tx *txn) (err error) {
		for i := 0; i < mostRuns-1 && err == nil; i++ {
			run := &report.Action{Envelope: report.Envelope{Subject: a.report.ID}, Claim: report.Claim{Run: cryptorand.Text(), Deed: report.Done}}
			if run.Details, err = tx.keep(a.report.ID, Details{By: "greedy"}); err == nil {
				_, err = tx.append(run)
			}
		}
		return err
	})))
	a.ok(begin("greedy"))
	a.refused(ErrConflict, begin("greedy"))
	a.ok(begin("another"))
}
