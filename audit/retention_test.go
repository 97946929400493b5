package audit

import (
	"bytes"
	"fmt"
	"os/exec"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// fileHolding searches every file of the data directory. It uses another process,
// since closing a file here would drop this one's SQLite locks on it.
func (f *fixture) fileHolding(text string) string {
	out, err := exec.Command("grep", "-rlaF", "-e", text, f.dir).Output()
	if exit, ok := err.(*exec.ExitError); !ok || exit.ExitCode() != 1 {
		f.ok(err)
	}
	return string(bytes.TrimSpace(out))
}

func TestErasedBytesAreInNoFile(t *testing.T) {
	f := newFixture(t)
	openFixture(t, f.dir, Options{}).check() // A running service keeps the write-ahead log open.
	var receipts []*report.Receipt
	secrets := map[string][]string{}
	for i := range 24 {
		name, w := fmt.Sprintf("person-%02d-x", i), noiseWindow(uint64(i))
		c, err := f.Certify(f.ctx, Request{Window: w, Requester: name, Idempotency: Idempotency{Key: name}})
		f.ok(err)
		f.ok(ignoring(f.Contest(f.ctx, ContestRequest{ID: c.ID, Details: Details{By: "desk", Reason: "grounds of " + name}})))
		file, err := f.Evidence(f.ctx, c.ID)
		f.ok(err)
		evidence, err := report.OpenEvidence(file, c.Report.Evidence)
		f.ok(err)
		receipts = append(receipts, c.Receipt)
		secrets[c.ID] = []string{name, evidence.Salt, fmt.Sprint(w.Slices[0].Metrics["latency"][7])}
	}
	erased := 0
	for id, texts := range secrets {
		if erased++; erased > 8 {
			break
		}
		for _, text := range texts {
			if f.fileHolding(text) == "" {
				t.Fatalf("the search cannot find %q even before the erasure", text)
			}
		}
		f.ok(ignoring(f.Erase(f.ctx, EraseRequest{ID: id, Details: byAdmin, Early: true})))
		for _, text := range texts {
			if file := f.fileHolding(text); file != "" {
				t.Errorf("%s still holds %q", file, text)
			}
		}
		f.refused(verify.ErrErased, ignoring(f.Evidence(f.ctx, id)))
	}
	f.keeps(receipts)
	if n := f.check().Erased; n != 8 {
		t.Errorf("%d are erased", n)
	}
}

func TestExpiryAndHolds(t *testing.T) {
	var now time.Time
	f := openFixture(t, t.TempDir(), setClock(&now))
	held := f.certify()
	for range pageSize + 3 {
		f.certify()
	}
	f.ok(ignoring(f.Hold(f.ctx, held.ID, true, byAdmin)))
	f.refused(ErrHeld, ignoring(f.Erase(f.ctx, EraseRequest{ID: held.ID, Details: byAdmin, Early: true})))
	expires := func(want Expiry) {
		t.Helper()
		if got, err := f.Expire(f.ctx); err != nil || got != want {
			t.Errorf("at %v: got %+v, %v; want %+v", now, got, err, want)
		}
	}
	now = held.Report.RetainUntil.Add(-time.Millisecond)
	young := f.certify()
	f.refused(ErrTooEarly, ignoring(f.Erase(f.ctx, EraseRequest{ID: young.ID, Details: byAdmin})))
	expires(Expiry{})
	now = held.Report.RetainUntil
	expires(Expiry{Erased: pageSize + 3, Held: 1})
	f.ok(ignoring(f.Evidence(f.ctx, held.ID)))
	f.ok(ignoring(f.Hold(f.ctx, held.ID, false, byAdmin)))
	expires(Expiry{Erased: 1})
	f.ok(ignoring(f.Evidence(f.ctx, young.ID)))
	f.keeps([]*report.Receipt{held.Receipt, young.Receipt})
}
