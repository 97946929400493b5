package archive_test

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/archive"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine/simulate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func day(n int) time.Time { return time.Date(2026, 1, n, 0, 0, 0, 0, time.UTC) }

// fiveDays returns a ledger whose entry n+1 is a report of day n, for days 1 to 5. The
// evidence of day 3 is then erased.
func fiveDays(t testing.TB) (*audit.Ledger, *report.Trust) {
	now, ctx := day(1), context.Background()
	ledger := must(audit.Open(ctx, t.TempDir(), audit.Options{Now: func() time.Time { return now }}))
	t.Cleanup(func() { ledger.Close() })
	w := must(simulate.Run(simulate.Config{Slices: 3, Hops: 2}, 1)).Window
	for i, id := range []string{`=HYPERLINK("x")`, "a; @SUM(1)", "\t-2\r\n+3"} {
		w.Slices[i].ID = id
	}
	var ids []string
	for n := range 5 {
		now = day(n + 1)
		ids = append(ids, must(ledger.Certify(ctx, audit.Request{Window: w})).ID)
	}
	must(ledger.Erase(ctx, audit.EraseRequest{ID: ids[2], Details: audit.Details{By: "officer", Reason: "asked"}, Early: true}))
	return ledger, must(ledger.Trust(ctx))
}

type files map[string]string

func export(ledger *audit.Ledger, options audit.ExportOptions) files {
	var b bytes.Buffer
	must(ledger.Export(context.Background(), &b, options))
	out := files{}
	for _, f := range must(zip.NewReader(bytes.NewReader(b.Bytes()), int64(b.Len()))).File {
		out[f.Name] = string(must(io.ReadAll(must(f.Open()))))
	}
	return out
}

func (f files) verify(trust *report.Trust) (*archive.Summary, error) {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for name, text := range f {
		must(io.WriteString(must(w.Create(name)), text))
	}
	must(0, w.Close())
	return archive.Verify(context.Background(), bytes.NewReader(b.Bytes()), int64(b.Len()), trust)
}

func TestEveryPeriodVerifies(t *testing.T) {
	ledger, trust := fiveDays(t)
	for since := range 7 {
		for until := since + 1; until < 8; until++ {
			s, err := export(ledger, audit.ExportOptions{Since: day(since), Until: day(until), Evidence: true}).verify(trust)
			if err != nil {
				t.Fatalf("days %d to %d: %v", since, until, err)
			}
			reports := int64(max(min(until, 6)-max(since, 1), 0))
			if s.Types[report.TypeReport] != reports || s.Replayed+s.Erased != reports || (s.Erased == 1) != (since <= 3 && until > 3) || s.Closed != (until <= 5) {
				t.Errorf("days %d to %d: %+v", since, until, s)
			}
		}
	}
}

