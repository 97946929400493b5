package audit

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/policies"
)

func TestAUsualReportStoresAtMost35kB(t *testing.T) {
	f := newFixture(t)
	policy, err := policies.Shipped("automatic-remediation")
	f.ok(err)
	const reports = 10
	var sizes []int64
	var c *Certified
	for seed := range uint64(reports + 1) {
		run, err := simulate.Run(simulate.Config{Slices: 15, Samples: 300, Hops: 4}, seed)
		f.ok(err)
		c, err = f.Certify(f.ctx, Request{Window: run.Window, Policy: policy, Requester: "requester"})
		f.ok(err)
		f.ok(f.store.Scrub(f.ctx))
		info, err := os.Stat(filepath.Join(f.dir, databaseFile))
		f.ok(err)
		sizes = append(sizes, info.Size())
	}
	// The first also stores the policy.
	each := (sizes[reports] - sizes[0]) / reports
	if t.Logf("%d bytes a report", each); each > 35_000 {
		t.Error("that is too much")
	}
	f = f.reopen()
	f.keeps([]*report.Receipt{c.Receipt})
	evidence, err := f.Evidence(f.ctx, c.ID)
	f.ok(err)
	result, err := verify.Receipt(c.Receipt, f.trust())
	f.ok(err)
	f.ok(result.Replay(f.ctx, evidence))
}

// The file is written in two parts, and must be the one that its reader would write.
func TestEvidenceIsWrittenWholeWhateverItsNames(t *testing.T) {
	f := newFixture(t)
	run, err := simulate.Run(simulate.Config{}, 1)
	f.ok(err)
	slice := &run.Window.Slices[0]
	slice.ID, slice.Metrics["model"], slice.Metrics["a"] = `,"model":`, slice.Metrics[run.Window.Signal], slice.Metrics[run.Window.Signal]
	c, err := f.Certify(f.ctx, Request{Window: run.Window})
	f.ok(err)
	stored, err := f.Evidence(f.ctx, c.ID)
	f.ok(err)
	evidence, err := report.OpenEvidence(stored, c.Report.Evidence)
	f.ok(err)
	evidence.Window = run.Window
	if whole, err := evidence.Marshal(); err != nil || string(whole) != string(stored) {
		t.Errorf("the evidence differs from its encoding: %v", err)
	}
}

func TestTheFirstSchemaLastsUntilTheNextEntry(t *testing.T) {
	f := openFixture(t, releasedDirectory(t), Options{})
	// SQLite keeps the version in the last of these bytes.
	version := func() byte {
		f = f.reopen()
		return f.shell(`head -c 64 ledger.db`)[63]
	}
	before := f.check()
	if v := version(); v != 1 {
		t.Errorf("reading took the schema to version %d", v)
	}
	f.ok(ignoring(f.ConfirmClock(f.ctx, byAdmin)))
	f.keeps([]*report.Receipt{f.certify().Receipt})
	if v := version(); v != 2 || f.check().Types[report.TypeReport] != before.Types[report.TypeReport]+1 {
		t.Errorf("with packed rows the schema has version %d", v)
	}
}
