package sites_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/engine"
)

// A recording is a line of the truth file.
type recording struct {
	File, Family string
	Path         []string
}

// split gives each hop of a chain a site, which also sees all the slices off the chain.
func split(w *engine.Window, chain []string) (windows []*engine.Window) {
	for hop := range len(chain) - 1 {
		part := *w
		part.Slices = slices.DeleteFunc(slices.Clone(w.Slices), func(s engine.Slice) bool {
			at := slices.Index(chain, s.ID)
			return at >= 0 && at != hop && at != hop+1
		})
		windows = append(windows, &part)
	}
	return windows
}

func joinWindows(t *testing.T, ledger *audit.Ledger, windows []*engine.Window) *report.Join {
	f := &fleet{receipts: map[string]*report.Receipt{}}
	for i, w := range windows {
		name := fmt.Sprint("site-", i)
		f.sites = append(f.sites, sites.Site{Name: name, Trust: must(ledger.Trust(t.Context())), ClockErrorMS: new(0.0)})
		f.receipts[name] = must(ledger.Certify(t.Context(), audit.Request{Window: w})).Receipt
	}
	return f.join(t)
}

// No site sees more than one hop of a real chain. A recording without an attack is cut as if
// its first four slices were a chain.
func TestRealRecordingsCutIntoSites(t *testing.T) {
	dir := os.Getenv("SLICECERT_DATA")
	if dir == "" {
		t.Skip("SLICECERT_DATA is not set")
	}
	ledger := newLedger(t)
	var chains, whole, innocents, wrong int
	for line := range bytes.Lines(must(os.ReadFile(filepath.Join(dir, "lab", "truth.jsonl")))) {
		var r recording
		if must(0, json.Unmarshal(line, &r)); len(r.Path) == 1 {
			continue
		}
		w, cut := must(engine.ParseWindow(must(os.ReadFile(filepath.Join(dir, "lab", r.File))))), r.Path
		if len(cut) > 0 {
			chains++
		} else {
			innocents, cut = innocents+1, []string{w.Slices[0].ID, w.Slices[1].ID, w.Slices[2].ID, w.Slices[3].ID}
		}
		join := joinWindows(t, ledger, split(w, cut))
		if len(r.Path) > 0 && slices.Equal(join.Path.Slices, r.Path) {
			whole++
		} else if len(r.Path)+len(join.Path.Hops) > 0 {
			t.Logf("%s: %v at %.2g, for %v. %s", r.File, join.Path.Slices, join.Path.Error, r.Path, join.Summary)
		}
		hops := join.Path.Hops
		for _, other := range join.Others {
			hops = append(hops, other.Hops...)
		}
		if slices.ContainsFunc(hops, func(h report.JoinHop) bool {
			at := slices.Index(r.Path, h.To)
			return at < 1 || r.Path[at-1] != h.From
		}) {
			wrong++
		}
	}
	t.Logf("%d of %d chains whole; a false hop in %d of those and the %d innocent recordings", whole, chains, wrong, innocents)
	if chains == 0 || 4*whole < 3*chains || 10*wrong > chains+innocents {
		t.Fail()
	}
}