func TestNothingCanBeLeftOutOrChanged(t *testing.T) {
	ledger, trust := fiveDays(t)
	options := audit.ExportOptions{Since: day(2), Until: day(5), Evidence: true}
	honest := export(ledger, options)
	cheats := map[string]files{"a file added": {"notes.txt": "all is well"}}
	maps.Copy(cheats["a file added"], honest)
	for name, text := range honest {
		cheats[name+" removed"] = maps.Clone(honest)
		delete(cheats[name+" removed"], name)
		cheats[name+" changed"] = maps.Clone(honest)
		cheats[name+" changed"][name] = strings.ReplaceAll(text, "5", "6")
	}
	// A shorter period is sound in itself, but cannot pass for the longer one.
	for name, dates := range map[string][2]int{"since": {3, 2}, "until": {4, 5}} {
		shorter := options
		if name == "since" {
			shorter.Since = day(dates[0])
		} else {
			shorter.Until = day(dates[0])
		}
		f := export(ledger, shorter)
		f["manifest.json"] = strings.Replace(f["manifest.json"], day(dates[0]).Format(time.DateOnly), day(dates[1]).Format(time.DateOnly), 1)
		cheats[name+" moved"] = f
		cheats[name+" given twice"] = maps.Clone(f)
		cheats[name+" given twice"]["manifest.json"] = strings.Replace(f["manifest.json"], `"from"`,
			fmt.Sprintf(`%q: %q, "from"`, strings.ToUpper(name), day(dates[0]).Format(time.RFC3339)), 1)
	}
	cheats["entries swapped"] = maps.Clone(honest)
	cheats["entries swapped"]["receipts/3.json"] = honest["receipts/4.json"]
	for name, cheat := range cheats {
		_, err := cheat.verify(trust)
		if _, failed := errors.AsType[*verify.Failure](err); !failed {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAnErasureMustBeInTheArchivesLog(t *testing.T) {
	ledger, trust := fiveDays(t)
	ctx, f := t.Context(), export(ledger, audit.ExportOptions{Evidence: true})
	first := must(ledger.List(ctx, audit.Filter{Type: report.TypeReport, OldestFirst: true})).Entries[0]
	later := must(ledger.Erase(ctx, audit.EraseRequest{ID: first.ID, Details: audit.Details{By: "officer", Reason: "asked"}, Early: true}))
	f["evidence/2.json"] = string(must(json.Marshal(later.Receipt)))
	if _, err := f.verify(trust); err == nil || !strings.Contains(err.Error(), "another checkpoint") {
		t.Errorf("got %v", err)
	}
}

func TestARevocationFailsOnlyWhatItTakesBack(t *testing.T) {
	for from, want := range map[int64]string{8: "<nil>", 5: "3 entries from 5 to 7 was revoked"} {
		ledger, trust := fiveDays(t)
		must(ledger.RevokeKey(t.Context(), trust.Keys[0].ID, from, audit.NewKey{}))
		if _, err := export(ledger, audit.ExportOptions{Evidence: true}).verify(must(ledger.Trust(t.Context()))); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("revoked from %d: got %v", from, err)
		}
	}
}

func TestARevokedErasureAfterThePeriodFailsIt(t *testing.T) {
	ledger, trust := fiveDays(t)
	must(ledger.RevokeKey(t.Context(), trust.Keys[0].ID, 7, audit.NewKey{}))
	_, err := export(ledger, audit.ExportOptions{Since: day(3), Until: day(4), Evidence: true}).verify(must(ledger.Trust(t.Context())))
	if !strings.Contains(fmt.Sprint(err), "from 7 to 7 was revoked") {
		t.Errorf("got %v", err)
	}
}

func TestTheIndexHoldsNoFormula(t *testing.T) {
	ledger, _ := fiveDays(t)
	index := export(ledger, audit.ExportOptions{})["index.csv"]
	if !strings.Contains(index, "HYPERLINK") || strings.Count(index, "\n") != 9 {
		t.Fatalf("index: %s", index)
	}
	for _, separator := range ",;" {
		r := csv.NewReader(strings.NewReader(index))
		r.Comma, r.LazyQuotes, r.FieldsPerRecord = separator, true, -1
		for _, row := range must(r.ReadAll()) {
			for _, cell := range row {
				if strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t\r") == 0 {
					t.Errorf("split at %q, a cell is %q", separator, cell)
				}
			}
		}
	}
}

func FuzzVerify(f *testing.F) {
	ledger, trust := fiveDays(f)
	honest := export(ledger, audit.ExportOptions{Since: day(2), Until: day(3)})
	f.Add(honest["manifest.json"])
	f.Fuzz(func(t *testing.T, manifest string) {
		changed := maps.Clone(honest)
		changed["manifest.json"] = manifest
		if s, err := changed.verify(trust); err == nil && (!s.Since.After(day(1)) || s.Until.After(day(3)) || s.Types[report.TypeReport] != 1) {
			t.Errorf("accepted %+v", s)
		}
	})
}
